"""The shift of a few known compounds in a crowded run, where some blob fits almost any shift."""

from collections.abc import Mapping

import numpy as np
from scipy.ndimage import gaussian_filter

from gcxgc_cli.matching.plane import unwrapped
from gcxgc_cli.model import Array, Peaks

# All lengths are in a compound's windows. Shifts are tried in these steps.
_STEP = 1 / 6
# The compounds' own drifts differ from the common one by any of these deviations.
_SCATTERS = (1 / 6, 1 / 2, 1)
# How crowded a place is, is judged over this deviation.
_SURROUNDINGS = 4
# A sample has next to none of the compounds, some or most; and nearly always its standard.
_PRESENT, _STANDARD_PRESENT = (0.02, 0.3, 0.8), 0.98
# In the logarithm: how a standard's volume varies between injections.
_VOLUME_SPREAD = 0.3
# The shifts that come to the same as the best one must have this share of the probability.
_SURE = 0.95


def likeliest_shift(
    places: Array, usual: Mapping[int, float], run: Peaks, window: Array, reach: Array
) -> tuple[Array, bool]:
    """In minutes and seconds, and whether it is sure. Small shifts are likelier than large ones.

    Each of the compounds at `places` weighs in by how much better than chance a blob fits it. The
    standards have their `usual` volumes by row, or 0 if that is not known.
    """
    steps = [np.arange(-count, count + 1) * _STEP for count in np.ceil(reach / window / _STEP)]
    shifts = np.stack(np.meshgrid(*steps, indexing="ij"), axis=-1)
    edges = [np.append(own, own[-1] + _STEP) - _STEP / 2 for own in steps]
    rows, turns = np.flatnonzero(~run.streaks), (-1, 0, 1) if run.period_s else (0,)
    times = np.vstack([unwrapped(run.times[rows], turn, run.period_s) for turn in turns])
    sizes = np.tile(run.sizes[rows], len(turns))
    mean_density = len(rows) * np.prod(window * _STEP / run.span)

    evidence = np.tile(-2 * np.log1p((shifts**2).sum(axis=-1)), (len(_PRESENT), 1, 1))
    for row, place in enumerate(places):
        offsets = (times - place) / window
        counts = candidates = np.histogramdd(offsets, edges)[0]
        if usual.get(row):
            candidates = np.histogramdd(offsets, edges, weights=_by_volume(sizes, usual[row]))[0]
        fitting = np.mean([gaussian_filter(candidates, own / _STEP) for own in _SCATTERS], axis=0)
        chance = np.maximum(gaussian_filter(counts, _SURROUNDINGS / _STEP), mean_density)
        present = _STANDARD_PRESENT if row in usual else np.reshape(_PRESENT, (-1, 1, 1))
        evidence += np.log(1 - present + present * fitting / chance)
    probability = np.exp(evidence - evidence.max()).sum(axis=0)
    best = shifts.reshape(-1, 2)[probability.argmax()]
    same = (np.abs(shifts - best) <= 2 * max(_SCATTERS)).all(axis=-1)
    return best * window, bool(probability[same].sum() > _SURE * probability.sum())


def _by_volume(sizes: Array, usual: float) -> Array:
    """How much likelier than the average blob each is to be the standard."""
    apart = np.log(np.fmax(sizes / usual, 1e-9)) / _VOLUME_SPREAD
    likeness = (1 + apart**2) ** -2
    # If no blob has about its volume, the least unlike one is no likelier for that.
    return np.asarray(likeness / (likeness.mean() + 1 / len(sizes)))
