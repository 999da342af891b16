"""Mass spectra at nominal mass."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gcxgc_cli.model.arrays import Array

MOST_MASS = 5000
# As in AMDIS: the mass defect of large alkanes does not move them up.
_ROUNDING = 0.351


def nominal(mass: Array) -> Array:
    return np.floor(mass + _ROUNDING).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Spectra:
    """One after the other, each by rising mass. Every intensity is above zero."""

    counts: Array
    mass: Array
    intensity: Array

    @classmethod
    def of(cls, count: int, owner: Array, mass: Array, intensity: Array) -> "Spectra":
        """From points in any order, at any masses. Those of one nominal mass are summed."""
        whole = nominal(np.nan_to_num(mass).clip(0, MOST_MASS + 1))
        usable = (whole > 0) & (whole <= MOST_MASS) & np.isfinite(intensity)
        keys, which = np.unique((owner * (MOST_MASS + 1) + whole)[usable], return_inverse=True)
        sums = np.bincount(which, intensity[usable], len(keys))
        owner, whole = np.divmod(keys[sums > 0], MOST_MASS + 1)
        return cls(np.bincount(owner, minlength=count), whole, sums[sums > 0])

    @classmethod
    def listed(cls, pairs: Sequence[Array]) -> "Spectra":
        """From an array of (mass, intensity) rows for each."""
        points = np.concatenate([np.empty((0, 2)), *pairs])
        owner = np.repeat(np.arange(len(pairs)), [len(own) for own in pairs])
        return cls.of(len(pairs), owner, points[:, 0], points[:, 1])

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def owner(self) -> Array:
        return np.repeat(np.arange(len(self)), self.counts)

    def each(self) -> list[tuple[Array, Array]]:
        ends = np.cumsum(self.counts).tolist()
        starts = [0, *ends]
        return [(self.mass[a:b], self.intensity[a:b]) for a, b in zip(starts, ends, strict=False)]


@dataclass(frozen=True, eq=False)
class Library:
    """Named spectra: a library's, or the blobs of a run."""

    spectra: Spectra
    fields: Sequence[Mapping[str, str]]
    """For each: `Name`, and any of `BlobID`, `Formula`, `CAS#`, `InChIKey`, `RI` and the times."""

    def column(self, key: str) -> list[str]:
        return [own.get(key, "") for own in self.fields]
