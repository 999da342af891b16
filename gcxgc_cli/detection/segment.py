"""Segmentation: from a background-free signal to numbered blobs."""

import numpy as np

from gcxgc_cli.detection.linking import cut_at_shoulders, link_slices
from gcxgc_cli.detection.outlines import paint, paint_flanks
from gcxgc_cli.detection.ridges import part_from_ridges, ridge_levels
from gcxgc_cli.detection.shape import PeakShape
from gcxgc_cli.detection.slices import find_slices
from gcxgc_cli.detection.smoothing import smooth
from gcxgc_cli.detection.watershed import drain
from gcxgc_cli.model import Array

# A compound on a ridge keeps the slices within this many deviations of its top.
_COMPOUND_DEVIATIONS = 3
# And this many more, as its top slice is off its centre and its slices drift.
_COMPOUND_MARGIN_MODULATIONS = 1.5


def segment(
    signal: Array, noise: Array, shape: PeakShape, significance: float, split_shoulders: bool
) -> Array:
    """The flat label image, numbered from 1 by falling smoothed peak value."""
    samples = signal.shape[1]
    smoothed = smooth(signal.ravel(), noise.ravel(), shape.deviation2)
    slices = find_slices(smoothed, split_shoulders)
    if len(slices) == 0:
        return np.zeros(signal.size, dtype=np.int32)
    links = link_slices(slices, samples, shape.drift, smoothed.width)
    ridge = ridge_levels(slices, links, shape.deviation1)
    if split_shoulders:
        links = cut_at_shoulders(slices, links, ridge)
    top = drain(slices, links, ridge)
    top = part_from_ridges(
        slices,
        links,
        top,
        ridge,
        (_COMPOUND_DEVIATIONS * shape.deviation1 + _COMPOUND_MARGIN_MODULATIONS) * samples,
    )

    strongest, highest = np.zeros((2, len(slices)), dtype=np.float32)
    np.maximum.at(strongest, top, slices.significance)
    np.maximum.at(highest, top, slices.height)
    blobs = np.flatnonzero(strongest >= significance)
    number_of = np.zeros(len(slices), dtype=np.int32)
    number_of[blobs[np.argsort(-highest[blobs], kind="stable")]] = np.arange(1, len(blobs) + 1)
    numbers = number_of[top]
    if len(blobs) == 0:
        return np.zeros(signal.size, dtype=np.int32)
    labels = paint(smoothed, slices.take(numbers > 0), numbers[numbers > 0])
    paint_flanks(labels, smoothed, slices, links, numbers, samples + shape.drift)
    return labels
