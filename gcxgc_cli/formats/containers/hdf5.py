"""Opening HDF5 safely: nothing outside the file is followed, and nothing huge is read."""

import io
import math
import os
import posixpath
import shutil
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, BinaryIO

import h5py
import numpy as np

from gcxgc_cli.errors import InputError, listing, suggestion
from gcxgc_cli.formats.files import damage_reported, read_bytes
from gcxgc_cli.limits import check_samples
from gcxgc_cli.model import Array

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MOST_LINKS = 16
_LARGEST_USER_BLOCK = 65_536


class _Checked(io.FileIO):
    """A file that checks each heap of strings that is read: HDF5 never returns from a bad one."""

    def readinto(self, buffer: Any) -> int:
        start, count = self.tell(), super().readinto(buffer) or 0
        if count >= 16 and os.pread(self.fileno(), 5, start) == b"GCOL\x01":
            size, at = struct.unpack("<8xQ", os.pread(self.fileno(), 16, start))[0], 16
            while at + 16 <= size:
                index, length = struct.unpack("<H6xQ", os.pread(self.fileno(), 16, start + at))
                step = 16 + -(-length // 8) * 8 if index else length
                if not 0 < step <= size - at:
                    raise OSError("broken heap of strings")
                at += step
        return count


def is_hdf5(path: Path) -> bool:
    """The signature may follow a user block, as in MATLAB's files."""
    start = read_bytes(path, _LARGEST_USER_BLOCK + 8, whole=False) if path.is_file() else b""
    return any(start.startswith(_SIGNATURE, at) for at in (0, *(512 << n for n in range(8))))


@contextmanager
def open_hdf5(path: Path) -> Iterator[Any]:
    # Our own writers never change a file in place, so readers need no lock.
    with damage_reported("HDF5"), _Checked(path) as raw, h5py.File(raw, "r") as file:
        yield file


class _Outlasting(io.RawIOBase):
    """A file that keeps its first failure for later, as HDF5 does not survive a full disk."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._place = descriptor, 0
        self.failure: OSError | None = None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._place = offset + (0, self._place, os.fstat(self._descriptor).st_size)[whence]
        return self._place

    def readinto(self, buffer: Any) -> int:
        count = os.preadv(self._descriptor, [buffer], self._place)
        self._place += count
        return count

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size, self._place = len(rest), self._place + len(rest)
        while len(rest) and not self.failure:
            with self._remembering():
                rest = rest[os.pwrite(self._descriptor, rest, self._place - len(rest)) :]
        return size

    def truncate(self, size: int | None = None) -> int:
        with self._remembering():
            os.ftruncate(self._descriptor, size or 0)
        return size or 0

    @contextmanager
    def _remembering(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error


@contextmanager
def editable(target: BinaryIO, start_from: Path | None) -> Iterator[Any]:
    """A new HDF5 file in `target`, or a copy of another. It is never whole in memory."""
    if "+" not in target.mode:
        # A pipe or a device cannot be read back.
        with TemporaryFile() as scratch:
            with editable(scratch, start_from) as file:
                yield file
            scratch.seek(0)
            shutil.copyfileobj(scratch, target)
        return
    if start_from:
        with start_from.open("rb") as old:
            shutil.copyfileobj(old, target)
        target.flush()
    raw, (mode, newest) = (
        _Outlasting(target.fileno()),
        ("r+", "latest") if start_from else ("w", "v110"),
    )
    try:
        with h5py.File(raw, mode, libver=("v108", newest)) as file:
            yield file
    finally:
        if raw.failure:
            raise raw.failure
    target.seek(0, os.SEEK_END)


def member(file: Any, name: str, links: int = 0) -> Any:
    """The group or dataset at a path, or None."""
    node = file
    for part in filter(None, name.split("/")):
        link = node.get(part, getlink=True) if isinstance(node, h5py.Group) else None
        if link is None:
            return None
        if isinstance(link, h5py.ExternalLink) or links > _MOST_LINKS:
            raise _elsewhere(name)
        if isinstance(link, h5py.SoftLink):
            node = member(file, posixpath.join(node.name, link.path), links + 1)
        else:
            node = node[part]
    if isinstance(node, h5py.Dataset) and (node.is_virtual or node.external):
        raise _elsewhere(name)
    return node


def check_whole(file: Any) -> None:
    """For a file that another library is to open, which would follow links and trust heaps."""
    names: list[str] = []
    file.visit_links(names.append)
    for name in ("/", *names):
        if (node := member(file, name)) is not None:
            for key in node.attrs:
                with suppress(TypeError):
                    node.attrs.get(key)


def read_numbers(file: Any, name: str) -> Array:
    dataset = member(file, name)
    if not isinstance(dataset, h5py.Dataset) or dataset.shape is None:
        raise InputError(f"has no dataset {name!r}; {suggestion(name, dataset_names(file))}")
    if dataset.dtype.kind not in "biuf":
        raise InputError(f"{name} does not hold numbers; store it as integers or floats")
    check_samples(max(math.prod(dataset.shape), math.prod(dataset.chunks or ())), name)
    values = np.asarray(dataset[()])
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def attribute(node: Any, name: str) -> Any:
    """As a plain string or number; None if absent."""
    value = node.attrs.get(name)
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = np.ravel(value)[0]
        # The decimal that was meant: single-precision 0.01 is not 0.01.
        value = float(str(value)) if isinstance(value, np.floating) else np.asarray(value).item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def dataset_names(file: Any) -> list[str]:
    names: list[str] = []
    file.visititems(
        lambda n, node: names.append("/" + n) if isinstance(node, h5py.Dataset) else None
    )
    return names


def foreign(file: Any) -> InputError:
    return InputError(
        "is an HDF5 file, but neither a run file nor ANDI; name its signal with --dataset "
        f"(it holds {listing(dataset_names(file)) or 'no datasets'})"
    )


def _elsewhere(name: str) -> InputError:
    return InputError(
        f"{name} is a link to data outside this file, which is not followed; copy the data in"
    )
