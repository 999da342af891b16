"""Mass spectra at nominal mass."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gcxgc_cli.model.arrays import Array, group_starts, ranges

MOST_MASS = 5000
BASE_PEAK = 999
# As in AMDIS: the mass defect of large alkanes does not move them up.
_ROUNDING = 0.351
_METHANE = 100
_ION = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?):(\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)")


def nominal(mass: Array) -> Array:
    """0 for a mass that no instrument gives."""
    whole = np.floor(np.nan_to_num(mass).clip(0, MOST_MASS + 1) + _ROUNDING).astype(np.int16)
    return np.where(whole > MOST_MASS, np.int16(0), whole)


@dataclass(frozen=True, eq=False)
class Scans:
    """Consecutive mass spectra, as they were acquired."""

    times_s: Array
    counts: Array
    """For each scan: its time, and how many of the points are its own."""
    mass: Array
    intensity: Array

    @property
    def owner(self) -> Array:
        return np.repeat(np.arange(len(self.counts)), self.counts)


@dataclass(frozen=True, eq=False)
class ScanSource:
    """All scans of a run. They stay in their file, since they may not fit in memory."""

    times_s: Array
    read: Callable[[], Iterator[Scans]]
    stored: bool = False
    """Whether they belong in the run file."""


@dataclass(frozen=True, eq=False)
class Spectra:
    """One after the other, each by rising mass. Every intensity is above zero."""

    counts: Array
    mass: Array
    intensity: Array
    acquired: tuple[int, int] | None = None
    """The lowest and the highest mass that was scanned, if known."""

    @classmethod
    def of(cls, count: int, owner: Array, mass: Array, intensity: Array) -> "Spectra":
        """From points in any order, at any masses. Those of one nominal mass are summed."""
        whole = nominal(mass)
        usable = (whole > 0) & np.isfinite(intensity)
        keys = (owner.astype(np.int64) * (MOST_MASS + 1) + whole)[usable]
        order = np.argsort(keys, kind="stable")
        starts = group_starts(keys[order])
        sums = np.add.reduceat(intensity[usable][order].astype(np.float64), starts)
        owner, whole = np.divmod(keys[order[starts[sums > 0]]], MOST_MASS + 1)
        return cls(np.bincount(owner, minlength=count), whole.astype(np.int16), sums[sums > 0])

    @classmethod
    def listed(cls, pairs: Sequence[Array]) -> "Spectra":
        """From an array of (mass, intensity) rows for each."""
        points = np.concatenate([np.empty((0, 2)), *pairs])
        owner = np.repeat(np.arange(len(pairs)), [len(own) for own in pairs])
        return cls.of(len(pairs), owner, points[:, 0], points[:, 1])

    @classmethod
    def parsed(cls, lines: Sequence[str]) -> "Spectra":
        """From lines such as `73:999 147:520`."""
        return cls.listed([np.array(_ION.findall(line), float).reshape(-1, 2) for line in lines])

    @classmethod
    def joined(cls, parts: Sequence["Spectra"]) -> "Spectra":
        names = ("counts", "mass", "intensity")
        counts, mass, intensity = (np.concatenate([getattr(p, n) for p in parts]) for n in names)
        return cls(counts, mass, intensity, parts[0].acquired)

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, row: int) -> tuple[Array, Array]:
        """Masses and intensities."""
        part = np.s_[self.starts[row] : self.starts[row] + self.counts[row]]
        return self.mass[part], self.intensity[part]

    @cached_property
    def starts(self) -> Array:
        return np.asarray(np.cumsum(self.counts) - self.counts)

    @property
    def owner(self) -> Array:
        return np.repeat(np.arange(len(self)), self.counts)

    @property
    def tallest(self) -> Array:
        """The intensity of each base peak; 0 for an empty spectrum."""
        top = np.zeros(len(self))
        top[self.counts > 0] = np.maximum.reduceat(self.intensity, self.starts[self.counts > 0])
        return top

    @property
    def ranks(self) -> Array:
        """Of each ion in its spectrum: 1 for the base peak."""
        order = np.lexsort((-self.intensity, self.owner))
        ranks = np.empty(len(order), np.int64)
        ranks[order] = 1 + np.arange(len(order)) - np.repeat(self.starts, self.counts)
        return ranks

    def take(self, rows: Array) -> "Spectra":
        """A row of −1 gives an empty spectrum."""
        counts, starts = np.zeros((2, len(rows)), np.int64)
        known = rows >= 0
        counts[known], starts[known] = self.counts[rows[known]], self.starts[rows[known]]
        points = ranges(starts, counts)
        return Spectra(counts, self.mass[points], self.intensity[points], self.acquired)

    def only(self, chosen: Array) -> "Spectra":
        """With the chosen ions alone."""
        counts = np.bincount(self.owner[chosen], minlength=len(self))
        return replace(
            self, counts=counts, mass=self.mass[chosen], intensity=self.intensity[chosen]
        )

    def lines(self) -> list[str]:
        """As `parsed` reads them, scaled to the base peak and rounded."""
        scaled = np.rint(BASE_PEAK * self.intensity / self.tallest[self.owner]).astype(np.int64)
        rounded = replace(self, intensity=scaled).only(scaled > 0)
        return [
            " ".join(f"{m}:{i}" for m, i in zip(*rounded[row], strict=True))
            for row in range(len(self))
        ]


@dataclass(frozen=True, eq=False)
class BlobSpectra:
    """Each intensity is the blob's volume on that ion."""

    ids: Array
    spectra: Spectra
    selective: Array
    """The ion that is most a blob's own. 0 if its spectrum was not fitted, but only regressed."""

    def of_blobs(self, ids: Array) -> "BlobSpectra":
        """Those that it does not hold get an empty spectrum."""
        known = dict(zip(self.ids.tolist(), range(len(self.ids)), strict=True))
        rows = np.array([known.get(blob, -1) for blob in ids.tolist()], dtype=np.int64)
        return BlobSpectra(ids, self.spectra.take(rows), np.append(self.selective, 0)[rows])

    def plus(self, more: "BlobSpectra") -> "BlobSpectra":
        return BlobSpectra(
            np.append(self.ids, more.ids),
            Spectra.joined([self.spectra, more.spectra]),
            np.append(self.selective, more.selective),
        )


@dataclass(frozen=True, eq=False)
class Library:
    """Named spectra: a library's, or the blobs of a run."""

    spectra: Spectra
    fields: Sequence[Mapping[str, str]]
    """For each: `Name`, and any of `BlobID`, `Formula`, `CAS#`, `InChIKey`, `RI` and the times."""

    @classmethod
    def joined(cls, parts: Sequence["Library"]) -> "Library":
        spectra = Spectra.joined([part.spectra for part in parts])
        return cls(spectra, [own for part in parts for own in part.fields])

    def column(self, key: str) -> list[str]:
        return [own.get(key, "") for own in self.fields]

    @cached_property
    def indices(self) -> Array:
        """Each retention index; NaN where there is none."""
        typed = (
            re.sub(r"(?<=^\d)[ ,](?=\d{3}\b)", "", text).replace(",", ".")
            for text in self.column("RI")
        )
        found = [re.match(r"\d+(?:\.\d+)?(?:[eE]\+?\d)?", text) for text in typed]
        values = np.array([float(own[0]) if own else 0 for own in found])
        return np.where(values >= _METHANE, values, np.nan)
