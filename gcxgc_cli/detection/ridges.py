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
# A slice up to this many times the level is part of the ridge, which wobbles.
_RIDGE_CONTRAST = 1.5
# A shorter stretch stays with its compound, and does not become a blob.
_LEAST_RIDGE_SLICES = 6


def ridge_levels(slices: Slices, links: Links, deviation1: float) -> Array:
    """The height that each slice's chain keeps up for a long way; 0 if the chain is short."""
    doublings = int(np.ceil(np.log2(_RIDGE_DEVIATIONS * max(deviation1, 1.0))))
    level = np.append(slices.own_height, 0)
    for towards, extreme in ((links.after, np.minimum), (links.before, np.maximum)):
        step = np.append(towards, -1)
        for _ in range(doublings):
            level = extreme(level, level[step])
            step = step[step]
    return np.asarray(np.minimum(level[:-1], slices.own_height))


def part_from_ridges(slices: Slices, links: Links, top: Array, ridge: Array, reach: float) -> Array:
    """Give the stretch of ridge beyond `reach` samples from a compound a blob of its own."""
    own = np.arange(len(slices))
    is_peak = slices.own_height[top] > _PEAK_RIDGE_CONTRAST * ridge[top]
    far = np.abs(slices.index - slices.index[top]) > reach
    allowed = np.where(slices.index[top] < reach, _STARTING_RIDGE_CONTRAST, _RIDGE_CONTRAST)
    on_ridge = (slices.own_height < allowed * ridge) & (far | ~is_peak)
    follows = on_ridge & np.append(on_ridge, False)[links.before]
    stretch = roots_of(np.where(follows, links.before, own))
    long = on_ridge & (np.bincount(stretch, minlength=len(own))[stretch] >= _LEAST_RIDGE_SLICES)
    # A stretch is led by its highest slice, like any other blob.
    members = np.flatnonzero(long)
    members = members[np.argsort(slices.own_height[members], kind="stable")]
    leader = own.copy()
    leader[stretch[members]] = members
    return np.where(long, leader[stretch], top)
