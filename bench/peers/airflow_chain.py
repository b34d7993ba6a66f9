"""Prints the seconds that 40 empty tasks in a row take on Airflow's defaults (LocalExecutor, SQLite). usage: airflow_chain.py HOME"""
import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from pathlib import Path

home = Path(sys.argv[1])
with socket.create_server(("127.0.0.1", 0)) as probe:
    port = probe.getsockname()[1]
os.environ.update(
    PATH=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", AIRFLOW_HOME=str(home),
    AIRFLOW__CORE__LOAD_EXAMPLES="False", AIRFLOW__CORE__PARALLELISM="4", AIRFLOW__API__WORKERS="1",
    AIRFLOW__API__HOST="127.0.0.1", AIRFLOW__API__PORT=str(port), AIRFLOW__API__BASE_URL=f"http://127.0.0.1:{port}")
is_new = not home.exists()
(home / "dags").mkdir(parents=True, exist_ok=True)
log = open(home / "airflow.log", "a")


def airflow(*args):
    return subprocess.Popen([sys.executable, "-m", "airflow", *args], cwd=home, stdout=log, stderr=log, start_new_session=True)


def command(*args):
    if airflow(*args).wait() != 0:
        sys.exit(f"airflow {' '.join(args)} failed:\n{(home / 'airflow.log').read_text()[-2000:]}")


def eventually(look):
    for _ in range(600):
        if found := look():
            return found
        time.sleep(1)
    sys.exit("Airflow did not get there in ten minutes.")


def is_serving():
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def run(dag):
    """By Airflow's own clock, from when the run leaves the queue."""
    run_id = str(time.time())
    command("dags", "trigger", dag, "--run-id", run_id)
    ended = "select state, (julianday(end_date) - julianday(start_date)) * 86400 from dag_run where run_id = ? and end_date is not null"
    state, seconds = eventually(lambda: sqlite3.connect(home / "airflow.db", timeout=30).execute(ended, [run_id]).fetchone())
    return seconds if state == "success" else sys.exit(f"Airflow's run ended as {state}.")


if is_new:
    shutil.copy(Path(__file__).with_name("airflow_dag.py"), home / "dags")
    command("db", "migrate")
    command("dags", "reserialize")
servers = [airflow("api-server"), airflow("scheduler", "--skip-serve-logs")]
signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
try:
    eventually(is_serving)
    run("warm_up")
    print(run("chain"))
finally:
    for server in servers:
        os.killpg(server.pid, signal.SIGKILL)
