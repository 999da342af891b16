"""The real command, as cron and a shell treat it."""

import os
import pty
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.support import COMMAND, SAMPLES, write_points

PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


def start(*arguments, **options):
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)], start_new_session=True, **PIPES | options
    )


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.002)
    return found


def gone(processes):
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE
        return False

    return until(lambda: not any(map(alive, processes)))


@pytest.fixture
def folder():
    Path("in").mkdir()
    for i in range(16):
        Path(f"in/r{i:02}.h5").write_bytes((SAMPLES / "fuel_a.h5").read_bytes())
    return "in"


@pytest.mark.parametrize("whole_group", [True, False])
def test_kill_9_leaves_outputs_whole_or_absent_and_the_next_run_carries_on(
    gcxgc, folder, whole_group
):
    arguments = ("detect", folder, "--out-dir", "out", "--resume", "-j", 2)
    with start(*arguments, *[folder] * 20, "--again") as process:
        until(lambda: len(list(Path().glob("out/*.h5"))) >= 2 and list(Path().glob("out/.*.part")))
        workers = psutil.Process(process.pid).children()
        (os.killpg if whole_group else os.kill)(process.pid, signal.SIGKILL)
    assert gone(workers)
    assert set(gcxgc("info", "out").numbers("Blobs")) == {157}
    assert gcxgc(*arguments).status == 0
    assert sorted(path.name for path in Path("out").iterdir()) == [f"r{i:02}.h5" for i in range(16)]


@pytest.mark.parametrize(
    "command", [("detect", "-o"), ("stats", "--columns", "all", "-o"), ("plot", "-o")]
)
def test_a_full_disk_leaves_the_old_file(command):
    Path("old").write_text("yesterday")
    with start(
        command[0],
        SAMPLES / "fuel_a.h5",
        *command[1:],
        "old",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000)),
    ) as process:
        error = process.communicate()[1]
    assert (process.returncode, "old: cannot be written" in error, "Traceback" in error) == (
        1,
        True,
        False,
    )
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"old": "yesterday"}


def test_ctrl_c_leaves_no_workers_and_no_half_files(folder):
    with start("detect", *[folder] * 20, "--out-dir", "out", "-j", 2, "-q") as process:
        process.stdout.readline()
        workers = psutil.Process(process.pid).children()
        os.killpg(process.pid, signal.SIGINT)
        error = process.communicate()[1]
    assert (process.returncode, error, len(workers)) == (130, "interrupted\n", 2)
    assert gone(workers)
    assert not list(Path("out").glob(".*"))


def test_head_ends_quietly(folder):
    with start("stats", folder, "--columns", "all", "-j", 2) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 141)


def test_jobs_at_once_lose_nothing(gcxgc, folder):
    write_points("r.h5", [(3 * i, 10, 9) for i in range(1, 7)])
    jobs = [start("annotate", "r.h5", "--blob", i, "--name", f"c{i}") for i in range(1, 7)]
    jobs += [start("detect", folder, "--out-dir", "out", "--resume", "-q") for _ in range(2)]
    assert [(job.communicate()[1], job.returncode) for job in jobs] == [("", 0)] * 8
    assert [row["CompoundName"] for row in gcxgc("stats", "r.h5").rows] == [
        f"c{i}" for i in range(1, 7)
    ]
    assert len(gcxgc("info", "out").rows) == len(list(Path("out").iterdir())) == 16


@pytest.mark.parametrize("quiet", [False, True])
def test_a_terminal_gets_a_progress_bar(folder, quiet):
    ours, theirs = pty.openpty()
    with start(
        "info", folder, *["-q"] * quiet, stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while piece := os.read(ours, 4096):
                shown += piece
        assert len(process.stdout.read().splitlines()) == 17
    os.close(ours)
    assert (b"/16" in shown) != quiet


def test_a_cluster_that_loses_a_worker_gives_the_local_results(gcxgc, folder, tmp_path):
    dask = [Path(sys.executable).with_name("dask")]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": tmp_path / "in"}
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    found = tmp_path / "scheduler.json"
    members = [
        subprocess.Popen(
            [*dask, "scheduler", *loopback, "--port", "0", "--scheduler-file", found], **quiet
        )
    ]
    try:
        worker = [
            *dask,
            "worker",
            *loopback,
            "--scheduler-file",
            found,
            "--nthreads",
            "1",
            "--no-nanny",
        ]
        members += [subprocess.Popen(worker, **quiet) for _ in range(2)]
        from distributed import Client

        with Client(scheduler_file=str(found), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
            address = client.scheduler.address
        arguments = ("compare", "-q", SAMPLES / "fuel_b.h5", folder)
        with start(*arguments, "--scheduler", address) as process:
            first = process.stdout.readline()
            members[1].kill()
            printed = first + process.stdout.read()
            assert process.wait() == 0, process.stderr.read()
        assert printed == gcxgc(*arguments).out
        with start("detect", "in/r00.h5", "--out-dir", "out", "--scheduler", address) as process:
            assert process.communicate() == (
                "out/r00.h5\n",
                f"note: {Path('in/r00.h5').absolute()}: 157 blobs found\n",
            )
        assert gcxgc("info", "out").numbers("Blobs") == [157]
    finally:
        for member in members:
            member.kill()
            member.wait()
