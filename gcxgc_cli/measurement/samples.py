"""The samples of all blobs in one set of arrays, blob after blob, unwrapped."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gcxgc_cli.model import Array, Run
from gcxgc_cli.model.arrays import first_maxima, group_starts, ranges, ratio


@dataclass(frozen=True, eq=False)
class Samples:
    ids: Array
    starts: Array
    counts: Array
    """For each blob: its BlobID, and where its samples begin and how many they are."""
    wrapped: Array
    index: Array
    """For each sample: its flat place in the image. Within a blob these rise."""
    value: Array
    position: dict[str, Array]
    """The unwrapped x ("I") and y ("II")."""

    def per_sample(self, per_blob: Array) -> Array:
        return np.repeat(per_blob, self.counts)

    def total(self, values: Array) -> Array:
        return self.reduce(np.add, values)

    def reduce(self, operation: np.ufunc, values: Array) -> Array:
        return operation.reduceat(values, self.starts) if len(self.ids) else values

    @cached_property
    def peak(self) -> Array:
        """Which sample is each blob's largest; the earliest of equals."""
        return first_maxima(self.value, self.starts)

    @cached_property
    def volume(self) -> Array:
        return self.total(self.value)

    def weighted_mean(self, values: Array) -> Array:
        return ratio(self.total(values * self.value), self.volume)

    def reaching(self, percent: float) -> Array:
        """Which samples are at least `percent` of their blob's peak."""
        return np.flatnonzero(100 * self.value >= self.per_sample(percent * self.value[self.peak]))

    def owner(self, samples: Array) -> Array:
        return np.searchsorted(self.starts, samples, side="right") - 1


def gather(run: Run) -> Samples:
    rows = run.axes.samples
    signal, labels = run.signal.ravel(), run.blob_set.labels.ravel()
    if not (acquired := np.isfinite(signal)).all():
        labels = labels * acquired
    # Sorting stretches of equal labels is much less work than sorting samples.
    begins = np.unique(np.append(group_starts(labels), np.arange(0, len(labels), rows)))
    lengths = np.diff(begins, append=len(labels))
    order = np.flatnonzero(labels[begins])
    order = order[np.argsort(labels[begins[order]], kind="stable")]
    begins, lengths = begins[order], lengths[order]
    firsts = group_starts(labels[begins])
    starts = (np.cumsum(lengths) - lengths)[firsts]

    index = ranges(begins, lengths)
    counts = np.diff(starts, append=len(index))
    x = np.repeat((begins // rows).astype(np.int32), lengths)
    y = (index - x * np.int64(rows)).astype(np.int32)
    value = signal[index]
    wrapped = np.zeros(len(starts), dtype=bool)
    if len(starts):
        ends = np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)
        for blob in np.flatnonzero((ends[0] == 0) & (ends[1] == rows - 1)):
            own = slice(starts[blob], starts[blob] + counts[blob])
            below = y[own] < _cut(y[own], value[own], rows)
            x[own][below] -= 1
            y[own][below] += rows
            wrapped[blob] = below.any()
    ids = labels[begins[firsts]].astype(np.int64)
    return Samples(ids, starts, counts, wrapped, index, value, {"I": x, "II": y})


def _cut(y: Array, value: Array, rows: int) -> int:
    """The row at which a blob that touches both top and bottom really begins."""
    used = np.flatnonzero(np.bincount(y))
    if len(used) == rows:
        return int(np.argmin(np.bincount(y, value)))
    return int(used[np.argmax(np.diff(used)) + 1])
