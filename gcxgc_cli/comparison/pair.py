"""Two runs side by side: registered, masked and normalized."""

from dataclasses import dataclass

import numpy as np

from gcxgc_cli.comparison.masks import BY_NAME, chosen_blobs, polygon_of
from gcxgc_cli.comparison.normalize import Scaling, find_scaling
from gcxgc_cli.config.method import ComparisonSettings, Mask
from gcxgc_cli.errors import warn
from gcxgc_cli.matching.registration import Registration
from gcxgc_cli.measurement.families.metadata import is_standard
from gcxgc_cli.measurement.measurements import Measurements
from gcxgc_cli.model import Array, Polygon
from gcxgc_cli.model.arrays import take_or_missing


@dataclass(frozen=True, eq=False)
class Rows:
    """A row for each pair and each lone blob; the analyzed run's blobs come first."""

    sides: tuple[Measurements, Measurements]
    """The analyzed run and the reference, in this order everywhere."""
    index: tuple[Array, Array]
    """Each row's place among the blobs of each; −1 for none."""

    def both(self, name: str, units: str = "time") -> tuple[Array, Array]:
        return self.spread(self.sides[0].column(name, units), self.sides[1].column(name, units))

    def spread(self, analyzed: Array, reference: Array) -> tuple[Array, Array]:
        return take_or_missing(analyzed, self.index[0]), take_or_missing(reference, self.index[1])

    def either(self, analyzed: Array, reference: Array) -> Array:
        return np.asarray(
            np.append(analyzed, False)[self.index[0]] | np.append(reference, False)[self.index[1]]
        )


@dataclass(frozen=True, eq=False)
class Selection:
    """What a list of masks covers."""

    polygons: list[Polygon]
    blobs: Array
    """The rows chosen by ID or by a name."""
    rows: Array
    """Those, and the rows whose peak is in a polygon."""


@dataclass(frozen=True, eq=False)
class Comparison:
    registration: Registration
    settings: ComparisonSettings
    rows: Rows
    excluded: Selection
    kept: Selection | None
    shown: Array
    """The rows that the masks leave."""
    scaling: Scaling


def compare_pair(
    reference: Measurements,
    analyzed: Measurements,
    registration: Registration,
    settings: ComparisonSettings,
) -> Comparison:
    pairing = registration.pairing
    partner = np.full(len(analyzed), -1)
    partner[pairing.analyzed] = pairing.reference
    alone = np.setdiff1d(np.arange(len(reference)), pairing.reference)
    index = np.append(np.arange(len(analyzed)), np.full(len(alone), -1)), np.append(partner, alone)
    rows = Rows((analyzed, reference), index)

    own, theirs = (np.column_stack([m.column("PeakI"), m.column("PeakII")]) for m in rows.sides)
    times = np.vstack([own, registration.transform.apply(theirs[alone])])
    period_s = registration.analyzed.period_s
    excluded = _select(settings.exclude, rows, times, period_s)
    kept = _select(settings.keep, rows, times, period_s) if settings.keep else None
    shown = ~excluded.rows & (kept.rows if kept else True)
    if len(shown) and not shown.any():
        warn("the masks leave no blob; their times are in minutes, and then seconds")

    flagged = rows.either(is_standard(analyzed), is_standard(reference))
    scaling = find_scaling(rows.both("Volume"), rows.both("CompoundName"), flagged, shown, settings)
    return Comparison(registration, settings, rows, excluded, kept, shown, scaling)


def _select(masks: tuple[Mask, ...], rows: Rows, times: Array, period_s: float | None) -> Selection:
    polygons = [polygon for mask in masks if (polygon := polygon_of(mask, period_s))]
    blobs = np.zeros(len(times), dtype=bool)
    for mask in masks:
        words = {key: rows.both(column) for key, column in BY_NAME.items()}
        blobs |= chosen_blobs(mask, rows.both("BlobID")[0], words)
    inside = [polygon.contains(times[:, 0], times[:, 1], period_s) for polygon in polygons]
    return Selection(polygons, blobs, np.logical_or.reduce([blobs, *inside]))
