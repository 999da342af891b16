"""The variables and attributes of a netCDF file, whichever flavour it is."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from gcxgc_cli.formats.containers import hdf5
from gcxgc_cli.formats.files import damage_reported
from gcxgc_cli.limits import check_samples
from gcxgc_cli.model import Array

SIGNATURE = b"CDF"


class NetCdf(Protocol):
    def size(self, variable: str) -> int:
        """0 if it is absent."""

    def attribute(self, variable: str | None, name: str) -> Any:
        """Of a variable or, with None, of the file; None if it is absent."""

    def read(self, variable: str, start: int, stop: int) -> Array:
        """That stretch of the variable, flat."""


@dataclass(frozen=True)
class NetCdf4:
    file: Any

    def size(self, variable: str) -> int:
        return int(getattr(hdf5.member(self.file, variable), "size", 0) or 0)

    def attribute(self, variable: str | None, name: str) -> Any:
        return hdf5.attribute(hdf5.member(self.file, variable or "/"), name)

    def read(self, variable: str, start: int, stop: int) -> Array:
        dataset = hdf5.member(self.file, variable)
        check_samples(float(np.prod(dataset.chunks or ())), f"a chunk of {variable}")
        part = tuple(slice(start, stop) if size > 1 else 0 for size in dataset.shape)
        return np.asarray(dataset[part]).ravel()


class NetCdf3:
    """Each read maps the file anew, so that the pages of a large one do not pile up in memory."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._mapped() as file:
            self.sizes = {name: v.data.size for name, v in file.variables.items()}
            self.attributes = {name: dict(v._attributes) for name, v in file.variables.items()}
            self.attributes[None] = dict(file._attributes)

    def size(self, variable: str) -> int:
        return int(self.sizes.get(variable, 0))

    def attribute(self, variable: str | None, name: str) -> Any:
        value = self.attributes[variable].get(name)
        return value.decode(errors="replace") if isinstance(value, bytes) else value

    def read(self, variable: str, start: int, stop: int) -> Array:
        with self._mapped() as file:
            values = np.array(file.variables[variable].data.reshape(-1)[start:stop])
        return values.astype(values.dtype.newbyteorder("="))

    @contextmanager
    def _mapped(self) -> Iterator[Any]:
        from scipy.io import netcdf_file

        class Mapped(netcdf_file):  # type: ignore[misc]
            def __del__(self) -> None:
                """After a failed parse SciPy would warn that arrays still refer to the map."""

        with damage_reported("netCDF"), self.path.open("rb") as raw, warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            file = Mapped(raw, mmap=True)
            yield file
            file.close()
