"""From slices to samples: how far each slice reaches along time."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.detection.slices import Slices
from gcxgc_cli.detection.smoothing import Smoothed
from gcxgc_cli.model import Array
from gcxgc_cli.model.arrays import first_maxima, ranges

# A slice ends where the smoothed signal falls to this many times its noise.
_FOOT_SNR = 1.3
# Even the faintest slice may reach this far, which holds 99% of a Gaussian.
_EXTENT_WIDTHS = 2.5
# An exponential tail goes on this much further for each factor e of height.
_TAIL_WIDTHS = 2
# A small peak on a tail takes only this much of it.
_RIDER_WIDTHS = 2.5
# A valley ends a slice only after it has fallen by this share; higher ones are noise.
_VALLEY_FALL_SHARE = 0.7
# Neighbours nearer in height than this are parted at their valley.
_RIDER_HEIGHT_RATIO = 4
# A slice that starts lower than this share of its height is clear of the tail.
_RIDER_BASE_SHARE = 0.4
# More than the logarithm of any ratio of heights, so that no group sees the one before.
_GROUP_LOG_OFFSET = 200


@dataclass(frozen=True, eq=False)
class Outlines:
    labels: Array
    """Flat: each sample's blob."""
    slices: Array
    start: Array
    end: Array
    """The slices that are in a blob, and where each runs."""


def paint(smoothed: Smoothed, every_slice: Slices, every_number: Array) -> Outlines:
    """`every_number` has each slice's blob, or 0 for none."""
    kept = np.flatnonzero(every_number)
    slices, numbers = every_slice.take(kept), every_number[kept]
    low = smoothed.values <= _FOOT_SNR * smoothed.noise
    changes = np.flatnonzero(np.diff(low, prepend=True, append=True))
    stretch = np.searchsorted(changes, slices.index, side="right")
    # A tail sinks into the noise later the taller the peak. What goes on beyond is not its own.
    log_snr = np.log(np.maximum(slices.own_height / slices.noise, 1))
    lead = slices.width * (_EXTENT_WIDTHS + np.sqrt(2 * log_snr))
    trail = slices.width * (_EXTENT_WIDTHS + _TAIL_WIDTHS * log_snr)
    start = np.maximum(changes[stretch - 1], slices.index - lead.astype(np.int64))
    end = np.minimum(changes[stretch], slices.index + 1 + trail.astype(np.int64))
    start, end = _stop_at_valleys(smoothed.values, slices, start, end)

    labels = np.zeros(len(low), dtype=np.int32)
    own_start, own_end = _part_neighbours(smoothed, slices.index, start, end)
    rider = _riders(smoothed.values, slices, own_start, own_end)
    if rider.any():
        # A small peak on a tail takes its own width, and the rest of the tail goes on past it.
        main = ~rider
        _fill(
            labels,
            *_part_neighbours(smoothed, slices.index[main], start[main], end[main]),
            numbers[main],
        )
        own_end = np.minimum(
            own_end, slices.index + 1 + (_RIDER_WIDTHS * slices.width).astype(np.int64)
        )
        _fill(labels, own_start[rider], own_end[rider], numbers[rider])
    else:
        _fill(labels, own_start, own_end, numbers)
    return Outlines(labels, kept, own_start, own_end)


def _stop_at_valleys(
    values: Array, slices: Slices, start: Array, end: Array
) -> tuple[Array, Array]:
    """Where the signal rises again at the foot of a slice, the rest belongs to something else."""
    falling = np.concatenate([[True], values[1:] < values[:-1], [False]])
    valleys = np.flatnonzero(falling[:-1] & ~falling[1:])
    before = valleys.take(np.searchsorted(valleys, slices.index) - 1, mode="clip")
    after = valleys.take(np.searchsorted(valleys, slices.index), mode="clip")
    foot = slices.height - _VALLEY_FALL_SHARE * slices.own_height
    stops_before = (values[before] < foot) & (before < slices.index)
    stops_after = (values[after] < foot) & (after > slices.index)
    return (
        np.where(stops_before, np.maximum(start, before), start),
        np.where(stops_after, np.minimum(end, after + 1), end),
    )


def _fill(labels: Array, start: Array, end: Array, numbers: Array) -> None:
    labels[ranges(start, end - start)] = np.repeat(numbers, end - start)


def _part_neighbours(
    smoothed: Smoothed, index: Array, start: Array, end: Array
) -> tuple[Array, Array]:
    """Part overlapping neighbours at the valley, or where a shoulder's flank is flattest."""
    start, end = start.copy(), end.copy()
    pairs = np.flatnonzero(end[:-1] > start[1:])
    left, right = index[pairs], index[pairs + 1]
    lengths = right - left
    between, firsts = ranges(left + 1, lengths), np.cumsum(lengths) - lengths
    values = smoothed.values
    cut = between[first_maxima(-values[between], firsts)]
    no_valley = values[cut] >= np.minimum(values[left + 1], values[right])
    # Between the inflection points, the convex stretch has its flattest slope at the lower end.
    convex = smoothed.curvature[between] < 0
    flattest = between[first_maxima(np.where(convex, -values[between], -np.inf), firsts)]
    cut = np.clip(np.where(no_valley, flattest, cut), start[pairs + 1], end[pairs])
    end[pairs] = start[pairs + 1] = cut
    return start, end


def _riders(values: Array, slices: Slices, start: Array, end: Array) -> Array:
    """Slices that sit on the tail of a much taller one."""
    joined = np.append(False, end[:-1] == start[1:])
    group = np.cumsum(~joined)
    # Offsetting each group of joined slices restarts the running maximum there.
    logarithm = np.log(slices.height.astype(np.float64)) + _GROUP_LOG_OFFSET * group
    dwarfed = np.maximum.accumulate(logarithm) - logarithm > np.log(_RIDER_HEIGHT_RATIO)
    return np.asarray(dwarfed & (values[start] > _RIDER_BASE_SHARE * slices.height))
