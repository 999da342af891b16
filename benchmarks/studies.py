"""Many runs: parallel jobs, the score matrix, and the table across runs."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.cases import make_case, save
from benchmarks.timing import GCXGC, cost
from gcxgc_cli.simulation.physics import Compounds, Detector, elute, record
from gcxgc_cli.simulation.scatter import Scatter, scatter

SHAPE = (400, 500)


def drifted(compounds: Compounds, rng: np.random.Generator) -> Compounds:
    """Another run of the same compounds: shifted, stretched, bent, and each 10% more or less."""
    share, count = compounds.x / SHAPE[0], len(compounds)
    x = (
        compounds.x
        + rng.uniform(-2, 2)
        + rng.uniform(-2, 2) * np.sin(np.pi * share)
        + rng.normal(0, 0.15, count)
    )
    y = (
        compounds.y * rng.uniform(0.98, 1.02)
        + rng.uniform(-8, 8)
        + rng.uniform(-6, 6) * share**2
        + rng.normal(0, 0.4, count)
    )
    return replace(compounds, x=x, y=y, volume=compounds.volume * rng.lognormal(0, 0.1, count))


def jobs(scratch: Path) -> Iterator[list[str]]:
    first = save(
        scratch / "000.h5", make_case(Scatter(1000, apart=1.5), (900, 1200), seed=1).intensity
    )
    for i in range(1, 100):
        (scratch / f"{i:03}.h5").hardlink_to(first)
    yield ["100 raw runs of a million samples", "--jobs 1", "--jobs 2", "speed-up", "peak memory"]
    for command in (["stats"], ["detect", "--out-dir", scratch / "runs"]):
        one, two = cost(*([*GCXGC, *command, scratch, "-j", count] for count in (1, 2)), repeats=2)
        times = [f"{one.seconds:.1f} s", f"{two.seconds:.1f} s", f"{one.seconds / two.seconds:.2f}"]
        yield [command[0], *times, f"{two.megabytes:.0f} MB"]


def many_runs(scratch: Path) -> Iterator[list[str]]:
    rng = np.random.default_rng(1)
    compounds = scatter(Scatter(150, deviation2=3.0, heights=(200, 2000)), SHAPE, rng)
    raw = [
        save(
            scratch / f"{i:03}.h5",
            record(elute(drifted(compounds, rng), SHAPE)[0], Detector(), rng),
        )
        for i in range(200)
    ]
    runs = [scratch / "runs" / path.name for path in raw]
    cost([*GCXGC, "detect", *raw, "--out-dir", scratch / "runs", "-j", 2], repeats=1)

    yield ["task", "time", "ratio", "peak memory"]
    (matrix,) = cost([*GCXGC, "ptm-score", "--matrix", *runs[:100]], repeats=1)
    yield [
        "ptm-score --matrix, 100 runs of 150 nodes",
        f"{matrix.seconds:.1f} s",
        "",
        f"{matrix.megabytes:.0f} MB",
    ]
    few, many = cost(*([*GCXGC, "table", "-q", *runs[:count]] for count in (20, 200)), repeats=1)
    yield ["table, 20 runs", f"{few.seconds:.1f} s", "", f"{few.megabytes:.0f} MB"]
    yield [
        "table, 200 runs",
        f"{many.seconds:.1f} s",
        f"{many.seconds / few.seconds:.1f} × the time",
        f"{many.megabytes:.0f} MB",
    ]
