"""Ridges: column bleed and solvent tails, which go on for many more modulations than a compound."""

import numpy as np

from gcxgc_cli.detection.filters import roots_of
from gcxgc_cli.detection.linking import Links
from gcxgc_cli.detection.slices import Slices
from gcxgc_cli.model import Array

# No compound keeps its height for this many first-column deviations.
_RIDGE_DEVIATIONS = 12
# A top below this many times the ridge's level is its wobble, and no compound.
_PEAK_RIDGE_CONTRAST = 2
# A ridge that is already falling when the run begins starts well above the level it keeps.
_STARTING_RIDGE_CONTRAST = 2.0
# The level is the lowest of many slices, which noise has lowered by at least so many deviations.
_LOWEST_OF_MANY = 1.0
# A slice up to this many times the level is part of the ridge, which wobbles.
_RIDGE_CONTRAST = 1.5
# A shorter stretch stays with its compound, and does not become a blob.
_LEAST_RIDGE_SLICES = 6
# So must one with fewer level slices, which is the flank of a broad peak. A slice is level if its
# logarithm is within so much of that of the one so many before.
_LEAST_LEVEL_SLICES, _LEVEL_CHANGE, _LEVEL_LAG = 2, 0.25, 3
# So many slices before a compound's top are clear of its front.
_ENTRY_SLICES = 8
# A ridge that has this share of its height before a compound too passes beneath it, and is no tail.
_PASSING_SHARE = 0.5
# As a multiple of the compound. A ridge that holds more only happens to begin there.
_LARGEST_TAIL = 1.0


def ridge_levels(slices: Slices, links: Links, deviation1: float) -> Array:
    """The height that each slice's chain keeps up for a long way; 0 if the chain is short."""
    doublings = int(np.ceil(np.log2(_RIDGE_DEVIATIONS * max(deviation1, 1.0))))
    level = np.append(slices.own_height, 0)
    for towards, extreme in ((links.after, np.minimum), (links.before, np.maximum)):
        step = np.append(towards, -1)
        for _ in range(doublings):
            level = extreme(level, level[step])
            step = step[step]
    level = np.minimum(level[:-1], slices.own_height)
    return np.where(level > 0, level + _LOWEST_OF_MANY * slices.noise, 0)


def part_from_ridges(slices: Slices, links: Links, top: Array, ridge: Array, reach: Array) -> Array:
    """Give the stretch of ridge beyond `reach` samples from a compound a blob of its own."""
    own = np.arange(len(slices))
    is_peak = slices.own_height[top] > _PEAK_RIDGE_CONTRAST * ridge[top]
    far = np.abs(slices.index - slices.index[top]) > reach
    allowed = np.where(slices.index[top] < reach, _STARTING_RIDGE_CONTRAST, _RIDGE_CONTRAST)
    on_ridge = (slices.own_height < allowed * ridge) & (far | ~is_peak)
    follows = on_ridge & np.append(on_ridge, False)[links.before]
    stretch = roots_of(np.where(follows, links.before, own))
    long = on_ridge & (np.bincount(stretch, minlength=len(own))[stretch] >= _LEAST_RIDGE_SLICES)
    earlier = own
    for _ in range(_LEVEL_LAG):
        earlier = np.where(follows[earlier], links.before[earlier], earlier)
    change = np.abs(np.log(slices.height / slices.height[earlier]))
    level = (earlier != stretch) & (change < _LEVEL_CHANGE)
    long &= np.bincount(stretch, level, len(own))[stretch] >= _LEAST_LEVEL_SLICES
    # A stretch is led by its highest slice, like any other blob.
    members = np.flatnonzero(long)
    members = members[np.argsort(slices.own_height[members], kind="stable")]
    leader = own.copy()
    leader[stretch[members]] = members
    parted = np.where(long, leader[stretch], top)
    return _with_tails(slices, links, parted, long, np.flatnonzero(long & (stretch == own)), reach)


def _with_tails(
    slices: Slices, links: Links, top: Array, is_ridge: Array, firsts: Array, reach: Array
) -> Array:
    """Give back to a compound the ridge that begins with it, also beyond compounds that sit on it.

    `firsts` are the slices at which the stretches of ridge begin.
    """
    own, firsts = np.arange(len(slices)), firsts[links.before[firsts] >= 0]
    before, height = np.append(links.before, -1), np.append(slices.own_height, 0)
    compound = top[links.before[firsts]]
    ahead, entering = compound, height[compound]
    for _ in range(_ENTRY_SLICES):
        ahead = before[ahead]
        entering = np.minimum(entering, height[ahead])
    # Nothing shows whether a ridge was there before the run began.
    passes = (entering > _PASSING_SHARE * height[firsts]) | (
        slices.index[compound] < reach[compound]
    )
    upstream = own.copy()
    upstream[top[firsts]] = np.where(passes, top[np.where(ahead >= 0, ahead, firsts)], compound)
    source = roots_of(np.where(upstream < own, upstream, own))
    amount = np.bincount(top, slices.height * slices.width, len(own))
    tail = np.bincount(source, amount * (source != own), len(own))
    is_tail = ~is_ridge[source] & (tail[source] < _LARGEST_TAIL * amount[source])
    return np.asarray(np.where(is_tail, source, own)[top])
