"""Which slice continues which in the next modulation."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.detection.filters import quantile
from gcxgc_cli.detection.slices import Slices
from gcxgc_cli.model import Array

# How far from the expected place a slice may be, in widths. Two slices that are each other's
# nearest are trusted further.
_NEAR = 1.1
_FAR = 2.2
# The relative scatter of slice heights that a modulator adds, and how many standard errors make
# a bend up or down.
_UNEVEN = 0.04
_KINK = 2.0
_CREST = 2.5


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
    ways = ((-1, before, after), (1, after, before))
    leads = [np.where(slices.height[other] > slices.height, other, own) for _, other, _ in ways]
    misses = [
        np.abs(slices.index[other] - slices.index - side * step[lead])
        for (side, other, _), lead in zip(ways, leads, strict=True)
    ]
    # Where compounds drift differently, strong slices of like height show by how much.
    alike = np.abs(np.log(slices.height[after] / slices.height)) < 1
    clear = (before[after] == own) & (after != own) & alike & (slices.significance > 20)
    scatter = (misses[1] / slices.width[leads[1]])[clear]
    far = (
        float(np.clip(1.6 * quantile(scatter, 0.85), _FAR, 2 * _FAR)) if len(scatter) > 10 else _FAR
    )

    found = []
    for (_, other, back), lead, miss in zip(ways, leads, misses, strict=True):
        # The apex of a faint slice is uncertain, and so is the drift of any one compound.
        faint = 2 / np.maximum(np.minimum(slices.significance, slices.significance[other]), 3)
        reach = np.where(back[other] == own, far, _NEAR) + faint
        limit = reach * slices.width[lead] + 0.4 * abs(drift) + 0.5
        found.append(np.where(miss <= np.minimum(limit, samples / 3), other, -1))
    return Links(*found)


def cut_at_shoulders(slices: Slices, links: Links, ridge: Array) -> Links:
    """Break each chain where a second compound makes a shoulder in the first column.

    The logarithm of one compound's slice heights bends down all along, or runs straight in a
    tail. A bend up that is followed by a bend down is another compound.
    """
    own = np.arange(len(slices))
    # A slice that was not found is at most as high as the faintest that can be.
    three = [
        np.where(i >= 0, slices.height[i], 3 * slices.noise)
        for i in (links.before, own, links.after)
    ]
    doubts = [(slices.noise / height) ** 2 + _UNEVEN**2 for height in three]
    bend = np.log(three[0] / three[1]) + np.log(three[2] / three[1])
    score = np.append(bend / np.sqrt(doubts[0] + 4 * doubts[1] + doubts[2]), 0)
    mutual = [
        (a >= 0) & (b[a] == own)
        for a, b in ((links.before, links.after), (links.after, links.before))
    ]
    kink = mutual[0] & mutual[1] & (score[:-1] > _KINK) & (slices.own_height > 3 * ridge)
    kink &= slices.own_height > 0.6 * slices.height

    before, after = links.before.copy(), links.after.copy()
    for down, up in ((after, before), (before, after)):
        at = np.flatnonzero(kink & (slices.height[up] > slices.height) & (up >= 0) & (down >= 0))
        head = down[at]
        crest = np.minimum(score[head], score[down[head]])
        clear = (crest < -_CREST) & (score[head] < _KINK) & (slices.significance[head] > 6)
        down[at[clear]] = up[head[clear]] = -1
    return Links(before, after)


def _nearest(places: Array, targets: Array) -> Array:
    after = np.minimum(np.searchsorted(places, targets), len(places) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(targets - places[before] < places[after] - targets, before, after)
