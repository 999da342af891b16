"""Shares among the blobs that a report keeps."""

import numpy as np

from gcxgc_cli.measurement.families.quality import has_flag
from gcxgc_cli.measurement.measurements import Measurements, Statistic
from gcxgc_cli.measurement.units import Unit
from gcxgc_cli.model import Array
from gcxgc_cli.model.arrays import ratio


def reported(m: Measurements) -> Array:
    """Which blobs pass the report's filters."""
    report = m.report
    keep = m["Inclusion"] | (report.blobs == "all")
    for name, bounds in report.thresholds.items():
        values = m.column(m.spelling(name), report.units)
        if bounds.min is not None:
            keep &= values >= bounds.min
        if bounds.max is not None:
            keep &= values <= bounds.max
    for flag in report.exclude_flags:
        keep &= ~has_flag(m, flag)
    for flag in report.require_flags:
        keep &= has_flag(m, flag)
    return np.asarray(keep)


def _percent_included(m: Measurements) -> Array:
    volume = np.where(m.shared(reported), m["Volume"], np.nan)
    return ratio(100 * volume, np.nansum(volume))


STATISTICS = [
    Statistic(
        "PercentIncluded",
        Unit("%"),
        "Share of the volume of the blobs that the report keeps",
        "100 × Volume / Σ Volume of those blobs",
        _percent_included,
        from_pixels=False,
    )
]
