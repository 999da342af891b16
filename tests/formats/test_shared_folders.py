"""Files that belong to others, or that others have added to."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pytest

from tests.support import SAMPLES

NOBODY = 65534
# All that the command needs is imported first, since another user may not read the installation.
AS_NOBODY = f"""
import os, sys
from gcxgc_cli.cli.main import run
run([*sys.argv[1:-1], "first.h5"])
os.setgroups([4321]); os.setgid({NOBODY}); os.setuid({NOBODY})
sys.exit(run(sys.argv[1:]))
"""


@pytest.fixture
def as_nobody(monkeypatch):
    if os.getuid():
        pytest.skip("only root can act as another user")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o777)
        monkeypatch.chdir(folder)
        shutil.copy(SAMPLES / "fuel_a.h5", "raw.h5")
        command = [sys.executable, "-c", AS_NOBODY, "detect", "raw.h5", "-q", "-o", "run.h5"]
        yield lambda: subprocess.run(command, capture_output=True, text=True)


def test_a_run_that_we_may_not_read_is_left_alone(as_nobody):
    Path(shutil.copy("raw.h5", "run.h5")).chmod(0o622)
    result = as_nobody()
    assert (result.returncode, "cannot be read" in result.stderr) == (1, True), result.stderr
    assert Path("run.h5").read_bytes() == Path("raw.h5").read_bytes()


def test_a_replaced_file_keeps_its_group_and_mode(as_nobody):
    Path(shutil.copy("raw.h5", "run.h5")).chmod(0o664)
    os.chown("run.h5", 0, 4321)
    assert as_nobody().returncode == 0
    assert (Path("run.h5").stat().st_gid, Path("run.h5").stat().st_mode & 0o777) == (4321, 0o664)


@pytest.mark.parametrize(("mode", "folder_mode"), [(0o644, 0o777), (0o600, 0o777), (0o644, 0o1777)])
def test_another_user_s_part_file_is_no_obstacle(as_nobody, mode, folder_mode):
    Path(".run.h5.part").touch(mode)
    Path().chmod(folder_mode)
    assert (as_nobody().stderr, Path("run.h5").exists()) == ("", True)


def test_a_read_only_run_is_not_edited(gcxgc):
    gcxgc("detect", SAMPLES / "fuel_a.h5", "-o", "run.h5")
    Path("run.h5").chmod(0o444)
    assert gcxgc("annotate", "run.h5", "--blob", 1, "--name", "x").refused(1, "read-only")


@pytest.mark.parametrize(
    "command",
    [("annotate", "--blob", 2, "--delete"), ("detect", "-o", "run.h5", "--min-snr", 50)],
)
def test_scales_references_and_the_newest_layout_survive(gcxgc, command):
    gcxgc("detect", SAMPLES / "fuel_a.h5", "-o", "run.h5")
    with h5py.File("run.h5", "r+", libver="latest") as file:
        file["minutes"] = np.arange(len(file["blobs/labels"]))
        file["minutes"].make_scale("minutes")
        for name in ("chromatogram/intensity", "blobs/labels"):
            file[name].dims[0].attach_scale(file["minutes"])
        file.create_dataset("log", data=[1, 2], maxshape=(None,), compression="gzip")
        references = [file["log"].ref, file["blobs/labels"].ref]
        file.attrs.create("points_to", references, dtype=h5py.ref_dtype)
    assert gcxgc(command[0], "run.h5", *command[1:]).status == 0
    with h5py.File("run.h5") as file:
        assert [file[ref].name for ref in file.attrs["points_to"]] == ["/log", "/blobs/labels"]
        assert file["blobs/labels"].dims[0][0].name == "/minutes"
    assert len(gcxgc("stats", "run.h5").rows) < len(gcxgc("stats", SAMPLES / "fuel_a.h5").rows)
