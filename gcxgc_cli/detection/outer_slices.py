"""The slices beyond the ends of a compound: hidden in a neighbour's, or too faint to be found."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gcxgc_cli.detection.linking import Links
from gcxgc_cli.detection.outlines import Outlines
from gcxgc_cli.detection.shape import PeakShape
from gcxgc_cli.detection.slices import Slices
from gcxgc_cli.detection.smoothing import Smoothed
from gcxgc_cli.model import Array
from gcxgc_cli.model.arrays import ranges

# A last slice is raised by its neighbour, so the next falls this much faster than a Gaussian's.
_STEEPER = 1.3
# A hidden slice is no more than this share of the one that hides it, or it would have been found.
_MOST_HIDDEN_SHARE = 0.5
# What a compound takes back stays below this share of its top, so that its apex stays its own.
_MOST_HIDDEN_HEIGHT = 0.8
# An outer slice is added where the smoothed signal shows at least this much of its noise.
_FLANK_SNR = 0.5
# It reaches this many widths before its expected apex, and this many after, where it tails.
_FLANK_LEAD_WIDTHS, _FLANK_TRAIL_WIDTHS = 2, 2.5


@dataclass(frozen=True, eq=False)
class Ends:
    """The last slices of compounds in one direction of the first column."""

    slices: Array
    inner: Array
    """The compound's slice before each; −1 if it has only the one."""
    stride: Array
    """The samples from each to where the next is expected."""


def ends_of(
    slices: Slices, links: Links, numbers: Array, samples: int, drift: Array
) -> Iterator[Ends]:
    """`numbers` is 0 for the slices of no blob."""
    number = np.append(numbers, 0)
    for side, onward, inward in ((-1, links.before, links.after), (1, links.after, links.before)):
        ends = np.flatnonzero((numbers > 0) & (number[onward] != numbers))
        inner = np.where(number[inward[ends]] == numbers[ends], inward[ends], -1)
        usual = side * (samples + drift[slices.index[ends] // samples])
        own = slices.index[ends] - slices.index[inner]
        # Two apexes give a compound's own drift only roughly, and a bridge gives several strides.
        known = (inner >= 0) & (np.abs(own - usual) < samples / 2)
        yield Ends(ends, inner, np.where(known, (own + usual) / 2, usual))


def take_back_hidden(
    outlines: Outlines,
    smoothed: Smoothed,
    slices: Slices,
    numbers: Array,
    ends: Ends,
    shape: PeakShape,
) -> None:
    """Where a compound's next slice lies in a neighbour's, cut that much off its near side."""
    last, inner, stride = (part[ends.inner >= 0] for part in (ends.slices, ends.inner, ends.stride))
    place = np.rint(slices.index[last] + stride).astype(np.int64)
    # The logarithms of a Gaussian's slices lie on a parabola.
    bend = np.exp(-_STEEPER / shape.deviation1[slices.index[last] // smoothed.samples] ** 2)
    height = slices.own_height[last] ** 2 / slices.own_height[inner] * bend
    area = height * slices.width[last] * np.sqrt(2 * np.pi)

    host = np.maximum(np.searchsorted(outlines.start, place, side="right") - 1, 0)
    hidden = (place >= outlines.start[host]) & (place < outlines.end[host])
    hidden &= numbers[outlines.slices[host]] != numbers[last]
    last, host, place, area = last[hidden], host[hidden], place[hidden], area[hidden]
    lengths = outlines.end[host] - outlines.start[host]
    at, which = ranges(outlines.start[host], lengths), np.repeat(np.arange(len(host)), lengths)
    amount = np.maximum(smoothed.values[at], 0).astype(np.float64)
    total = np.bincount(which, amount, len(host))
    from_start = np.cumsum(amount) - amount / 2 - (np.cumsum(total) - total)[which]
    apex = slices.index[outlines.slices[host]]
    from_side = np.where((place < apex)[which], from_start, total[which] - from_start)

    top = slices.tallest(numbers)
    taker = numbers[last][which]
    taken = (from_side < np.minimum(area, _MOST_HIDDEN_SHARE * total)[which]) & (at != apex[which])
    taken &= amount < _MOST_HIDDEN_HEIGHT * top[taker]
    outlines.labels[at[taken]] = taker[taken]


def add_faint(
    labels: Array, smoothed: Smoothed, slices: Slices, numbers: Array, ends: Ends
) -> None:
    """Add the slice beyond each end, if anything shows there."""
    centre = np.rint(slices.index[ends.slices] + ends.stride).astype(np.int64)
    shows = (centre >= 0) & (centre < len(labels))
    seen = centre[shows]
    shows[shows] = (smoothed.values[seen] > _FLANK_SNR * smoothed.noise[seen]) & (labels[seen] == 0)
    last, centre = ends.slices[shows], centre[shows]
    width = slices.width[last]
    start = np.maximum(centre - (_FLANK_LEAD_WIDTHS * width).astype(np.int64), 0)
    end = np.minimum(centre + 1 + (_FLANK_TRAIL_WIDTHS * width).astype(np.int64), len(labels))
    at = ranges(start, end - start)
    free = labels[at] == 0
    labels[at[free]] = np.repeat(numbers[last], end - start)[free]
