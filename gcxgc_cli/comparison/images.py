"""The images of a comparison, on the analyzed run's grid. NaN is masked, or not in both runs.

After Hollingsworth et al., J. Chromatogr. A 1105 (2006) 51, section 3.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gcxgc_cli.comparison.pair import Comparison, Selection
from gcxgc_cli.comparison.sides import Sides
from gcxgc_cli.detection.filters import box_extreme
from gcxgc_cli.matching.resample import Resampler
from gcxgc_cli.measurement.landmarks import peak_width
from gcxgc_cli.model import Array, Axes

QUOTIENTS = ("ratio", "fuzzy-ratio", "percentage")


def fuzzy_difference(reference: Array, analyzed: Array, reach: tuple[int, int]) -> Array:
    """How far each image lies outside the range that the other takes nearby; the larger counts."""

    def outside(one: Array, other: Array) -> Array:
        low, high = box_extreme(other, reach, np.fmin), box_extreme(other, reach, np.fmax)
        return np.asarray(one - np.minimum(np.maximum(one, low), high))

    forward, backward = outside(analyzed, reference), outside(reference, analyzed)
    return np.where(np.abs(forward) >= np.abs(backward), forward, -backward)


@dataclass(frozen=True, eq=False)
class Images:
    comparison: Comparison

    @property
    def axes(self) -> Axes:
        return self.comparison.rows.sides.analyzed.axes

    @cached_property
    def resampler(self) -> Resampler:
        reference = self.comparison.rows.sides.reference
        return Resampler.between(reference.axes, self.axes, self.comparison.registration.transform)

    @cached_property
    def labels(self) -> Sides[Array]:
        reference, analyzed = (m.run.blob_set.labels for m in self.comparison.rows.sides)
        return Sides(self.resampler.nearest(reference), analyzed)

    @cached_property
    def runs(self) -> Sides[Array]:
        """The two signals, the reference's transformed and scaled."""
        c = self.comparison
        reference, analyzed = (m.run.signal for m in c.rows.sides)
        reference = self.resampler.signal(reference) * c.scaling.factor
        null = np.isnan(reference) | np.isnan(analyzed) | self._covered(c.excluded)
        if c.kept:
            null |= ~self._covered(c.kept)
        return Sides(np.where(null, np.nan, reference), np.where(null, np.nan, analyzed))

    @cached_property
    def noise(self) -> float:
        """A typical value, below which colours should not tell pixels apart."""
        run = self.comparison.rows.sides.analyzed.run
        noise = float(np.median(np.nan_to_num(run.noise[::7, ::7])))
        return noise or 1e-4 * float(np.nan_to_num(np.abs(self.runs.analyzed)).max()) or 1.0

    @cached_property
    def reach(self) -> tuple[int, int]:
        """Half the fuzzy window, in pixels."""
        settings, axes = self.comparison.settings, self.axes
        given = settings.fuzzy_window1_min, settings.fuzzy_window2_s
        typical = np.mean([peak_width(m) for m in self.comparison.rows.sides], axis=0)
        pixels = np.array([t if g is None else g for g, t in zip(given, typical, strict=True)])
        one, two = np.minimum(pixels / (axes.step_min, axes.step_s) / 2 + 1e-9, axes.shape).astype(
            int
        )
        return max(int(one), given[0] is None), max(int(two), given[1] is None)

    @cached_property
    def _fuzzy(self) -> Array:
        return fuzzy_difference(self.runs.reference, self.runs.analyzed, self.reach)

    def values(self, method: str) -> Array:
        """The numbers behind an image. A quotient of noise means nothing, so it is NaN."""
        reference, analyzed = self.runs
        if method not in QUOTIENTS:
            return self._fuzzy if "fuzzy" in method else np.asarray(analyzed - reference)
        floor = 3 * self.noise
        if method == "fuzzy-ratio":
            logarithms = (np.log(np.maximum(run, floor)) for run in self.runs)
            quotient = np.exp(fuzzy_difference(next(logarithms), next(logarithms), self.reach))
        else:
            quotient = np.maximum(analyzed, floor) / np.maximum(reference, floor)
        quotient[(analyzed < floor) & (reference < floor)] = np.nan
        return np.asarray(100 * (quotient - 1) if method == "percentage" else quotient)

    def _covered(self, selection: Selection) -> Array:
        covered = np.zeros(self.axes.shape, dtype=bool)
        for polygon in selection.polygons:
            covered |= polygon.mask(self.axes)
        if selection.blobs.any():
            for labels, ids in zip(self.labels, self.comparison.rows.both("BlobID"), strict=True):
                covered |= np.isin(
                    labels, np.nan_to_num(ids[selection.blobs], nan=-1).astype(np.int64)
                )
        return covered
