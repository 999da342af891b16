"""Sets of blobs, with pixels or without, and what people say about them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gcxgc_cli.model.arrays import Array, Table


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
    """Set by a template and not edited since, so a template may set it again."""


UNANNOTATED = Annotation()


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


@dataclass(frozen=True, eq=False)
class BlobTable:
    """Blobs from a peak table: positions and volumes, but no pixels."""

    ids: Array
    columns: Table
    """Statistics under their own names, in time units. PeakI and PeakII are always there."""
    annotations: Mapping[int, Annotation]
    period_s: float | None = None
