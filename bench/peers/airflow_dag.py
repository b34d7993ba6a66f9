"""Empty tasks in a row. The scheduler would skip an EmptyOperator, so these are real ones."""
from airflow.sdk import dag, task

for name, length in {"warm_up": 2, "chain": 40}.items():

    @dag(dag_id=name, schedule=None, is_paused_upon_creation=False)
    def chain():
        value = 0
        for i in range(length):
            value = task(task_id=f"t{i}")(lambda x: x)(value)

    chain()
