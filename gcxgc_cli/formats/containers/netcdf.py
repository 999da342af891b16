"""The variables and attributes of a netCDF file of any flavour, with its conventions applied."""

import math
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gcxgc_cli.errors import InputError
from gcxgc_cli.formats.containers import hdf5
from gcxgc_cli.formats.containers.netcdf_layout import count_records
from gcxgc_cli.formats.files import damage_reported
from gcxgc_cli.limits import check_samples
from gcxgc_cli.model import Array

CONVENTIONS = {"scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"}
"""Attributes that change what a stored number means."""
_NOT_THREAD_SAFE = threading.RLock()


def is_classic(start: bytes) -> bool:
    return start[:3] == b"CDF" and start[3:4] < b" "


@dataclass(frozen=True)
class NetCdf:
    file: Any
    records: int | None
    """The true length of a classic file's unlimited dimension."""

    def shape(self, name: str) -> tuple[int, ...]:
        variable = self.file[name]
        return tuple(
            self.records if self.records is not None and axis.isunlimited() else len(axis)
            for axis in variable.get_dims()
        )

    def size(self, name: str) -> int:
        """0 if it is absent."""
        try:
            return math.prod(self.shape(name))
        except (IndexError, KeyError, AttributeError):
            return 0

    def attribute(self, variable: str | None, name: str) -> Any:
        """Of a variable or, with None, of the file; None if it is absent."""
        node = self.file[variable] if variable else self.file
        return node.getncattr(name) if name in node.ncattrs() else None

    def read(self, name: str, start: int = 0, stop: int | None = None) -> Array:
        """A stretch of a variable along its long axis, as floats with NaN for no value."""
        values = self._stretch(name, start, stop, interpreted=True)
        kind = np.result_type(values.dtype.newbyteorder("="), np.float32)
        mask = np.ma.getmaskarray(values)
        marks = np.ravel(self.attribute(name, "missing_value"))
        if marks.dtype.kind == "f" and marks.dtype != self.file[name].dtype:
            # The library passes over one that the variable's own type cannot hold exactly.
            raw = self._stretch(name, start, stop, interpreted=False).data
            mask = mask | np.isin(raw, marks.astype(raw.dtype))
        return np.asarray(np.where(mask, kind.type(np.nan), values.data.astype(kind)))

    def is_unwritten(self, name: str, index: int) -> bool:
        """Whether the library's own filler still stands there."""
        import netCDF4

        value = np.ravel(self._stretch(name, index, index + 1, interpreted=False))[-1]
        filler = netCDF4.default_fillvals[value.dtype.str[1:]]
        return bool(value.itemsize > 1 and value == value.dtype.type(filler))

    def _stretch(self, name: str, start: int, stop: int | None, interpreted: bool) -> Any:
        variable, shape = self.file[name], self.shape(name)
        if isinstance(chunks := variable.chunking(), list):
            check_samples(math.prod(chunks), f"a chunk of {name}")
        part = [slice(0, size) for size in shape]
        if stop is not None and shape:
            part[int(np.argmax(shape))] = slice(start, stop)
        else:
            check_samples(math.prod(shape), name)
        if texts := [
            a
            for a in sorted(CONVENTIONS - {"_Unsigned"})
            if isinstance(self.attribute(name, a), str)
        ]:
            raise InputError(f"the {texts[0]} of its {name} is text; store it as a number")
        variable.set_auto_maskandscale(interpreted)
        # Some instruments write a factor of 0 for none.
        variable.set_auto_scale(interpreted and self.attribute(name, "scale_factor") != 0)
        try:
            with warnings.catch_warnings(action="ignore"):
                return np.ma.asarray(variable[tuple(part) or ...])
        except RuntimeError as error:
            if "filter" not in str(error).lower():
                raise
            raise InputError(
                f"its {name} is compressed in a way that is not installed; export it without"
            ) from None


@contextmanager
def open_netcdf(path: Path) -> Iterator[NetCdf]:
    import netCDF4

    with damage_reported("netCDF"), path.open("rb") as raw, _NOT_THREAD_SAFE:
        if is_classic(raw.peek(4)):
            records = count_records(raw)
        else:
            records = None
            with hdf5.open_hdf5(path) as file:
                hdf5.check_whole(file)
        # By descriptor, since the library takes some names for addresses and refuses others.
        with warnings.catch_warnings(action="ignore"):
            dataset = netCDF4.Dataset(f"/dev/fd/{raw.fileno()}")
        with dataset:
            yield NetCdf(dataset, records)
