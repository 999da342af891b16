"""Ridges: column bleed and solvent tails, which go on for many more modulations than a compound."""

import numpy as np

from gcxgc_cli.detection.filters import roots_of
from gcxgc_cli.detection.linking import Links
from gcxgc_cli.detection.slices import Slices
from gcxgc_cli.model import Array


def ridge_levels(slices: Slices, links: Links, deviation1: float) -> Array:
    """The height that each slice's chain keeps up for a long way; 0 if the chain is short."""
    doublings = int(np.ceil(np.log2(12 * max(deviation1, 1.0))))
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
    is_peak = slices.own_height[top] > 2 * ridge[top]
    far = np.abs(slices.index - slices.index[top]) > reach
    # A ridge that is already falling when the run begins starts well above the level it keeps.
    allowed = np.where(slices.index[top] < reach, 2.0, 1.5)
    on_ridge = (slices.own_height < allowed * ridge) & (far | ~is_peak)
    follows = on_ridge & np.append(on_ridge, False)[links.before]
    stretch = roots_of(np.where(follows, links.before, own))
    long = on_ridge & (np.bincount(stretch, minlength=len(own))[stretch] >= 6)
    # A stretch is led by its highest slice, like any other blob.
    members = np.flatnonzero(long)
    members = members[np.argsort(slices.own_height[members], kind="stable")]
    leader = own.copy()
    leader[stretch[members]] = members
    return np.where(long, leader[stretch], top)
