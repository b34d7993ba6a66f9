"""Prints the seconds that 40 empty ops in a row take on Dagster's default executor, which starts a process for each."""
import os
import time

os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
import dagster as dg  # noqa: E402


@dg.op
def first():
    return 0


@dg.op
def step(x):
    return x


@dg.job
def chain():
    value = first()
    for _ in range(39):
        value = step(value)


if __name__ == "__main__":
    with dg.instance_for_test(overrides={"telemetry": {"enabled": False}}) as instance:
        began = time.time()
        assert dg.execute_job(dg.reconstructable(chain), instance).success
        print(time.time() - began)
