"""The reference on the analyzed run's grid."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.matching.transform import Transform
from gcxgc_cli.model import Array, Axes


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
        one, two, area = transform.invert(minutes, analyzed.seconds(np.arange(analyzed.samples)))
        pixels = (analyzed.step_min * analyzed.step_s) / (reference.step_min * reference.step_s)
        # Rounding must not push a pixel that maps onto itself off the image.
        x, y = (
            np.nan_to_num(np.round(v, 7), nan=-9.0) for v in (reference.x(one), reference.y(two))
        )
        return cls(x, y, pixels / area)

    def bilinear(self, image: Array) -> Array:
        """NaN where the reference has nothing. Past the end of a modulation comes the next."""
        x, y = np.floor(self.x), np.floor(self.y)
        across, along = self.x - x, self.y - y
        rows = image.shape[1]
        flat = np.concatenate([[np.nan], image.ravel(), [np.nan]])
        first = (x * rows + y + 1).astype(np.int64)
        step = along > 0

        def column(start: Array) -> Array:
            low = flat.take(start, mode="clip")
            return np.asarray(low + along * (flat.take(start + step, mode="clip") - low))

        left = column(first)
        return np.asarray(left + across * (column(first + rows * (across > 0)) - left))

    def nearest(self, labels: Array) -> Array:
        index = (np.rint(self.x) * labels.shape[1] + np.rint(self.y) + 1).astype(np.int64)
        return np.asarray(np.pad(labels.ravel(), 1).take(index, mode="clip"))
