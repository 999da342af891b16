"""The memory that chosen ions of a 2 GB ANDI-MS file take."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.io import netcdf_file

from benchmarks.timing import GCXGC, cost

_SCANS, _POINTS = 500_000, 520


def ions(scratch: Path) -> Iterator[list[str]]:
    path = scratch / "large.cdf"
    with netcdf_file(path, "w", version=2) as file:
        file.createDimension("scan_number", _SCANS)
        file.createDimension("point_number", _SCANS * _POINTS)
        file.createVariable("scan_acquisition_time", "d", ("scan_number",))[:] = (
            np.arange(_SCANS) / 100
        )
        file.createVariable("point_count", "i", ("scan_number",))[:] = _POINTS
        for name, scan in (("mass_values", 30 + np.arange(_POINTS)), ("intensity_values", 1)):
            file.createVariable(name, "f", ("point_number",)).data.reshape(_SCANS, -1)[:] = scan
    command = [
        *GCXGC,
        "import",
        path,
        "--modulation",
        5,
        "--mz",
        "191,217",
        "-o",
        scratch / "run.h5",
    ]
    (used,) = cost(command, repeats=1)
    yield ["file", "time", "peak memory"]
    yield [
        f"{path.stat().st_size / 1e9:.2f} GB, m/z 191 and 217",
        f"{used.seconds:.1f} s",
        f"{used.megabytes:.0f} MB",
    ]
