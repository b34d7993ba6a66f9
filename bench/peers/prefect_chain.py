"""Prints the seconds that 40 empty tasks in a row take on Prefect's local server, in the flow's own process. usage: prefect_chain.py HOME"""
import os
import sys
import time

os.environ.update(PREFECT_HOME=sys.argv[1], PREFECT_SERVER_ANALYTICS_ENABLED="false", DO_NOT_TRACK="1",
                  PREFECT_LOGGING_LEVEL="ERROR", PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS="90")
from prefect import flow, task  # noqa: E402


@task
def step(x):
    return x


@flow
def chain():
    for i in range(40):
        step(i)


# The first run starts the server.
chain()
chain()
began = time.time()
chain()
print(time.time() - began)
