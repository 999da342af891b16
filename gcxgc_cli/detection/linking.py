"""Which slice continues which in the next modulation."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.detection.along_run import quantile_ahead
from gcxgc_cli.detection.slices import Slices
from gcxgc_cli.detection.smoothing import Smoothed
from gcxgc_cli.model import Array

# How far from the expected place a slice may be; any further, it is another compound's.
_ONE_WAY_REACH_WIDTHS = 1.1
# Two slices that are each other's nearest are trusted further.
_MUTUAL_REACH_WIDTHS = 2.2
# Broad peaks have stayed longer in the second column, and drift up to this much more.
_MOST_DRIFT_FACTOR = 2
# Slices of very different heights may be two compounds, and say nothing of drift.
_ALIKE_LOG_RATIO = 1
# The apexes of fainter slices scatter from noise, and not from drift.
_CLEAR_SIGNIFICANCE = 20
# Where compounds drift differently, the reach is this many times their usual miss.
_SCATTER_REACH = 1.6
# The usual miss covers most compounds, but not the chance pairs.
_SCATTER_QUANTILE = 0.85
# So many pairs make that quantile steady.
_PAIRS = 150
# With fewer pairs, one chance pair would set the reach.
_LEAST_PAIRS = 10
# Noise moves an apex by this many widths over its significance.
_APEX_UNCERTAINTY_WIDTHS = 2
# A slice that barely shows must not reach without limit.
_LEAST_APEX_SIGNIFICANCE = 3
# One compound's drift differs from the typical one by up to this share.
_DRIFT_UNCERTAINTY_SHARE = 0.4
# An apex is known only to the nearest sample.
_APEX_ROUNDING_SAMPLES = 0.5
# However broad a slice, it does not link to one in its own modulation.
_REACHES_PER_MODULATION = 3
# Along a tail or a ridge, a slice is within this ratio of the next. On a peak's flank it is not.
_LEVEL_SHARE = 0.7
# In modulations: one compound hides no more.
_LONGEST_BRIDGE = 6


@dataclass(frozen=True, eq=False)
class Links:
    """For each slice, its continuation in the modulation before and after; −1 for none."""

    before: Array
    after: Array


def link_slices(slices: Slices, samples: int, drift: Array, typical_width: Array) -> Links:
    """`drift` and `typical_width` have a value for each modulation."""
    x, modulations = slices.index // samples, len(drift)
    drift, typical_width = drift[x], typical_width[x]
    own = np.arange(len(slices))
    step = samples + drift * np.clip(slices.width / typical_width, 1, _MOST_DRIFT_FACTOR)
    before, after = (_nearest(slices.index, slices.index + side * step) for side in (-1, 1))
    directions = ((-1, before, after), (1, after, before))
    taller_slices = [
        np.where(slices.height[other] > slices.height, other, own) for _, other, _ in directions
    ]
    misses = [
        np.abs(slices.index[other] - slices.index - side * step[taller])
        for (side, other, _), taller in zip(directions, taller_slices, strict=True)
    ]
    # Where compounds drift differently, strong slices of like height show by how much.
    alike = np.abs(np.log(slices.height[after] / slices.height)) < _ALIKE_LOG_RATIO
    clear = (
        (before[after] == own)
        & (after != own)
        & alike
        & (slices.significance > _CLEAR_SIGNIFICANCE)
    )
    scatter = (misses[1] / slices.width[taller_slices[1]])[clear]
    mutual_reach = np.full(len(slices), _MUTUAL_REACH_WIDTHS)
    if len(scatter) > _LEAST_PAIRS:
        usual = quantile_ahead(x[clear], scatter, modulations, _PAIRS, _SCATTER_QUANTILE)[x]
        mutual_reach = np.clip(_SCATTER_REACH * usual, mutual_reach, 2 * mutual_reach)

    found = []
    for (_, other, back), taller, miss in zip(directions, taller_slices, misses, strict=True):
        # The apex of a faint slice is uncertain, and so is the drift of any one compound.
        apex_uncertainty = _APEX_UNCERTAINTY_WIDTHS / np.maximum(
            np.minimum(slices.significance, slices.significance[other]), _LEAST_APEX_SIGNIFICANCE
        )
        reach = np.where(back[other] == own, mutual_reach, _ONE_WAY_REACH_WIDTHS) + apex_uncertainty
        limit = (
            reach * slices.width[taller]
            + _DRIFT_UNCERTAINTY_SHARE * abs(drift)
            + _APEX_ROUNDING_SAMPLES
        )
        found.append(
            np.where(miss <= np.minimum(limit, samples / _REACHES_PER_MODULATION), other, -1)
        )
    return Links(*found)


def bridge_hidden(slices: Slices, links: Links, smoothed: Smoothed, drift: Array) -> Links:
    """Join a tail or a ridge across the modulations in which a taller neighbour hides it."""
    before, after, height = links.before.copy(), links.after.copy(), slices.height
    level = (
        (before >= 0)
        & (height > _LEVEL_SHARE * height[before])
        & (height * _LEVEL_SHARE < height[before])
    )
    for distance in range(2, _LONGEST_BRIDGE + 1):
        ends, starts = np.flatnonzero(level & (after < 0)), np.flatnonzero(before < 0)
        if not (len(ends) and len(starts)):
            break
        origin = slices.index[ends]
        usual_drift = drift[origin // smoothed.samples]
        expected = origin + distance * (smoothed.samples + usual_drift)
        onward = starts[_nearest(slices.index[starts], expected)]
        limit = _ONE_WAY_REACH_WIDTHS * slices.width[
            ends
        ] + distance * _DRIFT_UNCERTAINTY_SHARE * np.abs(usual_drift)
        joined = np.abs(slices.index[onward] - expected) <= limit + _APEX_ROUNDING_SAMPLES
        way = origin + np.arange(1, distance)[:, None] * (slices.index[onward] - origin) // distance
        joined &= smoothed.values[way].min(axis=0) > _LEVEL_SHARE * height[onward]
        joined &= height[onward] * _LEVEL_SHARE < height[ends]
        after[ends[joined]], before[onward[joined]] = onward[joined], ends[joined]
    return Links(before, after)


def _nearest(places: Array, targets: Array) -> Array:
    after = np.minimum(np.searchsorted(places, targets), len(places) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(targets - places[before] < places[after] - targets, before, after)
