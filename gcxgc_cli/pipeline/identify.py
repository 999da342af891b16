"""The spectra of an input's blobs, and a library's hits for them."""

import re
from dataclasses import replace

import numpy as np
from msgspec import structs

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.errors import UsageError, note
from gcxgc_cli.formats.documents import msp
from gcxgc_cli.model import Array, Table
from gcxgc_cli.model.arrays import stack, take_rows, texts
from gcxgc_cli.model.spectra import BASE_PEAK, Library
from gcxgc_cli.pipeline.naming import read_library
from gcxgc_cli.pipeline.recipe import Recipe
from gcxgc_cli.pipeline.results import InputResult, result_of
from gcxgc_cli.pipeline.stages import load
from gcxgc_cli.spectra.search import match_factors, search
from gcxgc_cli.spectra.verdict import indices_of


def spectra_of(recipe: Recipe, item: Input) -> InputResult[Library]:
    """Of the included blobs, or of an MSP file's records."""
    if item.path.suffix.lower() in msp.SUFFIXES:
        return InputResult(msp.read_msp(item.path, recipe.method.acquisition.encoding))
    sample = load(item, recipe)
    m = sample.measurements
    spectra = m.needed_spectra("this")
    rows = np.flatnonzero(m["Inclusion"] & (spectra.counts > 0))
    if empty := m["Inclusion"].sum() - len(rows):
        note(
            f"{empty} blobs have no spectrum (too faint, or added without scans), and are left out"
        )
    numbers = {"PeakI": m.column("PeakI"), "PeakII": m.column("PeakII"), "RI": m["RetentionIndex"]}
    fields = [
        {
            "Name": m["CompoundName"][row] or f"Blob {m.ids[row]}",
            "BlobID": str(m.ids[row]),
            "Run": item.label,
            **{key: f"{v[row]:.6g}" for key, v in numbers.items() if np.isfinite(v[row])},
            "MassRange": "-".join(map(str, spectra.acquired or ())),
        }
        for row in rows
    ]
    return result_of(sample, Library(spectra.take(rows), fields))


def ion_table(found: Library) -> Table:
    (ids, names), s = _called(found), found.spectra
    relative = BASE_PEAK * s.intensity / s.tallest[s.owner]
    return {
        "BlobID": ids[s.owner],
        "CompoundName": names[s.owner],
        "Mass": s.mass,
        "Intensity": relative,
    }


def _called(found: Library) -> tuple[Array, Array]:
    """The BlobID of each record, or else its number; and its name, unless that is made up."""
    given = enumerate(found.column("BlobID"), 1)
    ids = np.array([int(blob[:10]) if blob.isdecimal() else number for number, blob in given], int)
    names = zip(found.column("Name"), ids, strict=True)
    return ids, texts("" if name == f"Blob {blob}" else name for name, blob in names)


def check_library(recipe: Recipe) -> None:
    if not recipe.method.identification.library:
        raise UsageError("there is no library to search; give --library L.msp")


def identify(recipe: Recipe, item: Input) -> InputResult[Table]:
    """A row for each hit. A spectrum that shares no ion with the library has none."""
    settings = recipe.method.identification
    # CompoundName is the query's own, and not what this search would call it.
    unnamed = structs.replace(recipe.method, identification=structs.replace(settings, library=()))
    found = spectra_of(replace(recipe, method=unnamed), item)
    # An MSP file may hold the spectra of runs that were scanned differently.
    scanned = np.array(found.value.column("MassRange"), dtype=str)
    parts = [
        _hits(recipe, found.value, np.flatnonzero(scanned == own), own)
        for own in {*scanned} or {""}
    ]
    order = np.argsort(np.concatenate([queries for queries, _ in parts]), kind="stable")
    return found.with_value(take_rows(stack([table for _, table in parts]), order))


def _hits(recipe: Recipe, queries: Library, chosen: Array, scanned: str) -> tuple[Array, Table]:
    """The query of each row, and the rows."""
    settings = recipe.method.identification
    library, ends = read_library(settings.library), re.fullmatch(r"(\d{1,4})-(\d{1,4})", scanned)
    asked = replace(
        queries.spectra.take(chosen), acquired=(int(ends[1]), int(ends[2])) if ends else None
    )
    if ends:
        asked = asked.only((asked.mass >= int(ends[1])) & (asked.mass <= int(ends[2])))
    indices = indices_of(queries.indices[chosen], library, settings)
    hits = search(asked, library.spectra, settings.hits, indices)
    query, rank = np.nonzero(hits.scores > 0)
    rows, scores = hits.rows[query, rank], hits.scores[query, rank]
    factors = [
        match_factors(asked[q], library.spectra[row], asked.acquired)
        for q, row in zip(query.tolist(), rows.tolist(), strict=True)
    ]
    match, reverse = np.rint(np.reshape(factors, (-1, 2))).T
    ids, names = _called(queries)

    def theirs(key: str) -> Array:
        return texts(library.fields[row].get(key, "") for row in rows)

    return chosen[query], {
        "BlobID": ids[chosen[query]],
        "CompoundName": names[chosen[query]],
        "Rank": rank + 1,
        "LibraryName": theirs("Name"),
        "Match": match,
        "ReverseMatch": reverse,
        "Cosine": (scores / (indices.factor(query, rows) if indices else 1)).round(4),
        "Formula": theirs("Formula"),
        "CAS": theirs("CAS#"),
        "LibraryRI": library.indices[rows],
        "RetentionIndex": queries.indices[chosen[query]],
        "Score": scores.round(4),
    }
