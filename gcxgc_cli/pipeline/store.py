"""From an input to a run file: the work of `import` and `detect`."""

import hashlib
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import msgspec

from gcxgc_cli.errors import InputError, about, note, warn
from gcxgc_cli.formats.atomic import replacing
from gcxgc_cli.formats.documents.run_file import encode_run
from gcxgc_cli.formats.files import sha256
from gcxgc_cli.formats.reader import holds_foreign_hdf5, holds_run, read_stored
from gcxgc_cli.measurement.measurements import needs_pixels
from gcxgc_cli.model import Run
from gcxgc_cli.pipeline.acquire import acquire
from gcxgc_cli.pipeline.carry import carry_annotations, has_annotations
from gcxgc_cli.pipeline.stages import Recipe, changed_stages, sample_of
from gcxgc_cli.version import __version__


@dataclass(frozen=True)
class Storing:
    recipe: Recipe
    detect: bool
    output: Path | None = None
    folder: Path | None = None
    """Either the one output, or the folder for all."""
    resume: bool = False
    again: bool = False
    discard: bool = False


@dataclass(frozen=True)
class Stored:
    path: Path
    run: Run
    skipped: bool


def _tagged_stem(source: Path) -> str:
    """A name that no other path has, and that this path always gets."""
    return f"{source.stem}-{hashlib.sha256(os.fsencode(source.resolve())).hexdigest()[:8]}"


def store(source: Path, first_of_stem: bool, job: Storing) -> Stored:
    """In a folder, STEM.h5 belongs to the input that wrote it; any other gets a tagged name."""
    identity = {"path": _text(source), "sha256": sha256(source)}
    targets = [job.output] if job.output else []
    if job.folder:
        targets = [job.folder / f"{stem}.h5" for stem in (source.stem, _tagged_stem(source))]
        if targets[1].exists():
            del targets[0]
    for target in targets:
        if target.resolve() == source.resolve() and not (job.output and holds_run(source)):
            raise InputError(
                "would be overwritten by its own output; "
                "name a run file with -o, or another --out-dir"
            )
        with replacing(target) as file:
            old = read_stored(target)
            if target is not targets[-1] and not _may_take(target, old, identity, first_of_stem):
                note(f"{target.name} belongs to another input, so this one is {targets[-1].name}")
                continue
            if old and job.resume and _is_current(old, identity, job):
                return Stored(target, old, skipped=True)
            run = _process(source, target, old, identity, job)
            file.write(encode_run(run, others_from=source if holds_run(source) else None))
            return Stored(target, run, skipped=False)
    raise AssertionError("the last target is always taken")


def _may_take(target: Path, old: Run | None, identity: dict[str, str], first_of_stem: bool) -> bool:
    if old is None:
        return first_of_stem and not holds_foreign_hdf5(target)
    owners = [old.provenance.get(key, {}) for key in ("input", "source")]
    if any(owner.get("path") == identity["path"] for owner in owners):
        return True
    # The same bytes from a path that is gone: the file was moved.
    return first_of_stem and any(
        owner.get("sha256") == identity["sha256"] and not Path(owner.get("path", "")).exists()
        for owner in owners
    )


def _fingerprint(job: Storing) -> str:
    """Of everything but the input that decides what is written."""
    method = job.recipe.method
    parts: list[Any] = [__version__, msgspec.structs.replace(method.acquisition, settle_s=0.0)]
    if job.detect:
        parts += [method.background, method.detection, job.recipe.template]
        parts += [method.registration] * bool(job.recipe.template)
    return hashlib.sha256(msgspec.json.encode(parts)).hexdigest()


def _is_current(old: Run, identity: dict[str, str], job: Storing) -> bool:
    same_input = old.provenance.get("input", {}).get("sha256") == identity["sha256"]
    return same_input and old.provenance.get("fingerprint") == _fingerprint(job)


def _process(
    source: Path, target: Path, old: Run | None, identity: dict[str, str], job: Storing
) -> Run:
    method, templated = job.recipe.method, job.recipe.template is not None
    given = acquire(source, method.acquisition)
    if not isinstance(given, Run):
        raise needs_pixels("a run file")
    if sha256(source) != identity["sha256"]:
        raise InputError("is still being written; run again when the instrument has finished")
    run, missing = given, []
    earlier = [(old, target)] if old and target.resolve() != source.resolve() else []
    if job.detect:
        redo = ["background"] if job.again else changed_stages(given, method)
        if redo:
            background = None if "background" in redo else given.background
            run = replace(given, background=background, blobs=None)
            earlier.insert(0, (given, source))
        elif given.blobs:
            note("has blobs already, which are kept; --again detects them anew")
        run = sample_of(run, Recipe(method)).measurements.run
    for annotated, where in earlier:
        if not job.discard:
            run = carry_annotations(annotated, run, templated, where)
        elif has_annotations(annotated, templated):
            with about(where):
                warn("its annotations were discarded")
    if templated:
        sample = sample_of(run, job.recipe)
        run, missing = sample.measurements.run, sample.missing
    provenance = {"source": identity, **run.provenance, "input": identity}
    made = {"version": __version__, "fingerprint": _fingerprint(job), "missing": missing}
    return replace(run, provenance=provenance | made)


def _text(path: Path) -> str:
    return os.fsencode(path.resolve()).decode(errors="replace")
