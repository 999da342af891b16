"""The reference on the analyzed run's grid."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.matching.transform import Transform
from gcxgc_cli.model import Array, Axes

_OFF_IMAGE = -9
"""The pixel coordinate of a time with no inverse, since NaN cannot be an index."""
_PIXEL_DECIMALS = 7
"""Rounding errors must not push a pixel that maps onto itself off the image."""


@dataclass(frozen=True, eq=False)
class Resampler:
    """Where in the reference each analyzed pixel comes from."""

    x: Array
    y: Array
    gain: Array | float
    """Reference pixels in one analyzed pixel. Values scale by it, so that volumes are kept."""

    @classmethod
    def between(cls, reference: Axes, analyzed: Axes, transform: Transform) -> "Resampler":
        minutes = analyzed.minutes(np.arange(analyzed.modulations))[:, None]
        seconds = analyzed.seconds(np.arange(analyzed.samples))
        reference_minutes, reference_seconds, area = transform.invert(minutes, seconds)
        pixels = (analyzed.step_min * analyzed.step_s) / (reference.step_min * reference.step_s)
        x, y = reference.x(reference_minutes), reference.y(reference_seconds)
        for place in (x, y):
            place[np.isnan(place)] = _OFF_IMAGE
            place.round(_PIXEL_DECIMALS, out=place)
        return cls(x, y, pixels / area)

    def bilinear(self, image: Array) -> Array:
        """NaN where the reference has nothing. Past the end of a modulation comes the next."""
        x, y = np.floor(self.x), np.floor(self.y)
        across, along = self.x - x, self.y - y
        rows = image.shape[1]
        flat = np.concatenate([[np.nan], image.ravel(), [np.nan]])
        first = (x * rows + y + 1).astype(np.int64)

        def column(start: Array) -> Array:
            low, high = (flat.take(at, mode="clip") for at in (start, start + (along > 0)))
            return _between(low, high, along)

        return _between(column(first), column(first + rows * (across > 0)), across)

    def nearest(self, labels: Array) -> Array:
        index = (np.rint(self.x) * labels.shape[1] + np.rint(self.y) + 1).astype(np.int64)
        return np.asarray(np.pad(labels.ravel(), 1).take(index, mode="clip"))


def _between(low: Array, high: Array, share: Array) -> Array:
    """Overwrites `high`."""
    high -= low
    high *= share
    high += low
    return high
