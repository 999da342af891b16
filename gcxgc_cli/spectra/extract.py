"""A spectrum for each blob, free of bleed and background."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from gcxgc_cli.model import Array, Run
from gcxgc_cli.model.arrays import ratio
from gcxgc_cli.model.spectra import MOST_MASS, Spectra
from gcxgc_cli.spectra.folded import placed_scans

# Ions below this share of the base peak are mostly what is left of the background's noise.
_FAINTEST = 0.002
# So is a slope within so many standard errors of zero, as those of the bleed's ions are.
_SIGNIFICANCE = 3.0


def without_faint_ions(spectra: Spectra) -> Spectra:
    return spectra.only(spectra.intensity > _FAINTEST * spectra.tallest[spectra.owner])


def blob_spectra(run: Run, count: int, blob: Array, sample: Array, signal: Array) -> Spectra:
    """The last three have an entry for each sample of each blob: its row, place and own signal.

    Each ion is regressed on the blob's signal, with an intercept. The slope is the ion's share of
    the compound; what is level beneath the blob, as bleed is, goes to the intercept.
    """
    shape = (count, run.signal.size)
    profile, member = (
        csr_array((v, (blob, sample)), shape).tocsc() for v in (signal, np.ones(len(blob)))
    )
    (n, x, xx), seen = np.zeros((3, count)), np.zeros(MOST_MASS + 1, bool)
    xy, y, yy = (csr_array((count, MOST_MASS + 1)) for _ in range(3))
    for places, ions in placed_scans(run):
        at = np.rint(places).clip(0, shape[1] - 1).astype(np.int64)
        own, within = profile[:, at].tocsr(), member[:, at].tocsr()
        n, x, xx = n + within.sum(axis=1), x + own.sum(axis=1), xx + own.power(2).sum(axis=1)
        xy, y, yy = xy + own @ ions, y + within @ ions, yy + within @ ions.power(2)
        seen[ions.indices] = True
    mean = np.nan_to_num(ratio(x, n))
    covariance = (xy - y.multiply(mean[:, None])).tocoo()
    row, mass, variance = covariance.row, covariance.col, (xx - x * mean)[covariance.row]
    if not len(row):
        return Spectra.listed([np.empty((0, 2))] * count)
    slope = np.nan_to_num(ratio(covariance.data, variance))
    left = yy[row, mass] - y[row, mass] ** 2 / n[row] - slope * covariance.data
    clear = slope * covariance.data * np.maximum(n[row] - 2, 1) > _SIGNIFICANCE**2 * left
    volumes = (slope * np.abs(np.bincount(blob, signal, count))[row])[clear]
    spectra = without_faint_ions(Spectra.of(count, row[clear], mass[clear], volumes))
    return replace(spectra, acquired=(int(seen.argmax()), MOST_MASS - int(seen[::-1].argmax())))
