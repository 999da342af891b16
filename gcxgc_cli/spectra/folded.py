"""A run's scans at nominal mass, where folding has put them."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array, vstack

from gcxgc_cli.folding.scans import scan_places
from gcxgc_cli.model import Array, Run
from gcxgc_cli.model.spectra import MOST_MASS, nominal


def placed_scans(run: Run) -> Iterator[tuple[Array, csr_array]]:
    """A piece at a time: the flat place of each scan, and its intensities by mass."""
    assert run.scans
    places, done = scan_places(run.scans.times_s, run.chromatogram), 0
    for scans in run.scans.read():
        mass, count = nominal(scans.mass), len(scans.counts)
        intensity = np.where(mass > 0, np.nan_to_num(scans.intensity, posinf=0, neginf=0), 0)
        ends = np.append(0, np.cumsum(scans.counts))
        ions = csr_array(
            (intensity.astype(np.float64), mass.astype(np.int32), ends), (count, MOST_MASS + 1)
        )
        ions.sum_duplicates()
        ions.eliminate_zeros()
        yield places[done : done + count], ions
        done += count


def binned_scans(run: Run, step: float, spans: Sequence[tuple[int, int]]) -> Iterator[csr_array]:
    """For each span of bins, in rising order: the mean of each ion over every `step` samples."""
    pieces = placed_scans(run)
    held: list[tuple[Array, csr_array]] = []
    for first, last in spans:
        held = [(places, ions) for places, ions in held if places[-1] + 1 > first * step]
        while not (held and held[-1][0][-1] >= last * step) and (piece := next(pieces, None)):
            held.append(piece)
        places = np.concatenate([np.empty(0), *(own for own, _ in held)])
        # A scan on the border of two bins is shared between them.
        low = np.floor(places / step).astype(np.int64)
        inside = np.minimum((low + 1) * step - places, 1)
        bins, share = np.append(low, low + 1) - first, np.append(inside, 1 - inside)
        kept = (bins >= 0) & (bins < last - first) & (share > 1e-6)
        bins, share, scans = bins[kept], share[kept], np.tile(np.arange(len(low)), 2)[kept]
        means = csr_array(
            (share / np.bincount(bins, share)[bins], (bins, scans)), (last - first, len(low))
        )
        yield means @ vstack([csr_array((0, MOST_MASS + 1)), *(ions for _, ions in held)], "csr")
