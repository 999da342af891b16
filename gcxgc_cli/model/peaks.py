"""Blob positions: all that matching needs, whether they come from a run, a table or a template."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Peaks:
    ids: Array
    times: Array
    """[n, 2]: first-column minutes and second-column seconds."""
    sizes: Array
    """Volumes. They only decide which peaks are tried first."""
    names: Array
    streaks: Array
    """True for a blob whose apex is no landmark: a streak, or one that a table excludes."""
    pixel: tuple[float, float]
    """Minutes and seconds in one pixel."""
    span: tuple[float, float]
    """Minutes and seconds that the whole run covers."""
    period_s: float | None
    """None if unknown, and then nothing wraps around."""
    phase_s: float | None = None

    @classmethod
    def of_table(
        cls,
        ids: Array,
        times: Array,
        sizes: Array,
        names: Array,
        streaks: Array,
        period_s: float | None,
    ) -> "Peaks":
        """Peaks whose run is not at hand, so that its grid must be told from their times."""
        latest = np.abs(times).max(axis=0, initial=1e-3)
        span = (float(latest[0]), period_s or float(latest[1]))
        # Peak times are multiples of a pixel, so many close ones differ by exactly that.
        steps = [np.diff(np.unique(column)) for column in times.T]
        finest = [
            float(np.min(step[step > 1e-4 * whole], initial=np.inf))
            for step, whole in zip(steps, span, strict=True)
        ]
        modulation_min = period_s / 60 if period_s else float(np.clip(finest[0], 1 / 60, 10 / 60))
        sample_s = float(np.clip(finest[1], span[1] / 2000, span[1] / 100))
        if not period_s and len(ids) >= 30 and 0.7 < latest[1] / (60 * modulation_min) <= 1:
            period_s = float(f"{60 * modulation_min:.3g}")
        return cls(ids, times, sizes, names, streaks, (modulation_min, sample_s), span, period_s)

    def __len__(self) -> int:
        return len(self.ids)
