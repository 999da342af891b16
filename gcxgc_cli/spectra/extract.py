"""A spectrum for each blob, free of bleed and background."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array

from gcxgc_cli.model import Array, Axes, Scans
from gcxgc_cli.model.arrays import ratio
from gcxgc_cli.model.spectra import MOST_MASS, Spectra, nominal

# Ions below this share of the base peak are mostly what is left of the background's noise.
_FAINTEST = 0.002


def blob_spectra(
    batches: Iterable[Scans], axes: Axes, blob: Array, sample: Array, signal: Array
) -> Spectra:
    """The last three have an entry for each sample of each blob: its row, place and own signal.

    Each ion is regressed on the blob's signal, with an intercept. The slope is the ion's share of
    the compound; what is level beneath the blob, as bleed is, goes to the intercept.
    """
    count = int(blob.max(initial=-1)) + 1
    shape = (count, axes.modulations * axes.samples)
    profile, member = (
        csr_array((v, (blob, sample)), shape).tocsc() for v in (signal, np.ones(len(blob)))
    )
    scans_in, signal_sum = np.zeros((2, count))
    products, ion_sums = (csr_array((count, MOST_MASS + 1)) for _ in range(2))
    for scans in batches:
        place = np.rint((scans.times_s - axes.start_s) / axes.step_s)
        inside = np.flatnonzero((place >= 0) & (place < shape[1]))
        mass = nominal(np.nan_to_num(scans.mass).clip(0, MOST_MASS))
        points = np.nan_to_num(scans.intensity).astype(np.float64), (scans.owner, mass)
        ions = csr_array(points, (len(place), MOST_MASS + 1))[inside]
        own, within = (matrix[:, place[inside].astype(np.int64)] for matrix in (profile, member))
        scans_in += within.sum(axis=1)
        signal_sum += own.sum(axis=1)
        products, ion_sums = products + own @ ions, ion_sums + within @ ions
    mean = np.nan_to_num(ratio(signal_sum, scans_in))
    slopes = (products - ion_sums.multiply(mean[:, None])).tocoo()
    top = np.zeros(count)
    np.maximum.at(top, slopes.row, slopes.data)
    kept = (slopes.data > _FAINTEST * top[slopes.row]) & (scans_in[slopes.row] > 1)
    return Spectra.of(count, slopes.row[kept].astype(np.int64), slopes.col[kept], slopes.data[kept])
