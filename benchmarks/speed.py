"""The time and memory of the main job, and of a comparison."""

import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.cases import make_case, save
from benchmarks.timing import GCXGC, cost
from gcxgc_cli.simulation.physics import Detector, elute, record
from gcxgc_cli.simulation.scatter import Scatter

_PLAN, _SHAPE = Scatter(3000, apart=1.5), (900, 1200)
_BATCH = 9
MAIN_JOB = ["stats", "--columns", "all"]


def main_run(scratch: Path) -> Path:
    return save(scratch / "run.h5", make_case(_PLAN, _SHAPE, seed=1).intensity)


def detection(scratch: Path) -> Iterator[list[str]]:
    run = main_run(scratch)
    tools = {
        "gcxgc": [*GCXGC, *MAIN_JOB],
        "scikit-image": [sys.executable, Path(__file__).with_name("peer_skimage.py")],
        "SEP": [sys.executable, Path(__file__).with_name("peer_sep.py")],
    }
    single = cost(*([*tool, run] for tool in tools.values()))
    batch = cost(*([*tool, *[run] * _BATCH] for tool in tools.values()), repeats=3)
    further = [
        (many.seconds - one.seconds) / (_BATCH - 1) for one, many in zip(single, batch, strict=True)
    ]
    yield [
        "tool",
        "whole process",
        "× scikit-image",
        "each further run",
        "× scikit-image",
        "peak memory",
    ]
    for name, one, more in zip(tools, single, further, strict=True):
        whole = [f"{one.seconds:.2f} s", f"{one.seconds / single[1].seconds:.2f}"]
        yield [name, *whole, f"{more:.2f} s", f"{more / further[1]:.2f}", f"{one.megabytes:.0f} MB"]

    large = save(
        scratch / "large.h5",
        make_case(replace(_PLAN, count=30_000), (9000, 1200), seed=1).intensity,
    )
    (tenfold,) = cost([*tools["gcxgc"], large], repeats=3)
    times = f"{tenfold.seconds:.2f} s ({tenfold.seconds / single[0].seconds:.1f} × the above)"
    yield ["gcxgc, ten times the size", times, "", "", "", f"{tenfold.megabytes:.0f} MB"]


def comparison(scratch: Path) -> Iterator[list[str]]:
    case = make_case(_PLAN, _SHAPE, seed=1)
    moved = replace(case.compounds, x=case.compounds.x * 0.99 + 4, y=case.compounds.y + 9)
    other = record(1.2 * elute(moved, _SHAPE)[0], Detector(), np.random.default_rng(2))
    raw = [save(scratch / "a.h5", case.intensity), save(scratch / "b.h5", other)]
    subprocess.run(
        [*GCXGC, "detect", *raw, "--out-dir", scratch / "runs"],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    compare = [*GCXGC, "compare", "-q", scratch / "runs/a.h5", scratch / "runs/b.h5"]
    stats, picture, page = cost(
        [*GCXGC, "stats", raw[0]],
        [*compare, "--image", scratch / "d.png"],
        [*compare, "--html", scratch / "d.html"],
    )
    yield ["command", "time", "× stats"]
    size = (scratch / "d.html").stat().st_size / 1e6
    for name, c in (
        ("stats on one raw run", stats),
        ("compare, table and PNG", picture),
        (f"compare, table and HTML of {size:.1f} MB", page),
    ):
        yield [name, f"{c.seconds:.2f} s", f"{c.seconds / stats.seconds:.1f}"]
