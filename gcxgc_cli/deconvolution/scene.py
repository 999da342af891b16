"""The run as the fit sees it: one row of bins, each with its uncertainty."""

from dataclasses import dataclass, replace

import numpy as np

from gcxgc_cli.detection.filters import running_extreme
from gcxgc_cli.model import Array

# A peak's deviation in bins. More would only cost time.
BINS_PER_DEVIATION = 1.7
# Neighbouring samples mostly correlate, so a bin is taken to be this much noisier than white noise.
_CORRELATION = 1.3
# Within so many deviations of a top, a shape's misfit is at least that of this share of it.
# Otherwise the foot of a peak, where no formula is right, would decide the fit.
_FLANK_REACH, _FLANK_SHARE = (1.5, 3), 0.3
# A ridge is measured between so many first-column deviations before and after a place.
_RIDGE_REACH = (5, 13)
# A lower ridge is noise.
_RIDGE_SNR = 2.0


@dataclass(frozen=True, eq=False)
class Scene:
    samples: int
    step: int
    signal: Array
    noise: Array
    """Of a bin's mean; infinite where the bin is not to be fitted."""
    nearby: Array
    """The signal that a shape's misfit goes with at each bin."""

    @classmethod
    def of(cls, signal: Array, noise: Array, usable: Array, widths: tuple[float, float]) -> "Scene":
        step = max(int(widths[1] / BINS_PER_DEVIATION), 1)

        def binned(image: Array) -> Array:
            flat = image.ravel()[: image.size // step * step]
            return np.asarray(flat.reshape(-1, step).mean(axis=1, dtype=np.float32))

        means = binned(np.nan_to_num(signal))
        of_mean = binned(np.where(usable, noise, np.inf)) * np.float32(_CORRELATION / step**0.5)
        scene = cls(signal.shape[1], step, means, of_mean, np.abs(means))
        wide = running_extreme(scene.nearby, round(_FLANK_REACH[1] * widths[1] / step), np.maximum)
        reach = round(_FLANK_REACH[0] * widths[0] + 0.5)
        wide = np.maximum.reduce([scene.moved(wide, lag) for lag in range(-reach, reach + 1)])
        beside = running_extreme(scene.nearby, 1, np.maximum)
        return replace(scene, nearby=np.maximum(beside, np.float32(_FLANK_SHARE) * wide))

    def weight(self, misfit: float) -> Array:
        return np.asarray(1 / np.hypot(self.noise, np.float32(misfit) * self.nearby))

    def bin_of(self, x: Array, y: Array) -> Array:
        place = (np.rint(x) * self.samples + y) // self.step
        return np.asarray(place.clip(0, len(self.signal) - 1), dtype=np.int64)

    def moved(self, values: Array, modulations: int, drift: float = 0.0) -> Array:
        """At each bin, the value so many modulations later; 0 beyond the run."""
        shift = round(modulations * (self.samples + drift) / self.step)
        moved, kept = np.zeros_like(values), max(len(values) - abs(shift), 0)
        if shift >= 0:
            moved[:kept] = values[shift : shift + kept]
        else:
            moved[len(values) - kept :] = values[:kept]
        return moved

    def ridge(self, rest: Array, width1: float, noise: Array) -> Array:
        """What the `rest` keeps up both before and after each bin: bleed, or another's tail."""
        lags = np.rint(width1 * np.linspace(*_RIDGE_REACH, 3)).astype(int).tolist()
        before, after = (
            _middle(*(self.moved(rest, side * lag) for lag in lags)) for side in (-1, 1)
        )
        level = np.sqrt(np.maximum(before, 0) * np.maximum(after, 0))
        return np.where(np.minimum(before, after) > _RIDGE_SNR * noise, level, np.float32(0))


def _middle(a: Array, b: Array, c: Array) -> Array:
    return np.asarray(np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c)))
