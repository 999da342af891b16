"""A scale that shows small and large values together."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.measurement.families.quality import has_flag
from gcxgc_cli.measurement.measurements import Measurements
from gcxgc_cli.model import Array

# No more than this ratio of the top to the knee can be told apart in colour.
_WIDEST = 1e4
# A peak is off the scale if it is so many times as tall as this quantile of the heights. A solvent
# may be many blobs, and in a clean sample a large share of them.
_OFF_SCALE = ((100, 0.9), (3000, 0.5))
# A scale of more knees has ticks at powers of ten only. They are this share of it apart at least.
_MANY_KNEES, _TICK_GAP = 100, 0.06
_LONGEST_TICK = 11


@dataclass(frozen=True)
class Scale:
    """Maps ±top onto ±1: linear up to the `knee`, if there is one, and logarithmic beyond."""

    top: float
    knee: float | None

    @classmethod
    def covering(cls, values: Array, noise: float, logarithmic: bool = True) -> "Scale":
        top = max(float(np.fmax.reduce(np.abs(values), axis=None, initial=0)), 10 * noise)
        return cls.up_to(top, 3 * noise) if logarithmic else cls(top, None)

    @classmethod
    def up_to(cls, top: float, knee: float) -> "Scale":
        return cls(top, float(np.clip(knee, top / _WIDEST, top)))

    def __call__(self, values: Array) -> Array:
        if self.knee is None:
            return values / self.top
        return np.asarray(np.arcsinh(values / self.knee) / np.arcsinh(self.top / self.knee))

    def ticks(self, offset: float = 0.0) -> Array:
        """Round values, for a scale that begins at `offset`."""
        if self.knee is None:
            step = float(f"{self.top / 4:.1g}")
            return np.arange(0, self.top, step)
        powers = 10.0 ** np.arange(np.floor(np.log10(self.knee)), np.log10(self.top) + 1)
        steps = np.outer(powers, (1,) if self.top > _MANY_KNEES * self.knee else (1, 2, 5)).ravel()
        # Above an offset, each is a multiple of its step.
        values = np.unique(np.ceil(offset / steps + 0.5) * steps) if offset else steps
        ticks = [0.0] * (not offset)
        for value in values[values - offset <= self.top]:
            if not ticks or np.diff(self(np.array([ticks[-1], value]) - offset))[0] > _TICK_GAP:
                ticks.append(value)
        return np.array(ticks)


def round_text(value: float) -> str:
    """A tick with its thousands set apart, or as a power of ten if that is too long."""
    text = f"{value:,.10g}".replace(",", "\u2009")
    return text if len(text) <= _LONGEST_TICK else f"{value:.6g}"


def sample_scale(m: Measurements, shown: Array, window: tuple[slice, slice]) -> Scale:
    """Up to the sample's tall peaks. A solvent, or a few far taller peaks, are off the scale."""
    noise = float(np.median(np.nan_to_num(m.run.noise[window]))) or 1e-30
    whole = Scale.covering(shown, noise)
    x, y = (np.arange(size)[part] for size, part in zip(m.axes.shape, window, strict=True))
    is_sample = m["Inclusion"] & ~has_flag(m, "streak") & ~has_flag(m, "saturated")
    heights = m["PeakValue"][is_sample & np.isin(m["PeakI"], x) & np.isin(m["PeakII"], y)]
    if not len(heights):
        return Scale.up_to(whole.top, 3 * noise)
    top = heights[heights <= min(times * np.quantile(heights, q) for times, q in _OFF_SCALE)].max(
        initial=0
    )
    # The tallest peak as it is shown may stand on a hump.
    top = whole.top if whole.top < 2 * top else top
    return Scale.up_to(max(float(top), 10 * noise), 3 * noise)
