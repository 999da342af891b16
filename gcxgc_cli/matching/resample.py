"""The reference on the analyzed run's grid."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.matching.transform import Transform
from gcxgc_cli.model import Array, Axes

_OFF_IMAGE = -9
"""The pixel coordinate of a time with no inverse, since NaN cannot be an index."""
_PIXEL_DECIMALS = 7
"""Rounding errors must not push a pixel that maps onto itself off the image."""
_PROBES = 32
"""So many modulations show which rows receive what has left a neighbouring one."""


@dataclass(frozen=True, eq=False)
class _Arrivals:
    """Where in the reference some rows of the analyzed image come from."""

    rows: slice
    x: Array
    y: Array
    area: Array | float
    """The factor by which the transform enlarges areas."""

    def bilinear(self, image: Array) -> tuple[Array, Array]:
        """The values, with zero past the ends of a modulation; and the share that is not past."""
        modulations, samples = image.shape
        padded = np.pad(np.pad(image, ((1, 1), (0, 0)), constant_values=np.nan), ((0, 0), (1, 1)))
        x, y = self.x.clip(-1, modulations), self.y.clip(-1, samples)
        across, along = x - np.floor(x), y - np.floor(y)
        first = ((np.floor(x) + 1) * (samples + 2) + np.floor(y) + 1).astype(np.int64)

        def column(start: Array) -> Array:
            return _between(padded.take(start), padded.take(start + (along > 0)), along)

        values = _between(column(first), column(first + (samples + 2) * (across > 0)), across)
        return values, np.minimum(np.minimum(y + 1, samples - y), 1)


@dataclass(frozen=True, eq=False)
class Resampler:
    """Each reference sample lands once; past the end of a modulation, in the next one.

    So a transform that compresses the second column leaves rows empty, and under one that
    stretches it some rows get the signal of two modulations.
    """

    shape: tuple[int, int]
    arrivals: list[_Arrivals]
    periods: float
    """The analyzed run's over the reference's. A longer period collects taller slices."""

    @classmethod
    def between(cls, reference: Axes, analyzed: Axes, transform: Transform) -> "Resampler":
        def arriving(turn: int, modulations: slice, rows: slice) -> _Arrivals:
            minutes = analyzed.minutes(np.arange(analyzed.modulations)[modulations] - turn)[:, None]
            seconds = analyzed.seconds(np.arange(analyzed.samples)[rows] + turn * analyzed.samples)
            reference_minutes, reference_seconds, area = transform.invert(minutes, seconds)
            x, y = reference.x(reference_minutes), reference.y(reference_seconds)
            x, y = (np.nan_to_num(v, nan=_OFF_IMAGE).round(_PIXEL_DECIMALS) for v in (x, y))
            return _Arrivals(rows, x, y, np.where(area > 0, area, 1))

        arrivals, every = [], np.s_[:]
        probes = np.s_[:: 1 + analyzed.modulations // _PROBES]
        for turn in (0, 1, -1):
            y = arriving(turn, probes, every).y
            slack = 1 + np.abs(np.diff(y, axis=0)).max(initial=0)
            rows = np.flatnonzero(((y > -slack) & (y < reference.samples + slack)).any(axis=0))
            if len(rows):
                arrivals.append(arriving(turn, every, np.s_[rows[0] : rows[-1] + 1]))
        return cls(analyzed.shape, arrivals, analyzed.period_s / reference.period_s)

    def signal(self, image: Array) -> Array:
        """Scaled so that its integral over time is kept. NaN where the reference has nothing."""
        total, weight = self._sum(image, per_area=True)
        return np.where(weight > 0, total * self.periods, np.nan)

    def level(self, image: Array) -> Array:
        """For what is no amount, such as the background."""
        total, weight = self._sum(image, per_area=False)
        return np.asarray(total / np.where(weight > 0, weight, np.nan))

    def nearest(self, labels: Array) -> Array:
        found, padded = np.zeros(self.shape, labels.dtype), np.pad(labels, 1)
        for part in reversed(self.arrivals):
            x, y = (
                np.rint(place).clip(-1, size).astype(np.int64) + 1
                for place, size in zip((part.x, part.y), labels.shape, strict=True)
            )
            np.copyto(found[:, part.rows], padded[x, y], where=padded[x, y] > 0)
        return found

    def _sum(self, image: Array, per_area: bool) -> tuple[Array, Array]:
        total, weight = np.zeros((2, *self.shape))
        for part in self.arrivals:
            values, share = part.bilinear(np.asarray(image, dtype=np.float64))
            known = np.isfinite(values)
            total[:, part.rows] += np.where(known, values / (part.area if per_area else 1), 0)
            weight[:, part.rows] += share * known
        return total, weight


def _between(low: Array, high: Array, share: Array) -> Array:
    """Overwrites `high`."""
    high -= low
    high *= share
    high += low
    return high
