"""Which slice continues which in the next modulation."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.detection.filters import quantile
from gcxgc_cli.detection.slices import Slices
from gcxgc_cli.model import Array

# How far from the expected place a slice may be; any further, it is another compound's.
_ONE_WAY_REACH_WIDTHS = 1.1
# Two slices that are each other's nearest are trusted further.
_MUTUAL_REACH_WIDTHS = 2.2
# The relative scatter of slice heights that a modulator adds, which is no shoulder.
_MODULATOR_SCATTER = 0.04
# In standard errors. A smaller bend up is noise in a tail.
_BEND_UP_SIGNIFICANCE = 2.0
# Without a bend down this clear after it, a bend up is the start of a tail.
_BEND_DOWN_SIGNIFICANCE = 2.5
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
# A slice that was not found is at most as high as the faintest that can be.
_UNSEEN_SNR = 3
# A ridge's own wobble makes bends too, so a cut needs this many times its level.
_CUT_RIDGE_CONTRAST = 3
# A slice that is mostly a neighbour's flank bends with the neighbour.
_CUT_OWN_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class Links:
    """For each slice, its continuation in the modulation before and after; −1 for none."""

    before: Array
    after: Array


def link_slices(slices: Slices, samples: int, drift: float, typical_width: float) -> Links:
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
    mutual_reach = (
        float(
            np.clip(
                _SCATTER_REACH * quantile(scatter, _SCATTER_QUANTILE),
                _MUTUAL_REACH_WIDTHS,
                2 * _MUTUAL_REACH_WIDTHS,
            )
        )
        if len(scatter) > _LEAST_PAIRS
        else _MUTUAL_REACH_WIDTHS
    )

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


def cut_at_shoulders(slices: Slices, links: Links, ridge: Array) -> Links:
    """Break each chain where a second compound makes a shoulder in the first column.

    The logarithm of one compound's slice heights bends down all along, or runs straight in a
    tail. A bend up that is followed by a bend down is another compound.
    """
    own = np.arange(len(slices))
    heights = [
        np.where(i >= 0, slices.height[i], _UNSEEN_SNR * slices.noise)
        for i in (links.before, own, links.after)
    ]
    log_variances = [(slices.noise / height) ** 2 + _MODULATOR_SCATTER**2 for height in heights]
    bend = np.log(heights[0] / heights[1]) + np.log(heights[2] / heights[1])
    score = np.append(bend / np.sqrt(log_variances[0] + 4 * log_variances[1] + log_variances[2]), 0)
    mutual = [
        (a >= 0) & (b[a] == own)
        for a, b in ((links.before, links.after), (links.after, links.before))
    ]
    kink = (
        mutual[0]
        & mutual[1]
        & (score[:-1] > _BEND_UP_SIGNIFICANCE)
        & (slices.own_height > _CUT_RIDGE_CONTRAST * ridge)
    )
    kink &= slices.own_height > _CUT_OWN_SHARE * slices.height

    before, after = links.before.copy(), links.after.copy()
    for down, up in ((after, before), (before, after)):
        at = np.flatnonzero(kink & (slices.height[up] > slices.height) & (up >= 0) & (down >= 0))
        head = down[at]
        # The bend down may come a slice later. The cut goes at the last of several bends up.
        crest = np.minimum(score[head], score[down[head]])
        clear = (crest < -_BEND_DOWN_SIGNIFICANCE) & (score[head] < _BEND_UP_SIGNIFICANCE)
        down[at[clear]] = up[head[clear]] = -1
    return Links(before, after)


def _nearest(places: Array, targets: Array) -> Array:
    after = np.minimum(np.searchsorted(places, targets), len(places) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(targets - places[before] < places[after] - targets, before, after)
