"""Inputs for one stage of detection, made without the stages before it."""

import numpy as np

from gcxgc_cli.detection.linking import Links
from gcxgc_cli.detection.slices import Slices
from gcxgc_cli.detection.smoothing import Smoothed


def white(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape).astype(np.float32)


def trace(*peaks, deviation=4.0, length=400):
    """Gaussians (centre, height) along time."""
    time = np.arange(length)
    return sum(height * np.exp(-0.5 * ((time - at) / deviation) ** 2) for at, height in peaks)


def smoothed_as(values, shot=0.0):
    """As if smoothing had given `values`, with a noise of 1 and typical peaks 4 samples wide."""
    values = np.asarray(values, dtype=np.float32)
    padded = np.pad(values, 3, mode="edge")
    curvature = 2 * values - padded[:-6] - padded[6:]
    top_curvature = 2 * (1 - np.exp(-0.5 * (3 / 4) ** 2))
    return Smoothed(values, curvature, np.ones_like(values), 1.0, 1.0, shot, top_curvature, 4.0)


def slices_at(index, height=1000.0, *, own=None, significance=None, width=4.0):
    """With a noise of 1, so that a slice's significance is its own height unless given."""
    own = height if own is None else own
    significance = own if significance is None else significance
    columns = (height, own, significance, 1.0, width)
    return Slices(np.asarray(index), *(np.full(len(index), c, dtype=float) for c in columns))


def chain(heights, **options):
    """One slice in each modulation of 100 samples, each linked to the next."""
    own = np.arange(len(heights))
    links = Links(own - 1, np.append(own[1:], -1))
    return slices_at(50 + 100 * own, heights, **options), links
