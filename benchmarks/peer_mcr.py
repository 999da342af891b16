"""pyMCR on each cluster of a simulated run: `python -m benchmarks.peer_mcr RUN.cdf APEXES.npy`."""

import logging
import sys

import numpy as np
from scipy.io import netcdf_file
from scipy.ndimage import binary_dilation, label


def resolved(scans, starts, rounds=50):
    """The spectra, from those of the scans at `starts`."""
    from pymcr.constraints import ConstraintNonneg
    from pymcr.mcr import McrAR

    logging.disable(logging.INFO)
    constraints = {"c_constraints": [ConstraintNonneg()], "st_constraints": [ConstraintNonneg()]}
    mcr = McrAR(c_regr="NNLS", st_regr="NNLS", max_iter=rounds, **constraints)
    mcr.fit(scans, ST=scans[starts])
    return mcr.ST_opt_


if __name__ == "__main__":
    with netcdf_file(sys.argv[1], mmap=False) as file:
        counts, mass, values = (
            file.variables[n][:] for n in ("point_count", "mass_values", "intensity_values")
        )
    ions = np.zeros((len(counts), mass.max() + 1))
    ions[np.repeat(np.arange(len(counts)), counts), mass] = values
    apexes = np.unique(np.load(sys.argv[2]).astype(int))
    marked = np.isin(np.arange(len(ions)), apexes).reshape(-1, 400)
    # One and a half deviations around each apex.
    clusters = label(binary_dilation(marked, np.ones((3, 11))))[0].ravel()
    for cluster in range(1, clusters.max() + 1):
        inside = np.flatnonzero(clusters == cluster)
        resolved(ions[inside], np.flatnonzero(np.isin(inside, apexes)))
