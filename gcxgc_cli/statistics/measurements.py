"""The statistics of one set of blobs, each computed when it is first asked for."""

from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from gcxgc_cli.config.method import GcColumns
from gcxgc_cli.config.report import Report
from gcxgc_cli.errors import InputError
from gcxgc_cli.model import Annotation, Array, Axes, BlobTable, Run
from gcxgc_cli.model.arrays import texts
from gcxgc_cli.model.blobs import UNANNOTATED
from gcxgc_cli.statistics.catalog import STATISTICS
from gcxgc_cli.statistics.samples import Samples, gather

Shared = TypeVar("Shared")


def needs_pixels(what: str, way_out: str = "") -> InputError:
    return InputError(
        f"is a peak table, and {what} needs pixels; {way_out}give the run or its raw file"
    )


class Measurements:
    """Rows are in the order of BlobID. `m[name]` is in pixels; `column` converts."""

    def __init__(
        self,
        source: Run | BlobTable,
        report: Report | None = None,
        gc_columns: GcColumns | None = None,
    ) -> None:
        self.source = source
        self.report = report or Report()
        self.gc_columns = gc_columns or GcColumns()
        self._cache: dict[Hashable, Any] = {}

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, name: str) -> Array:
        statistic = STATISTICS[name]
        if isinstance(self.source, BlobTable) and statistic.from_pixels:
            blank = (
                texts([""] * len(self)) if statistic.kind == "text" else np.full(len(self), np.nan)
            )
            return self.source.columns.get(name, blank)
        return self.shared(statistic.compute)

    def column(self, name: str, units: str = "time") -> Array:
        """A peak table has its values in time units only."""
        to_time = STATISTICS[name].unit.to_time
        if to_time is None:
            return self[name]
        if isinstance(self.source, Run):
            return to_time(self[name], self.axes) if units == "time" else self[name]
        if units != "time":
            raise needs_pixels("--units pixel")
        return self[name]

    def shared(self, compute: Callable[..., Shared], *arguments: Hashable) -> Shared:
        """`compute(self, *arguments)`, worked out once."""
        key = (compute, *arguments)
        if key not in self._cache:
            self._cache[key] = compute(self, *arguments)
        result: Shared = self._cache[key]
        return result

    @property
    def run(self) -> Run:
        if not isinstance(self.source, Run):
            raise needs_pixels("this")
        return self.source

    @property
    def axes(self) -> Axes:
        return self.run.axes

    @cached_property
    def samples(self) -> Samples:
        return gather(self.run)

    @property
    def ids(self) -> Array:
        return self.source.ids if isinstance(self.source, BlobTable) else self.samples.ids

    @cached_property
    def annotations(self) -> list[Annotation]:
        source = self.source
        stored: Mapping[int, Annotation]
        stored = (
            source.annotations if isinstance(source, BlobTable) else source.blob_set.annotations
        )
        return [stored.get(blob, UNANNOTATED) for blob in self.ids.tolist()]
