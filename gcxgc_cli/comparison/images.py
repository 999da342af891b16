"""The images of a comparison, on the analyzed run's grid. NaN is masked, or not in both runs.

After Hollingsworth et al., J. Chromatogr. A 1105 (2006) 51, section 3.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gcxgc_cli.comparison.pair import Comparison, Selection
from gcxgc_cli.detection.filters import box_extreme
from gcxgc_cli.matching.resample import Resampler
from gcxgc_cli.measurement.landmarks import peak_width
from gcxgc_cli.model import Array, Axes


def fuzzy_difference(analyzed: Array, reference: Array, reach: tuple[int, int]) -> Array:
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
        return self.comparison.rows.sides[0].axes

    @cached_property
    def resampler(self) -> Resampler:
        reference = self.comparison.rows.sides[1]
        return Resampler.between(reference.axes, self.axes, self.comparison.registration.transform)

    @cached_property
    def labels(self) -> tuple[Array, Array]:
        own, theirs = (m.run.blob_set.labels for m in self.comparison.rows.sides)
        return own, self.resampler.nearest(theirs)

    @cached_property
    def runs(self) -> tuple[Array, Array]:
        """The analyzed signal, and the reference's, transformed and scaled."""
        c = self.comparison
        own, theirs = (m.run.signal for m in c.rows.sides)
        theirs = self.resampler.bilinear(theirs) * (self.resampler.gain * c.scaling.factor)
        null = np.isnan(own) | np.isnan(theirs) | self._covered(c.excluded)
        if c.kept:
            null |= ~self._covered(c.kept)
        return np.where(null, np.nan, own), np.where(null, np.nan, theirs)

    @cached_property
    def noise(self) -> float:
        """A typical value, below which colours should not tell pixels apart."""
        noise = float(np.median(np.nan_to_num(self.comparison.rows.sides[0].run.noise[::7, ::7])))
        return noise or 1e-4 * float(np.nan_to_num(np.abs(self.runs[0])).max()) or 1.0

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
        return fuzzy_difference(*self.runs, self.reach)

    def values(self, method: str) -> Array:
        """The numbers behind an image. A quotient of noise means nothing, so it is NaN."""
        own, theirs = self.runs
        if "fuzzy" in method:
            return self._fuzzy
        if method not in ("ratio", "percentage"):
            return np.asarray(own - theirs)
        floor = 3 * self.noise
        quotient = np.maximum(own, floor) / np.maximum(theirs, floor)
        quotient[(own < floor) & (theirs < floor)] = np.nan
        return np.asarray(quotient if method == "ratio" else 100 * (quotient - 1))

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
