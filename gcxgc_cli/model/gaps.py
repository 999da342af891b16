"""Lone empty samples, which the samples on either side can stand in for."""

import numpy as np

from gcxgc_cli.model.arrays import Array

_AROUND = np.array([-2, -1, 1, 2])
_CUBIC = np.array([-1, 4, 4, -1]) / 6


def bridge(signal: Array, intensity: Array) -> Array:
    """Fill each from the cubic through two samples on either side, and return the flat indices."""
    flat, at = signal.reshape(-1), np.flatnonzero(np.isnan(intensity).ravel()[2:-2]) + 2
    flat[at] = flat[at[:, None] + _AROUND] @ _CUBIC
    return np.asarray(at[np.isfinite(flat[at])])
