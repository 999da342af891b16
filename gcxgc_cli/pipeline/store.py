"""From an input to a run file: the work of `import` and `detect`."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.batch.outputs import tagged_stem
from gcxgc_cli.config.history import FileIdentity, History, history_of, with_history
from gcxgc_cli.errors import InputError, about, note, warn
from gcxgc_cli.formats.atomic import replacing
from gcxgc_cli.formats.documents.run_file import write_run
from gcxgc_cli.formats.files import sha256
from gcxgc_cli.formats.reader import (
    holds_foreign_hdf5,
    holds_run,
    read_stored,
    refuse_other_than_run,
)
from gcxgc_cli.measurement.catalog import measure
from gcxgc_cli.measurement.measurements import needs_pixels
from gcxgc_cli.model import Run
from gcxgc_cli.model.arrays import group_starts
from gcxgc_cli.pipeline.acquire import acquire
from gcxgc_cli.pipeline.carry import carry_annotations, has_annotations
from gcxgc_cli.pipeline.gates import missing_gate
from gcxgc_cli.pipeline.recipe import Recipe
from gcxgc_cli.pipeline.reprocessing import to_detect_anew, with_spectra
from gcxgc_cli.pipeline.results import InputResult
from gcxgc_cli.pipeline.stages import complete, sample_of
from gcxgc_cli.version import __version__


@dataclass(frozen=True)
class StoreTask:
    recipe: Recipe
    detect: bool
    output: Path | None = None
    folder: Path | None = None
    """Either the one output, or the folder for all."""
    resume: bool = False
    again: bool = False
    discard: bool = False
    fail_on_missing: bool = False


def store(task: StoreTask, item: Input) -> InputResult[Path]:
    """In a folder, STEM.h5 belongs to the input that wrote it; any other gets a tagged name."""
    source = item.path
    identity = FileIdentity(os.fsencode(source.resolve()).decode(errors="replace"), sha256(source))
    targets = [task.output] if task.output else []
    if task.folder:
        stems = source.stem, tagged_stem(source.resolve(), source.stem)
        targets = [task.folder / f"{stem}.h5" for stem in stems]
        if targets[1].exists():
            del targets[0]
    for target in targets:
        if target.resolve() == source.resolve() and not (task.output and holds_run(source)):
            raise InputError(
                "would be overwritten by its own output; "
                "name a run file with -o, or another --out-dir"
            )
        with replacing(target) as file:
            old = read_stored(target)
            if target is not targets[-1] and not _may_take(target, old, identity, item):
                note(f"{target.name} belongs to another input, so this one is {targets[-1].name}")
                continue
            refuse_other_than_run(target)
            if (
                old
                and task.resume
                and not task.again
                and _is_current(history_of(old), identity, task)
            ):
                return _result(target, old, task, skipped=True)
            run = _process(source, target, old, identity, task)
            write_run(file, run, others_from=source if holds_run(source) else None)
            return _result(target, run, task, skipped=False)
    raise AssertionError("the last target is always taken")


def detect(recipe: Recipe, item: Input) -> InputResult[Run]:
    """The work of `store`, in memory."""
    given = item.content or acquire(item.path, recipe.method.acquisition)
    if not isinstance(given, Run):
        raise needs_pixels("detect")
    run = to_detect_anew(given, recipe.method, recipe.given, again=False)
    if run is not given:
        run = carry_annotations(
            given, complete(run, recipe.method), recipe.template is not None, item.path
        )
    return InputResult(sample_of(run, recipe).measurements.run)


def save_run(run: Run, path: Path, discard: bool) -> None:
    """Write a run from memory. The annotations of the file that it replaces are kept or stop it."""
    with replacing(path) as file:
        refuse_other_than_run(path)
        old = read_stored(path)
        if old and not discard:
            run = carry_annotations(old, run, template_given=False, where=path)
        same_run = old is not None and old.chromatogram.equals(run.chromatogram)
        run = with_history(with_spectra(measure(run)), History(version=__version__))
        write_run(file, run, others_from=path if same_run else None)


def _result(path: Path, run: Run, task: StoreTask, skipped: bool) -> InputResult[Path]:
    missing = history_of(run).missing or []
    counts = {"modulations": run.axes.modulations, "samples_per_modulation": run.axes.samples}
    if run.blobs:
        labels, shares = run.blobs.labels.ravel(), run.blobs.valid_shares
        owners = np.append(labels[group_starts(labels)], shares.blob if shares else 0)
        counts["blobs"] = int(np.count_nonzero(np.unique(owners)))
        counts["missing"] = len(missing)
        if task.detect and not skipped:
            note(f"{counts['blobs']} blob{'s' * (counts['blobs'] != 1)} found")
    gate = missing_gate(missing) if task.fail_on_missing else None
    return InputResult(path, counts, run, [path], gate, skipped)


def _may_take(target: Path, old: Run | None, identity: FileIdentity, item: Input) -> bool:
    if old is None:
        return item.first_of_stem and not holds_foreign_hdf5(target)
    history = history_of(old)
    owners = [owner for owner in (history.input, history.source) if owner]
    if any(owner.path == identity.path for owner in owners):
        return True
    # The same bytes from a path that is gone: the file was moved.
    return item.first_of_stem and any(
        owner.sha256 == identity.sha256 and not Path(owner.path).exists() for owner in owners
    )


def _fingerprint(task: StoreTask) -> str:
    """Of everything but the input that decides what is written."""
    method = task.recipe.method
    parts: list[Any] = [__version__, msgspec.structs.replace(method.acquisition, settle_s=0.0)]
    if task.detect:
        parts += [method.background, method.detection, task.recipe.template]
        parts += sorted(
            key for key in task.recipe.given if key.startswith(("background", "detection"))
        )
        parts += [method.registration] * bool(task.recipe.template)
        if libraries := method.identification.library:
            parts += [method.identification, method.gc_columns.ladder]
            parts += [(own.st_size, own.st_mtime_ns) for own in map(os.stat, libraries)]
    return hashlib.sha256(msgspec.json.encode(parts)).hexdigest()


def _is_current(old: History, identity: FileIdentity, task: StoreTask) -> bool:
    same_input = old.input is not None and old.input.sha256 == identity.sha256
    return same_input and old.fingerprint == _fingerprint(task)


def _process(
    source: Path, target: Path, old: Run | None, identity: FileIdentity, task: StoreTask
) -> Run:
    method, templated = task.recipe.method, task.recipe.template is not None
    given = acquire(source, method.acquisition)
    if not isinstance(given, Run):
        raise needs_pixels("a run file")
    if sha256(source) != identity.sha256:
        raise InputError("is still being written; run again when the instrument has finished")
    run, missing = given, []
    earlier = [(old, target)] if old and target.resolve() != source.resolve() else []
    if task.detect:
        run = to_detect_anew(given, method, task.recipe.given, task.again)
        if run is not given:
            earlier.insert(0, (given, source))
        elif given.blobs and not method.detection.deconvolve:
            note("has blobs already, which are kept; --again detects them anew")
        run = complete(run, method)
    for annotated, where in earlier:
        if not task.discard:
            run = carry_annotations(annotated, run, templated, where)
        elif has_annotations(annotated, templated):
            with about(where):
                warn("its annotations were discarded")
    if task.detect:
        sample = sample_of(run, task.recipe)
        run, missing = with_spectra(sample.measurements), sample.missing
    first_source = history_of(run).source or identity
    made = History(
        first_source, identity, version=__version__, fingerprint=_fingerprint(task), missing=missing
    )
    return with_history(run, made)
