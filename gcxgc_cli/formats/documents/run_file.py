"""The HDF5 run file, which docs/run-file.md specifies."""

import io
import math
from pathlib import Path
from typing import Any

import h5py
import msgspec
import numpy as np

from gcxgc_cli.errors import InputError
from gcxgc_cli.formats.containers.hdf5 import attribute, member, open_hdf5, read_numbers
from gcxgc_cli.limits import MAX_BLOB_ID, check_samples
from gcxgc_cli.model import Annotation, Array, Background, BlobSet, Chromatogram, Run

FORMAT = "gcxgc"
FORMAT_VERSION = 1
_OURS = {
    "/": ("chromatogram", "background", "blobs", "provenance"),
    "/chromatogram": ("intensity",),
    "/background": ("level", "noise"),
    "/blobs": ("labels", "metadata"),
}
_CHUNK = 250_000


class NewerFormatError(InputError):
    """A later release wrote the file, so this one must leave it alone."""


class _Metadata(msgspec.Struct):
    annotations: dict[int, Annotation] = {}
    deleted: tuple[int, ...] = ()
    drawn: tuple[int, ...] = ()
    bridges_gaps: bool = False


def is_run_file(file: Any) -> bool:
    return attribute(file, "format") == FORMAT or isinstance(
        member(file, "chromatogram"), h5py.Group
    )


def read_run(file: Any) -> Run:
    version = attribute(file, "format_version")
    if version is not None and float(version) != FORMAT_VERSION:
        raise NewerFormatError(
            f"has format_version {version}, and this release reads {FORMAT_VERSION}; upgrade gcxgc"
        )
    chromatogram = _chromatogram(file)
    shape = chromatogram.intensity.shape
    background = _background(file, shape) if member(file, "background") else None
    blobs = _blobs(file, shape) if member(file, "blobs/labels") else None
    return Run(chromatogram, background, blobs, read_provenance(file))


def read_provenance(file: Any) -> dict[str, Any]:
    return msgspec.json.decode(_json(file, "provenance"), type=dict[str, Any])


def encode_run(run: Run, others_from: Path | None = None) -> bytes:
    """The file's bytes, with whatever another program has added to `others_from`.

    HDF5 is built in memory because the library does not survive a full disk.
    """
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", libver=("v108", "v110")) as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION)
        _store(file, "chromatogram/intensity", run.chromatogram.intensity)
        file["chromatogram"].attrs.update(
            modulation_period_s=float(run.axes.period_s), start_time_s=float(run.axes.start_s)
        )
        if run.background:
            _store(file, "background/level", run.background.level)
            _store(file, "background/noise", run.background.noise, compress=True)
        if blobs := run.blobs:
            _store(file, "blobs/labels", blobs.labels, compress=True)
            annotations = dict(sorted(blobs.annotations.items()))
            _store_json(
                file,
                "blobs/metadata",
                _Metadata(annotations, blobs.deleted, blobs.drawn, blobs.bridges_gaps),
            )
        _store_json(file, "provenance", run.provenance)
        if others_from:
            with open_hdf5(others_from) as old:
                _copy_others(old, file)
    return buffer.getvalue()


def _chromatogram(file: Any) -> Chromatogram:
    intensity = read_numbers(file, "/chromatogram/intensity")
    if intensity.ndim != 2 or intensity.size == 0:
        raise InputError(
            f"/chromatogram/intensity has the shape {intensity.shape}; "
            "store it as [modulations, samples per modulation]"
        )
    group = member(file, "chromatogram")
    period_s, start_s = (
        attribute(group, "modulation_period_s"),
        attribute(group, "start_time_s") or 0,
    )
    if not (isinstance(period_s, int | float) and 0 < period_s < math.inf):
        raise InputError(
            "/chromatogram needs the attribute modulation_period_s, in seconds above 0"
        )
    if not (isinstance(start_s, int | float) and math.isfinite(start_s)):
        raise InputError("/chromatogram has a start_time_s that is no number; write it in seconds")
    return Chromatogram(intensity, float(period_s), float(start_s))


def _background(file: Any, shape: tuple[int, ...]) -> Background:
    level = read_numbers(file, "/background/level")
    known = member(file, "background/noise")
    noise = read_numbers(file, "/background/noise") if known else np.array(np.nan)
    for name, values in (("level", level), ("noise", noise)):
        sizes = zip(values.shape[::-1], shape[::-1], strict=False)
        if values.ndim > 2 or any(own not in (1, full) for own, full in sizes):
            raise InputError(
                f"/background/{name} has the shape {values.shape}; it must broadcast to {shape}"
            )
    if (noise < 0).any():
        raise InputError("/background/noise is negative; store the standard deviation")
    return Background(level, noise)


def _blobs(file: Any, shape: tuple[int, ...]) -> BlobSet:
    labels = read_numbers(file, "/blobs/labels")
    if labels.shape != shape:
        raise InputError(f"/blobs/labels has the shape {labels.shape}; it must be {shape}")
    in_range = labels.min() >= 0 and int(min(labels.max(), 2.0**62)) <= MAX_BLOB_ID
    if not in_range or (labels.dtype.kind == "f" and (labels % 1).any()):
        raise InputError(f"/blobs/labels must hold whole numbers from 0 to {MAX_BLOB_ID}")
    stored = msgspec.json.decode(_json(file, "blobs/metadata"), type=_Metadata)
    return BlobSet(labels.astype(np.int32), **msgspec.structs.asdict(stored))


def _json(file: Any, name: str) -> bytes:
    dataset = member(file, name)
    if not isinstance(dataset, h5py.Dataset):
        return b"{}"
    check_samples(dataset.size * dataset.dtype.itemsize, name)
    return bytes(dataset[0])


def _store(file: Any, name: str, values: Array, compress: bool = False) -> None:
    if values.ndim == 0:
        file.create_dataset(name, data=values)
        return
    rows = min(len(values), max(_CHUNK * len(values) // values.size, 1))
    squeeze = compress or values.size <= _CHUNK
    options = {"compression": "gzip", "compression_opts": 1, "shuffle": True} if squeeze else {}
    chunks = (-(-len(values) // -(-len(values) // rows)), *values.shape[1:])
    file.create_dataset(name, data=values, chunks=chunks, fletcher32=True, **options)


def _store_json(file: Any, name: str, content: object) -> None:
    text = msgspec.json.encode(content)
    _store(file, name, np.array([text], dtype=h5py.string_dtype("utf-8", len(text))))


def _copy_others(old: Any, new: Any) -> None:
    for group, ours in _OURS.items():
        source = member(old, group)
        if not isinstance(source, h5py.Group) or group not in new:
            continue
        for name in source:
            link = source.get(name, getlink=True)
            if name not in ours:
                if isinstance(link, h5py.HardLink):
                    source.copy(name, new[group])
                else:
                    new[group][name] = link
    for name in ("/", *(f"{group}/{name}" for group, ours in _OURS.items() for name in ours)):
        if (source := member(old, name)) is not None and name in new:
            attrs = new[name].attrs
            attrs.update({key: value for key, value in source.attrs.items() if key not in attrs})
