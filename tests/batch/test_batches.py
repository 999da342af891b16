import hashlib
import io
import json
import os
import shutil
import signal
from pathlib import Path

import h5py
import pytest

from gcxgc_cli.batch.mapping import map_tasks
from gcxgc_cli.batch.outcome import Task
from tests.support import SAMPLES, gaussians, noisy, stored, write_run


def make_runs(count, folder="in"):
    Path(folder).mkdir(parents=True)
    peaks = [(10, 20, 300), (20, 70, 200), (32, 40, 100), (41, 85, 150), (50, 15, 250)]
    return [
        write_run(f"{folder}/r{i}.h5", noisy(gaussians((60, 100), peaks), seed=i + len(folder)))
        for i in range(count)
    ]


@pytest.mark.parametrize(
    "command",
    [
        ("stats",),
        ("info",),
        ("table",),
        *((c, "in/r0.h5") for c in ("register", "compare", "ptm-score")),
    ],
)
def test_files_folders_lists_and_jobs_give_the_same_bytes(gcxgc, monkeypatch, command):
    runs = make_runs(5)
    Path("in/notes.pdf").touch()
    expected = gcxgc(*command, *runs)
    assert expected.status == 0
    assert gcxgc(*command, "in", "--jobs", 3) == expected
    for arguments, separator in ((["-"], "\r\n"), ([], "\0")):
        monkeypatch.setattr(
            "sys.stdin", io.TextIOWrapper(io.BytesIO(separator.join(runs).encode()))
        )
        assert gcxgc(*command, *arguments, "-j", 2) == expected


def test_run_files_are_the_same_bytes_for_any_number_of_jobs(gcxgc):
    make_runs(3)
    for jobs in (1, 3):
        assert gcxgc("detect", "in", "--out-dir", jobs, "-j", jobs).out == "".join(
            f"{jobs}/r{i}.h5\n" for i in range(3)
        )
    assert [p.read_bytes() for p in sorted(Path("1").iterdir())] == [
        p.read_bytes() for p in sorted(Path("3").iterdir())
    ]


def test_a_bad_input_is_named_and_the_others_finish(gcxgc):
    make_runs(3)
    Path("in/r1.h5").write_bytes(b"junk")
    result = gcxgc("stats", "in", "-j", 2, "-o", "out.csv", "--summary", "s.json")
    assert result.refused(1, "in/r1.h5")
    assert {line.split(",")[0] for line in Path("out.csv").read_text().splitlines()} == {
        "Run",
        "r0",
        "r2",
    }

    summary = json.loads(Path("s.json").read_text())
    assert (summary["schema_version"], summary["exit_status"], summary["outputs"]) == (
        1,
        1,
        ["out.csv"],
    )
    good, bad, _ = summary["inputs"]
    assert (good["status"], good["counts"]["blobs"], bad["status"]) == ("ok", 5, "failed")
    assert bad["sha256"] == hashlib.sha256(b"junk").hexdigest()
    assert "in/r1.h5" in bad["error"]
    assert good["settings"]["detection"]["deviation2_s"] == pytest.approx(0.18, rel=0.1)


def _dies_on_b(path):
    if path.name == "b":
        os.kill(os.getpid(), signal.SIGKILL)
    return path.name.upper()


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_input_that_kills_its_worker(jobs):
    outcomes = list(map_tasks(_dies_on_b, [Task(Path(name)) for name in "abcd"], jobs, None, print))
    assert [outcome.value for outcome in outcomes] == ["A", None, "C", "D"]
    assert outcomes[1].error.startswith("b: killed its worker")


def test_resume_redoes_only_what_changed(gcxgc):
    make_runs(4)

    def statuses(*options):
        gcxgc("detect", "in", "--out-dir", "out", "--resume", "--summary", "s.json", *options)
        return [entry["status"] for entry in json.loads(Path("s.json").read_text())["inputs"]]

    assert statuses() == ["ok"] * 4
    gcxgc("annotate", "out/r0.h5", "--blob", 1, "--name", "mine")
    shutil.copy("in/r0.h5", "in/r1.h5")
    Path("out/r2.h5").write_bytes(Path("out/r2.h5").read_bytes()[:999])
    assert statuses() == ["skipped", "ok", "ok", "skipped"]
    assert statuses("--min-snr", 6) == ["ok"] * 4
    assert gcxgc("stats", "out/r0.h5").rows[0]["CompoundName"] == "mine"


def test_inputs_of_one_stem_never_overwrite_each_other(gcxgc):
    runs = [*make_runs(1, "a"), *make_runs(1, "bb"), *make_runs(1, "ccc")]
    paths = gcxgc("import", *runs[:2], "--out-dir", "out", "-j", 2).out.split()
    paths += gcxgc("import", runs[2], "--out-dir", "out").out.split()
    assert gcxgc("import", *runs[::-1], "--out-dir", "out").out.split() == paths[::-1]
    assert all((stored(path) == stored(run)).all() for path, run in zip(paths, runs, strict=True))
    assert {row["Run"] for row in gcxgc("stats", *runs).rows} == set(runs)


def test_an_output_never_replaces_an_input(gcxgc):
    (run,) = make_runs(1)
    shutil.copy(SAMPLES / "spill.cdf", "x.cdf")
    assert gcxgc("stats", run, "-o", run).refused(2, run, "overwrite")
    assert gcxgc("detect", "in", "--out-dir", "in").refused(1, run, "overwritten")
    assert gcxgc("detect", "x.cdf", "--modulation", 4, "-o", "x.cdf").refused(1, "overwritten")
    assert gcxgc("detect", run, "-o", run).status == 0


def test_a_file_that_is_still_being_written_is_picked_up_next_time(gcxgc, monkeypatch):
    whole = (SAMPLES / "spill.cdf").read_bytes()
    arguments = ("detect", "x.cdf", "--modulation", 4, "--out-dir", "out", "--resume")
    Path("x.cdf").write_bytes(whole[:300_000])
    assert gcxgc(*arguments).refused(1, "x.cdf", "still being written")
    Path("x.cdf").write_bytes(whole)
    assert gcxgc(*arguments, "--settle", 60).refused(1, "still being written")
    assert not list(Path("out").iterdir())
    assert gcxgc(*arguments).out == "out/x.h5\n"

    text = Path("t.txt")
    text.write_text("1\n2\n" * 500)
    monkeypatch.setattr("gcxgc_cli.formats.files._WATCH_S", 60)
    monkeypatch.setattr("time.sleep", lambda _: text.write_text("1\n2\n" * 600))
    assert gcxgc("stats", text, "--modulation", 1, "--rate", 50).refused(1, "still being written")


def test_another_program_s_file_in_the_output_folder_is_left_alone(gcxgc):
    (run,) = make_runs(1)
    with h5py.File("r0.h5", "w") as file:
        file["theirs"] = 7
    assert gcxgc("import", run, "--out-dir", ".").out.startswith("r0-")
    assert stored("r0.h5", "theirs") == 7


def test_run_files_may_share_the_folder_of_their_raw_files(gcxgc):
    shutil.copy(SAMPLES / "spill.cdf", ".")
    results = [
        gcxgc("detect", ".", "--modulation", 4, "--out-dir", ".", "--resume") for _ in range(2)
    ]
    assert [(result.status, result.out) for result in results] == [(0, "spill.h5\n")] * 2
