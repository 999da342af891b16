"""The samples of all blobs in one set of arrays, blob after blob, unwrapped."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gcxgc_cli.model import Array, Run, Shares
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
    share: Array | float
    value: Array
    """The blob's share of the sample, and of its signal."""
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

    def volume_in(self, area: Array) -> Array:
        """Each blob's volume within an area, which is a mask of the image."""
        return self.total(self.value * area.ravel()[self.index])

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
    shares = run.blob_set.valid_shares
    index, owners, share = (
        _shared(labels, shares.take(acquired[shares.sample])) if shares else _whole(labels)
    )
    starts = group_starts(owners)
    counts = np.diff(starts, append=len(index))
    x = (index // rows).astype(np.int32)
    y = (index - x * np.int64(rows)).astype(np.int32)
    value = signal[index] * share
    wrapped = np.zeros(len(starts), dtype=bool)
    if len(starts):
        ends = np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)
        for blob in np.flatnonzero((ends[0] == 0) & (ends[1] == rows - 1)):
            own = slice(starts[blob], starts[blob] + counts[blob])
            below = y[own] < _cut(y[own], value[own], rows)
            x[own][below] -= 1
            y[own][below] += rows
            wrapped[blob] = below.any()
    ids = owners[starts].astype(np.int64)
    return Samples(ids, starts, counts, wrapped, index, share, value, {"I": x, "II": y})


def _whole(labels: Array) -> tuple[Array, Array, Array | float]:
    """The samples in the order of their blobs, those blobs, and their shares."""
    # Sorting stretches of equal labels is much less work than sorting samples.
    begins = group_starts(labels)
    lengths = np.diff(begins, append=len(labels))
    order = np.flatnonzero(labels[begins])
    order = order[np.argsort(labels[begins[order]], kind="stable")]
    begins, lengths = begins[order], lengths[order]
    return ranges(begins, lengths), np.repeat(labels[begins], lengths), 1.0


def _shared(labels: Array, shares: Shares) -> tuple[Array, Array, Array | float]:
    """Likewise. A labelled sample that has no shares is all its blob's."""
    rest = labels.copy()
    rest[shares.sample] = 0
    whole = np.flatnonzero(rest)
    index, owners = np.append(shares.sample, whole), np.append(shares.blob, labels[whole])
    order = np.argsort(owners.astype(np.int64) * len(labels) + index)
    return index[order], owners[order], np.append(shares.share, np.ones(len(whole)))[order]


def _cut(y: Array, value: Array, rows: int) -> int:
    """The row at which a blob that touches both top and bottom really begins."""
    used = np.flatnonzero(np.bincount(y))
    if len(used) == rows:
        return int(np.argmin(np.bincount(y, value)))
    return int(used[np.argmax(np.diff(used)) + 1])
