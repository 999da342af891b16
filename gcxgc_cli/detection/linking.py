"""Which slice continues which in the next modulation."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.detection.filters import quantile
from gcxgc_cli.detection.slices import Slices
from gcxgc_cli.model import Array

# How far from the expected place a slice may be, in widths. Two slices that are each other's
# nearest are trusted further.
_ONE_WAY_REACH_WIDTHS = 1.1
_MUTUAL_REACH_WIDTHS = 2.2
# The relative scatter of slice heights that a modulator adds, and how many standard errors make
# a bend up or down.
_MODULATOR_SCATTER = 0.04
_BEND_UP_SIGNIFICANCE = 2.0
_BEND_DOWN_SIGNIFICANCE = 2.5


@dataclass(frozen=True, eq=False)
class Links:
    """For each slice, its continuation in the modulation before and after; −1 for none."""

    before: Array
    after: Array


def link_slices(slices: Slices, samples: int, drift: float, typical_width: float) -> Links:
    own = np.arange(len(slices))
    # Broad peaks have stayed longer in the second column, and drift more.
    step = samples + drift * np.clip(slices.width / typical_width, 1, 2)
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
    alike = np.abs(np.log(slices.height[after] / slices.height)) < 1
    clear = (before[after] == own) & (after != own) & alike & (slices.significance > 20)
    scatter = (misses[1] / slices.width[taller_slices[1]])[clear]
    mutual_reach = (
        float(
            np.clip(1.6 * quantile(scatter, 0.85), _MUTUAL_REACH_WIDTHS, 2 * _MUTUAL_REACH_WIDTHS)
        )
        if len(scatter) > 10
        else _MUTUAL_REACH_WIDTHS
    )

    found = []
    for (_, other, back), taller, miss in zip(directions, taller_slices, misses, strict=True):
        # The apex of a faint slice is uncertain, and so is the drift of any one compound.
        apex_uncertainty = 2 / np.maximum(
            np.minimum(slices.significance, slices.significance[other]), 3
        )
        reach = np.where(back[other] == own, mutual_reach, _ONE_WAY_REACH_WIDTHS) + apex_uncertainty
        limit = reach * slices.width[taller] + 0.4 * abs(drift) + 0.5
        found.append(np.where(miss <= np.minimum(limit, samples / 3), other, -1))
    return Links(*found)


def cut_at_shoulders(slices: Slices, links: Links, ridge: Array) -> Links:
    """Break each chain where a second compound makes a shoulder in the first column.

    The logarithm of one compound's slice heights bends down all along, or runs straight in a
    tail. A bend up that is followed by a bend down is another compound.
    """
    own = np.arange(len(slices))
    # A slice that was not found is at most as high as the faintest that can be.
    heights = [
        np.where(i >= 0, slices.height[i], 3 * slices.noise)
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
        & (slices.own_height > 3 * ridge)
    )
    kink &= slices.own_height > 0.6 * slices.height

    before, after = links.before.copy(), links.after.copy()
    for down, up in ((after, before), (before, after)):
        at = np.flatnonzero(kink & (slices.height[up] > slices.height) & (up >= 0) & (down >= 0))
        head = down[at]
        crest = np.minimum(score[head], score[down[head]])
        clear = (
            (crest < -_BEND_DOWN_SIGNIFICANCE)
            & (score[head] < _BEND_UP_SIGNIFICANCE)
            & (slices.significance[head] > 6)
        )
        down[at[clear]] = up[head[clear]] = -1
    return Links(before, after)


def _nearest(places: Array, targets: Array) -> Array:
    after = np.minimum(np.searchsorted(places, targets), len(places) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(targets - places[before] < places[after] - targets, before, after)
