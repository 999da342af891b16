"""Sets of blobs, with pixels or without, and what people say about them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

import numpy as np

from gcxgc_cli.model.arrays import Array, Table

Setter = Literal["person", "template"]


@dataclass(frozen=True)
class Annotation:
    name: str = ""
    group: str = ""
    constellation: str = ""
    included: bool = True
    is_standard: bool = False
    standard_choice: int = 0
    """The BlobID of the standard chosen for this blob; 0 for the nearest."""
    from_template: bool = False
    """Whether a template set all of it. It speaks for the fields that `set_by` does not list."""
    set_by: Mapping[str, Setter] = field(default_factory=dict)

    @property
    def setters(self) -> dict[str, Setter]:
        """Who set each field that anyone has set, even to its default."""
        unlisted: Setter = "template" if self.from_template else "person"
        said = [name for name in _SAID if getattr(self, name) != getattr(UNANNOTATED, name)]
        return {**dict.fromkeys(said, unlisted), **self.set_by}

    def set(self, setter: Setter, **values: Any) -> "Annotation":
        """A template leaves alone what a person set."""
        setters = self.setters
        if setter == "template":
            values = {name: v for name, v in values.items() if setters.get(name) != "person"}
        if not values:
            return self
        setters |= dict.fromkeys(values, setter)
        by_template = "person" not in setters.values()
        return replace(self, **values, from_template=by_template, set_by=setters)

    @property
    def personal(self) -> "Annotation":
        """Without what a template set."""
        own = {name: getattr(self, name) for name, by in self.setters.items() if by == "person"}
        return UNANNOTATED.set("person", **own)


_SAID = [f.name for f in fields(Annotation) if f.name not in ("from_template", "set_by")]
UNANNOTATED = Annotation()


@dataclass(frozen=True, eq=False)
class Shares:
    """An entry for each sample and each blob that has a part of it, in the order of the samples."""

    sample: Array
    """Its flat place in the image."""
    blob: Array
    share: Array
    fitted: Array
    """The signal that the blob's fitted shape has there."""

    def take(self, chosen: Array) -> "Shares":
        return Shares(*(getattr(self, f.name)[chosen] for f in fields(self)))


@dataclass(frozen=True, eq=False)
class BlobSet:
    labels: Array
    """The BlobID of each sample, 0 for none."""
    annotations: Mapping[int, Annotation] = field(default_factory=dict)
    deleted: tuple[int, ...] = ()
    drawn: tuple[int, ...] = ()
    """IDs that someone deleted, or added from a polygon. An ID is never used twice."""
    bridges_gaps: bool = False
    """True if a lone empty sample counts, with the value that its neighbours give it."""
    shares: Shares | None = None
    """After deconvolution. The labels then give each sample's largest owner."""
    unfitted: tuple[int, ...] = ()
    """The blobs whose fit failed, and which are as they were detected."""

    @property
    def valid_shares(self) -> Shares | None:
        """Without those of deleted blobs, and of the samples that a drawn blob has taken."""
        if self.shares is None or not (self.deleted or self.drawn):
            return self.shares
        taken = np.isin(self.labels.ravel()[self.shares.sample], self.drawn)
        return self.shares.take(~(taken | np.isin(self.shares.blob, self.deleted)))

    @property
    def last_id(self) -> int:
        shared = self.shares.blob.max(initial=0) if self.shares else 0
        return int(max([self.labels.max(), shared, *self.deleted]))


@dataclass(frozen=True, eq=False)
class BlobTable:
    """Blobs from a peak table: positions and volumes, but no pixels."""

    ids: Array
    columns: Table
    """Statistics under their own names, in time units. PeakI and PeakII are always there."""
    annotations: Mapping[int, Annotation]
    period_s: float | None = None
    spectra: Mapping[int, str] = field(default_factory=dict)
    """By BlobID, as ChromaTOF writes them: `73:999 147:520`."""
