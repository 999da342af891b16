"""The statistics of one set of blobs, each computed when it is first asked for."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from gcxgc_cli.config.method import GcColumns
from gcxgc_cli.config.report import Report
from gcxgc_cli.errors import InputError, warn
from gcxgc_cli.measurement.samples import Samples, gather
from gcxgc_cli.measurement.units import Unit
from gcxgc_cli.model import Annotation, Array, Axes, BlobTable, Run
from gcxgc_cli.model.arrays import texts
from gcxgc_cli.model.blobs import UNANNOTATED, Hit
from gcxgc_cli.model.spectra import BlobSpectra, Spectra

Shared = TypeVar("Shared")


def needs_pixels(what: str, way_out: str = "") -> InputError:
    return InputError(
        f"is a peak table, and {what} needs pixels; {way_out}give the run or its raw file"
    )


@dataclass(frozen=True)
class Statistic:
    name: str
    unit: Unit
    meaning: str
    formula: str
    compute: Callable[["Measurements"], Array]
    needs: str = ""
    """The input without which it is empty."""
    from_pixels: bool = True
    """False if an imported table is enough."""
    kind: str = "quantity"
    """Or "id" or "text": those are never subtracted or averaged."""


class Measurements:
    """Rows are in the order of BlobID. `m[name]` is in pixels; `column` converts.

    `catalog.measure` makes one.
    """

    def __init__(
        self,
        catalog: Mapping[str, Statistic],
        source: Run | BlobTable,
        report: Report,
        gc_columns: GcColumns,
    ) -> None:
        self._catalog = catalog
        self.source = source
        self.report = report
        self.gc_columns = gc_columns
        self._cache: dict[Hashable, Any] = {}

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, name: str) -> Array:
        statistic = self._catalog[name]
        if isinstance(self.source, BlobTable) and statistic.from_pixels:
            blank = (
                texts([""] * len(self)) if statistic.kind == "text" else np.full(len(self), np.nan)
            )
            return self.source.columns.get(name, blank)
        return self.shared(statistic.compute)

    def again(self, source: Run | BlobTable) -> "Measurements":
        """Of the same blobs, after what is said about them has changed."""
        new = Measurements(self._catalog, source, self.report, self.gc_columns)
        vars(new).update({k: v for k, v in vars(self).items() if k in ("samples", "spectra")})
        return new

    def spelling(self, name: str) -> str:
        """The statistic's own spelling of a name that has been checked."""
        return next(known for known in self._catalog if known.lower() == name.strip().lower())

    def column(self, name: str, units: str = "time") -> Array:
        """A peak table has its values in time units only."""
        to_time = self._catalog[name].unit.to_time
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

    @property
    def step_s(self) -> float | None:
        """The time between samples; None for a peak table."""
        return self.axes.step_s if isinstance(self.source, Run) else None

    @cached_property
    def samples(self) -> Samples:
        return gather(self.run)

    @property
    def ids(self) -> Array:
        return self.source.ids if isinstance(self.source, BlobTable) else self.samples.ids

    @cached_property
    def spectra(self) -> BlobSpectra | None:
        """In the order of the rows. Those that are not stored are taken from the scans, if any."""
        source = self.source
        known = source.spectra if isinstance(source, BlobTable) else source.blob_set.spectra
        lacking = np.setdiff1d(self.ids, known.ids if known else [])
        if isinstance(source, Run) and source.scans and (len(lacking) or not known):
            try:
                regressed = self._regressed(lacking)
                known = known.plus(regressed) if known else regressed
            except InputError as error:
                # Its total signal is whole, and serves all that does not ask for spectra.
                warn(f"its spectra are not used: {error.cause}")
        return known.of_blobs(self.ids) if known else None

    def _regressed(self, ids: Array) -> BlobSpectra:
        from gcxgc_cli.spectra.extract import blob_spectra

        s = self.samples
        own = np.isin(owner := s.per_sample(s.ids), ids)
        rows = np.searchsorted(ids, owner[own])
        found = blob_spectra(self.run, len(ids), rows, s.index[own], s.value[own])
        return BlobSpectra(ids, found, np.zeros_like(ids))

    def needed_spectra(self, what: str) -> Spectra:
        if self.spectra is None:
            raise InputError(
                f"holds no mass spectra, which {what} needs; give an ANDI-MS, mzML or DATA.MS "
                "file, a run file detected from one, or a table with its Spectra column"
            )
        return self.spectra.spectra

    @cached_property
    def hits(self) -> list[Hit | None]:
        stored = (
            self.source.hits if isinstance(self.source, BlobTable) else self.source.blob_set.hits
        )
        return [stored.get(blob) for blob in self.ids.tolist()]

    @cached_property
    def annotations(self) -> list[Annotation]:
        source = self.source
        stored: Mapping[int, Annotation]
        stored = (
            source.annotations if isinstance(source, BlobTable) else source.blob_set.annotations
        )
        return [stored.get(blob, UNANNOTATED) for blob in self.ids.tolist()]
