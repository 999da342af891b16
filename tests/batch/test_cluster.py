"""A cluster of this test's own on the loopback interface, and what goes wrong with one."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import LocalCluster

from gcxgc_cli.batch.mapping import map_tasks
from gcxgc_cli.batch.outcome import Task
from gcxgc_cli.errors import InputError
from gcxgc_cli.formats.atomic import replacing

pytestmark = pytest.mark.filterwarnings("ignore")
LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60, "scheduler_port": 0}


def test_threads_take_turns_at_one_file():
    path = Path("count")
    path.write_text("0")

    def increment(_):
        with replacing(path) as file:
            file.write(str(int(path.read_text()) + 1).encode())

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(increment, range(40)))
    assert path.read_text() == "40"


def test_only_the_input_that_kills_the_only_worker_is_blamed():
    def work(path):
        time.sleep(0.2)
        return os._exit(9) if path.name == "bad" else time.sleep(0.3)

    tasks = [Task(Path(name)) for name in ("good", "bad")]
    options = {"scheduler_kwargs": {"allowed_failures": 0}, **LOCAL}
    with LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        outcomes = list(map_tasks(work, tasks, 1, cluster.scheduler_address, print))
    assert [outcome.error[:11] for outcome in outcomes] == ["", "bad: killed"]


def test_no_workers_are_mentioned_and_a_lost_scheduler_is_one_line(monkeypatch):
    monkeypatch.setattr("gcxgc_cli.batch.cluster._POLL_S", 0.2)
    told = []
    with LocalCluster(n_workers=0, **LOCAL) as cluster:

        def tell(text):
            told.append(text)
            cluster.close()

        with pytest.raises(InputError, match="the scheduler was lost"):
            list(map_tasks(str, [Task(Path("a"))], 1, cluster.scheduler_address, tell))
    assert "has no workers" in told[0]
