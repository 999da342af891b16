"""The memory that a 2 GB ANDI-MS file takes."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.io import netcdf_file

from benchmarks.timing import GCXGC, cost

_MODULATIONS, _SAMPLES, _POINTS = 1000, 500, 520


def _write(path: Path) -> None:
    """Every ion in every scan, with noise; a compound in every fifth modulation."""
    rng, scans = np.random.default_rng(0), _MODULATIONS * _SAMPLES
    with netcdf_file(path, "w", version=2) as file:
        file.createDimension("scan_number", scans)
        file.createDimension("point_number", scans * _POINTS)
        file.createVariable("scan_acquisition_time", "d", ("scan_number",))[:] = (
            np.arange(scans) / 100
        )
        file.createVariable("point_count", "i", ("scan_number",))[:] = _POINTS
        mass, ions = (
            file.createVariable(name, "f", ("point_number",)).data.reshape(
                _MODULATIONS, _SAMPLES, -1
            )
            for name in ("mass_values", "intensity_values")
        )
        mass[:] = 30 + np.arange(_POINTS)
        for modulation in ions:
            modulation[:] = rng.normal(20, 2, modulation.shape).round()
        for x in range(5, _MODULATIONS - 5, 5):
            z2 = (
                np.arange(-4, 5)[:, None] ** 2
                + ((np.arange(_SAMPLES) - rng.uniform(20, 480)) / 4) ** 2
            )
            spectrum = rng.lognormal(5, 1, _POINTS) * (rng.random(_POINTS) < 0.1)
            ions[x - 4 : x + 5] += np.exp(-z2 / 2)[..., None] * spectrum


def ions(scratch: Path) -> Iterator[list[str]]:
    raw, run = scratch / "large.cdf", scratch / "run.h5"
    _write(raw)
    yield [f"work on {raw.stat().st_size / 1e9:.2f} GB", "time", "peak memory"]
    reading = raw, "--modulation", 5, "-q", "-o"
    for label, command in {
        "`import --mz 191,217`": ["import", *reading, scratch / "ions.h5", "--mz", "191,217"],
        "`detect`, with the blobs' spectra": ["detect", *reading, scratch / "blobs.h5"],
        "`detect --keep-scans`": ["detect", *reading, run, "--keep-scans"],
        "`annotate` on that": ["annotate", run, "--blob", 1, "--name", "x"],
        "`stats --deconvolve` on that": ["stats", run, "--deconvolve"],
    }.items():
        (used,) = cost([*GCXGC, *command], repeats=1)
        yield [label, f"{used.seconds:.1f} s", f"{used.megabytes:.0f} MB"]
