"""The detector's own baseline, which unlike a blob's background leaves humps as signal."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from gcxgc_cli.model import Array

# Each modulation is looked at in so many cells, each over so many modulations.
_CELLS, _MODULATIONS = 25, 9
# The lowest cell is about two deviations down, so cells within so many of it hold only noise.
_QUIET_DEVIATIONS = 4
# Dips take less than the first share of a modulation, and more than the second is level.
_MOST_DIPS, _FLAT_SHARE = 0.2, 0.5
# A floor that follows the signal above it with this correlation is a hump of the sample.
_HUMP_CORRELATION = 0.85
# Unless it holds less than this share of the signal.
_HUMP_SHARE = 0.01
# The floor is looked at in so many stretches of the run.
_STRETCHES = 10
# A floor that dips by this share of its rise is the drift of a detector.
_DIP_SHARE = 0.15
# A run's drift may curve not at all, or so many times the blank's more. A hump leaves this share.
_MOST_CURVE, _HUMP_LEFT = 3, 0.3
# The lower quartile of the distance between two values of normal noise, in deviations.
_QUARTILE_STEP = 0.45


def floor_of(image: Array, acquired: Array) -> Array:
    """Under each sample: the mean of its modulation's emptiest cells. NaN is not recorded.

    They are chosen in the run as it was `acquired`, as a blank can leave hollows where bleed was.
    """
    modulations, samples = image.shape
    edges = np.unique(np.linspace(0, samples, _CELLS, endpoint=False).astype(int))
    levels, cells = (
        np.add.reduceat(own, edges, axis=1) / np.diff(edges, append=samples)
        for own in (image, acquired)
    )
    cells[np.isnan(levels) | _dips(cells)] = np.nan
    known = np.isfinite(cells)
    if not known.any():
        return np.zeros((modulations, 1))
    # Against its modulation's lowest, so that drift and a solvent choose no cell.
    above = cells - np.fmin.reduce(cells, axis=1, keepdims=True)
    counts = _MODULATIONS * uniform_filter1d(known.astype(float), _MODULATIONS, axis=0)
    smooth = (
        _MODULATIONS
        * uniform_filter1d(np.nan_to_num(above), _MODULATIONS, axis=0)
        / np.maximum(counts, 1)
    )
    smooth[~known] = np.inf
    lowest = smooth.min(axis=1, keepdims=True)
    rows, emptiest = np.arange(modulations - 1), smooth.argmin(axis=1)[:-1]
    steps = np.abs(cells[rows + 1, emptiest] - cells[rows, emptiest])
    noise = np.nanquantile(steps, 0.25) / _QUARTILE_STEP if np.isfinite(steps).any() else 0
    quiet = known & (smooth <= lowest + _QUIET_DEVIATIONS * noise / np.sqrt(_MODULATIONS))
    seen, middles = quiet.any(axis=1), (edges + np.diff(edges, append=samples) / 2) / samples
    level, place = (
        (np.where(quiet, v, 0).sum(axis=1)[seen] / quiet.sum(axis=1)[seen])
        for v in (levels, middles)
    )
    time = (np.arange(image.size) + 0.5) / samples
    return np.asarray(np.interp(time, np.flatnonzero(seen) + place, level)).reshape(image.shape)


def _dips(cells: Array) -> Array:
    """The few cells below a level rest in the emptiest modulations, as at a valve's pulse."""
    whole = cells[np.isfinite(cells).all(axis=1)]
    if len(whole) < _MODULATIONS:
        return np.zeros(cells.shape[1], dtype=bool)
    whole = whole - np.median(whole, axis=1, keepdims=True)
    empty = whole[np.argsort(np.abs(whole).mean(axis=1))[:_MODULATIONS]]
    pattern = np.median(empty, axis=0)
    limit = _QUIET_DEVIATIONS * np.std(empty - pattern) / np.sqrt(_MODULATIONS)
    below = pattern < -limit
    is_flat = np.mean(np.abs(pattern) <= limit) > _FLAT_SHARE
    return np.asarray(below & is_flat & (below.mean() < _MOST_DIPS))


def _bulge(floor: Array) -> tuple[Array, Array]:
    """For each modulation: the line through the floor's ends, and its height above that."""
    level = floor.mean(axis=1)
    x, reach = np.arange(len(level)), max(len(level) // _STRETCHES, 1)
    (x0, y0), (x1, y1) = (
        (np.median(x[end]), np.median(level[end])) for end in (np.s_[:reach], np.s_[-reach:])
    )
    line = y0 + (y1 - y0) * (x - x0) / max(x1 - x0, 1)
    return line, uniform_filter1d(level - line, reach)


def follows_sample(floor: Array, signal: Array) -> bool:
    """Whether the floor rises and falls with the signal above it, and so is part of the sample."""
    bulge, amount = _bulge(floor)[1], np.nansum(signal, axis=1)
    amount = uniform_filter1d(amount, max(len(amount) // _STRETCHES, 1))
    if (
        not (bulge.std() and amount.std())
        or bulge.sum() * signal.shape[1] < _HUMP_SHARE * amount.sum()
    ):
        return False
    return bool(np.corrcoef(bulge, amount)[0, 1] > _HUMP_CORRELATION)


def drift_in(floor: Array, own: Array) -> Array:
    """From the `floor` of a run less its blank, and the run's `own`.

    One that only bulges upward is a hump on a straight line, unless the blank's curve explains it.
    """
    (line, bulge), of_blank = _bulge(floor), _bulge(own - floor)[1]
    more = np.clip(bulge @ of_blank / (of_blank @ of_blank or 1), -1, _MOST_CURVE)
    unexplained = np.linalg.norm(bulge - more * of_blank) > _HUMP_LEFT * np.linalg.norm(bulge)
    return line[:, None] if unexplained and bulge.min() > -_DIP_SHARE * bulge.max() else floor
