"""Consensus compounds: the blobs of many runs, gathered by their place in the reference run."""

from dataclasses import dataclass, replace

import numpy as np

from gcxgc_cli.matching.assign import best_first
from gcxgc_cli.matching.likeness import (
    ALIKE,
    SWAP_REACH,
    UNLIKE,
    likeness,
    outmatched,
    spectrum_odds,
    without_unlike,
)
from gcxgc_cli.matching.pairing import shared_names
from gcxgc_cli.matching.plane import unwrapped
from gcxgc_cli.model import Array
from gcxgc_cli.model.arrays import texts
from gcxgc_cli.model.nearest import Neighbours
from gcxgc_cli.model.spectra import Spectra

_CANDIDATES = 4
"""The nearest compounds that a blob is weighed against."""
_GATE_IN_DEVIATIONS = 4
"""Costs are negative log likelihoods, with the gate taken for so many deviations of place."""
_LARGEST_SIZE_MISFIT = 2
"""In log size. A compound that has really changed must not lose its row to a neighbour."""
_WRAPPED_UP_TO = 1.25
"""In periods. Later times are from a table that does not wrap them, and are left as they are."""


@dataclass(frozen=True, eq=False)
class AlignedBlobs:
    """One run's blobs in the reference's times."""

    images: Array
    """[3, blobs, 2]: as they are, and if they had wrapped around either way; NaN if unlikely."""
    log_sizes: Array
    """Relative to the run's usual size against the reference."""
    names: Array
    spectra: Spectra | None = None


@dataclass(frozen=True, eq=False)
class Consensus:
    times: Array
    members: Array
    """[compounds, runs]: which blob of each run it is; −1 for none."""
    period_s: float | None


class _Compounds:
    """Running means of minutes, seconds and log size."""

    def __init__(self, gate: Array, period_s: float | None) -> None:
        self.gate, self.period_s = gate, period_s
        self.means, self.counts, self.names = np.empty((0, 3)), np.empty(0), texts([])
        self.spectra = Spectra.listed([])

    def match(self, run: AlignedBlobs) -> tuple[Array, Array]:
        """Each blob's compound, −1 for none, and its times as that compound has them."""
        found, times = np.full(len(run.names), -1), run.images[0].copy()
        if not (len(self.counts) and len(found)):
            return found, times
        turns = (0, 1, -1) if self.period_s else (0,)
        places = np.vstack(
            [unwrapped(image, turn, self.period_s) for image in run.images for turn in turns]
        )
        low, high = self.means[:, 1].min() - self.gate[1], self.means[:, 1].max() + self.gate[1]
        possible = np.flatnonzero((places[:, 1] > low) & (places[:, 1] < high))
        distance, near = Neighbours(self.means[:, :2] / self.gate).nearest(
            places[possible] / self.gate, _CANDIDATES
        )
        image, compound, distance = (
            np.repeat(possible, near.shape[1]),
            near.ravel(),
            distance.ravel(),
        )
        step = self.period_s or np.nan
        miss = (places[image] - self.means[compound, :2]) / (SWAP_REACH * (step / 60, step))
        close = (distance < 1) | (np.linalg.norm(miss, axis=1) < 1) & (run.spectra is not None)
        image, compound, distance = image[close], compound[close], distance[close]
        blob = image % len(found)
        misfit = np.minimum(
            np.abs(run.log_sizes[blob] - self.means[compound, 2]), _LARGEST_SIZE_MISFIT
        )
        cosines = likeness(self.spectra, run.spectra, (compound, blob))
        kept = ((distance < 1) | (cosines >= ALIKE)) & ~(cosines < UNLIKE)
        cost = (_GATE_IN_DEVIATIONS * distance) ** 2 / 2 + misfit**2 / 2
        cost -= np.log(self.counts[compound] * np.where(kept, spectrum_odds(cosines), 1))
        kept &= ~outmatched((compound, blob), np.where(kept, cosines, 0), cost)
        image, compound, blob, cost = (v[kept] for v in (image, compound, blob, cost))
        # A shared name pairs a blob wherever it is, in the image that is nearest if one is near.
        named = shared_names(self.names, run.names)
        named_compounds, named_blobs = without_unlike(named, self.spectra, run.spectra)
        namesake = np.full(len(found), -1)
        namesake[named_blobs] = named_compounds
        near_namesake, far_namesake, by_place = range(3)
        precedence = np.where(namesake[blob] == compound, near_namesake, by_place)
        order = np.lexsort(
            (
                np.append(cost, np.zeros(len(named_blobs))),
                np.append(precedence, np.full(len(named_blobs), far_namesake)),
            )
        )
        image, compound = np.append(image, named_blobs), np.append(compound, named_compounds)
        chosen = best_first(image % len(found), compound, np.argsort(order))
        blobs = image[chosen] % len(found)
        found[blobs], times[blobs] = compound[chosen], places[image[chosen]]
        return found, times

    def add(self, run: AlignedBlobs) -> Array:
        found, times = self.match(run)
        new = found < 0
        found[new] = len(self.counts) + np.arange(new.sum())
        values = np.column_stack([times, run.log_sizes])
        self.means = np.vstack([self.means, values[new]])
        self.counts = np.append(self.counts, np.zeros(new.sum()))
        self.names = np.append(self.names, run.names[new])
        self.counts[found] += 1
        self.means[found] += (values - self.means[found]) / self.counts[found, None]
        self.names[found] = np.where(self.names[found] == "", run.names, self.names[found])
        self._keep_spectra(found, run.spectra)
        return found

    def _keep_spectra(self, found: Array, offered: Spectra | None) -> None:
        """A compound has the first spectrum that any run gave it."""
        known = len(self.spectra)
        rows = np.append(
            np.where(self.spectra.counts > 0, np.arange(known), -1),
            np.full(len(self.counts) - known, -1),
        )
        if offered is not None:
            rows[found] = np.where(rows[found] < 0, known + np.arange(len(found)), rows[found])
            self.spectra = replace(
                Spectra.joined([self.spectra, offered]),
                acquired=self.spectra.acquired or offered.acquired,
            )
        self.spectra = self.spectra.take(rows)


def build_consensus(
    runs: list[AlignedBlobs], reference: int, gate: Array, period_s: float | None
) -> Consensus:
    """`gate` is how far a blob may be from its compound, in minutes and seconds."""
    compounds = _Compounds(gate, period_s)
    order = [reference, *(i for i in range(len(runs)) if i != reference)]
    for i in order:
        compounds.add(runs[i])
    # Early runs were matched to a few blobs only. Matching them again to the means empties the
    # compounds that one stray blob had founded.
    before = compounds.means.copy(), compounds.counts.copy()
    found = {i: compounds.add(runs[i]) for i in order}
    members = np.full((len(compounds.counts), len(runs)), -1)
    for i, rows in found.items():
        members[rows, i] = np.arange(len(rows))

    # The second round's own means, without the first's.
    sums = compounds.means * compounds.counts[:, None]
    sums[: len(before[1])] -= before[0] * before[1][:, None]
    detections = (members >= 0).sum(axis=1)
    used = np.flatnonzero(detections)
    times = sums[used, :2] / detections[used, None]
    if period_s and (times[:, 1] < _WRAPPED_UP_TO * period_s).all():
        times = unwrapped(times, -np.floor(times[:, 1] / period_s), period_s)
    by_time = np.lexsort(times.T[::-1])
    return Consensus(times[by_time], members[used[by_time]], period_s)
