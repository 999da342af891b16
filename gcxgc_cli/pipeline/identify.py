"""The spectra of an input's blobs, and a library's hits for them."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.errors import InputError
from gcxgc_cli.formats.documents import msp
from gcxgc_cli.formats.reader import read_scans
from gcxgc_cli.measurement.measurements import Measurements
from gcxgc_cli.model import Array, BlobTable, Table
from gcxgc_cli.model.arrays import texts
from gcxgc_cli.model.spectra import Library, Spectra
from gcxgc_cli.pipeline.results import InputResult, result_of
from gcxgc_cli.pipeline.stages import Recipe, load
from gcxgc_cli.spectra.extract import blob_spectra
from gcxgc_cli.spectra.search import match_factors, search

_ION = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?):(\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)")


def spectra_of(recipe: Recipe, item: Input) -> InputResult[Library]:
    """Of the included blobs, or of an MSP file's records."""
    if item.path.suffix.lower() in msp.SUFFIXES:
        return InputResult(msp.read_msp(item.path, recipe.method.acquisition.encoding))
    sample = load(item, recipe)
    m = sample.measurements
    spectra, rows = _measured(m, item.path).each(), np.flatnonzero(m["Inclusion"])
    names, minutes, seconds = m["CompoundName"], m.column("PeakI"), m.column("PeakII")
    fields = [
        {
            "Name": names[row] or f"Blob {m.ids[row]}",
            "BlobID": str(m.ids[row]),
            "Run": item.label,
            "PeakI": f"{minutes[row]:.6g}",
            "PeakII": f"{seconds[row]:.6g}",
        }
        for row in rows
    ]
    chosen = Spectra.listed([np.column_stack(spectra[row]) for row in rows])
    return result_of(sample, Library(chosen, fields))


def _measured(m: Measurements, path: Path) -> Spectra:
    if isinstance(table := m.source, BlobTable):
        listed = [_ION.findall(table.spectra.get(blob, "")) for blob in m.ids.tolist()]
        if not any(listed):
            raise InputError("holds no mass spectra; export the table with its Spectra column")
        return Spectra.listed([np.array(ions, dtype=float).reshape(-1, 2) for ions in listed])
    s = m.samples
    return blob_spectra(read_scans(path), m.axes, s.per_sample(np.arange(len(m))), s.index, s.value)


@dataclass(frozen=True)
class IdentifyTask:
    recipe: Recipe
    library: Path


@cache
def _library_at(path: Path, _changed_ns: int) -> Library:
    """Parsed once in each process, and inherited by its workers."""
    return msp.read_msp(path)


def read_library(path: Path) -> Library:
    return _library_at(path.absolute(), path.stat().st_mtime_ns if path.exists() else 0)


def identify(task: IdentifyTask, item: Input) -> InputResult[Table]:
    """A row for each hit. A spectrum that shares no ion with the library has none."""
    found, library = spectra_of(task.recipe, item), read_library(task.library)
    queries = found.value
    hits = search(queries.spectra, library.spectra, task.recipe.method.identification.hits)
    query, rank = np.nonzero(hits.scores > 0)
    rows, asked = hits.rows[query, rank], queries.spectra.each()
    ends, known = np.cumsum(library.spectra.counts), library.spectra

    def spectrum(row: int) -> tuple[Array, Array]:
        part = np.s_[ends[row] - known.counts[row] : ends[row]]
        return known.mass[part], known.intensity[part]

    factors = [match_factors(asked[q], spectrum(row)) for q, row in zip(query, rows, strict=True)]
    match, reverse = np.rint(np.reshape(factors, (-1, 2))).T
    given = zip(queries.column("BlobID"), range(1, len(asked) + 1), strict=True)
    ids = np.array([int(blob[:10]) if blob.isdecimal() else number for blob, number in given], int)
    names = [
        "" if name == f"Blob {blob}" else name
        for name, blob in zip(queries.column("Name"), ids, strict=True)
    ]

    def theirs(key: str) -> Array:
        return texts(library.fields[row].get(key, "") for row in rows)

    return found.with_value(
        {
            "BlobID": ids[query],
            "CompoundName": texts(names)[query],
            "Rank": rank + 1,
            "LibraryName": theirs("Name"),
            "Match": match,
            "ReverseMatch": reverse,
            "Cosine": hits.scores[query, rank].round(4),
            "Formula": theirs("Formula"),
            "CAS": theirs("CAS#"),
            "LibraryRI": theirs("RI"),
        }
    )
