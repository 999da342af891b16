"""Names from libraries of spectra."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from gcxgc_cli.config.method import IdentificationSettings
from gcxgc_cli.errors import as_usage
from gcxgc_cli.formats.documents.msp import read_msp
from gcxgc_cli.measurement.measurements import Measurements
from gcxgc_cli.model import BlobTable, Run
from gcxgc_cli.model.blobs import UNANNOTATED
from gcxgc_cli.model.spectra import Library
from gcxgc_cli.spectra.verdict import best_hits


def read_library(paths: Sequence[str | Path]) -> Library:
    """All of them as one. It is parsed once in each process, and inherited by its workers."""
    files = [Path(path).absolute() for path in paths]
    return _parsed(tuple((f, f.stat().st_mtime_ns if f.exists() else 0) for f in files))


@lru_cache(maxsize=1)
def _parsed(files: tuple[tuple[Path, int], ...]) -> Library:
    parts = []
    for path, _ in files:
        with as_usage(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path):
            parts.append(read_msp(path))
    return parts[0] if len(parts) == 1 else Library.joined(parts)


def named_by_library(m: Measurements, settings: IdentificationSettings) -> Run | BlobTable:
    """With each blob's best hit, and the clear ones as names. An earlier library's are replaced."""
    spectra, library = m.needed_spectra("--library"), read_library(settings.library)
    hits = best_hits(spectra, m["RetentionIndex"], m["Volume"], library, settings)
    said = [annotation.above("library") for annotation in m.annotations]
    taken = {annotation.name.casefold() for annotation in said}
    for row, hit in hits.items():
        if hit.verdict == "clear" and not said[row].name:
            if hit.name.casefold() in taken:
                hits[row] = replace(hit, verdict="repeated")
            else:
                said[row] = said[row].set("library", name=hit.name)
    ids = m.ids.tolist()
    annotations = {blob: own for blob, own in zip(ids, said, strict=True) if own != UNANNOTATED}
    by_id = {ids[row]: hit for row, hit in hits.items()}
    if isinstance(m.source, BlobTable):
        return replace(m.source, annotations=annotations, hits=by_id)
    return m.run.with_edited(replace(m.run.blob_set, annotations=annotations, hits=by_id))
