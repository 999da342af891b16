"""Editing the blobs of a run file."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.config.history import folding_of
from gcxgc_cli.errors import InputError, UsageError, listing, warn
from gcxgc_cli.formats.atomic import replacing
from gcxgc_cli.formats.documents.run_file import write_run
from gcxgc_cli.formats.reader import holds_run, read_stored, refuse_other_than_run
from gcxgc_cli.formats.tables.sheets import EditedRow
from gcxgc_cli.measurement.catalog import measure
from gcxgc_cli.measurement.measurements import Measurements
from gcxgc_cli.model import Polygon, Run
from gcxgc_cli.model.blobs import UNANNOTATED
from gcxgc_cli.model.edits import Edit, apply_edits, with_annotations, without_hits
from gcxgc_cli.pipeline.gates import missing_gate
from gcxgc_cli.pipeline.recipe import Recipe
from gcxgc_cli.pipeline.replacing import refuse_to_replace_annotated
from gcxgc_cli.pipeline.reprocessing import with_spectra
from gcxgc_cli.pipeline.results import InputResult
from gcxgc_cli.pipeline.stages import load

# A spreadsheet may have rounded a volume by this share, or to a whole number.
_ROUNDING = (0.01, 0.5)


@dataclass(frozen=True)
class Changes:
    """Applied in this order, after the recipe's template."""

    rows: Sequence[EditedRow] | None = None
    polygon: Polygon | None = None
    blobs: Sequence[int] = ()
    edit: Edit = field(default_factory=Edit)
    """For the `blobs` and the one drawn."""


@dataclass(frozen=True)
class AnnotateTask:
    recipe: Recipe
    changes: Changes
    fail_on_missing: bool = False

    def __post_init__(self) -> None:
        edit, blobs, polygon = self.changes.edit, self.changes.blobs, self.changes.polygon
        if edit != Edit() and not (blobs or polygon):
            raise UsageError("say which blob to edit with --blob ID")
        named = self.recipe.template or self.recipe.method.identification.library
        anything = blobs or polygon or self.changes.rows is not None or named
        if (edit == Edit() and blobs) or not anything:
            raise UsageError(
                "nothing to do; give --blob with an edit such as --name, or --polygon, "
                "--from-csv, --template or --library"
            )
        if edit.delete and (edit != Edit(delete=True) or polygon):
            raise UsageError("--delete goes with no other edit; run it alone")


@dataclass(frozen=True, eq=False)
class Annotated:
    run: Run
    drawn: int | None
    """The ID of the blob that the polygon made."""


def annotate(task: AnnotateTask, item: Input) -> InputResult[Annotated]:
    changes, sample = task.changes, load(item, task.recipe, "annotate", as_stored=True)
    run, drawn = sample.measurements.run, None
    if changes.rows:
        run = _edited(run, _edits_in(changes.rows, sample.measurements, item.path))
    if changes.polygon:
        run, drawn = _with_drawn_blob(run, changes.polygon)
    chosen = [*changes.blobs, *([drawn] if drawn else [])]
    run = _edited(run, dict.fromkeys(chosen, changes.edit))
    gate = missing_gate(sample.missing) if task.fail_on_missing else None
    return InputResult(Annotated(run, drawn), {"missing": len(sample.missing)}, gate=gate)


def annotate_file(task: AnnotateTask, output: Path | None, item: Input) -> InputResult[Annotated]:
    """Without an `output`, the input itself is replaced."""
    source, target = item.path, output or item.path
    is_run_file, in_place = holds_run(source), source.resolve() == target.resolve()
    if in_place and not is_run_file:
        load(item, task.recipe, pixels_for="annotate")
        raise InputError("is no run file; run `gcxgc detect` on it first, or give -o RUN.h5")
    if in_place and task.recipe.method.acquisition.mz and _would_change_signal(source, task):
        raise InputError("holds the blobs of another signal than --mz gives; add -o RUN.h5")
    # The lock is held from reading to writing, so that edits made at once are all kept.
    with replacing(target) as file:
        if not in_place:
            refuse_other_than_run(target)
            refuse_to_replace_annotated(target)
        result = annotate(task, item)
        write_run(
            file,
            with_spectra(measure(result.value.run)),
            others_from=source if is_run_file else None,
        )
    return replace(result, outputs=[target])


def _would_change_signal(path: Path, task: AnnotateTask) -> bool:
    old = read_stored(path)
    return bool(old and old.scans and folding_of(old).mz != task.recipe.method.acquisition.mz)


def _edited(run: Run, edits: dict[int, Edit]) -> Run:
    return run.with_edited(apply_edits(run.blob_set, measure(run).ids.tolist(), edits))


def _edits_in(rows: Sequence[EditedRow], m: Measurements, source: Path) -> dict[int, Edit]:
    if len({row.run for row in rows}) > 1:
        rows = [
            row
            for row in rows
            if Path(row.run).resolve() == source.resolve() or row.run == source.stem
        ]
        if not rows:
            raise InputError(f"the report has no row whose Run is {source.stem!r}; check the file")
    ids = m.ids.tolist()
    volumes = dict(zip(ids, m["Volume"], strict=True))
    differ = [
        abs(r.volume - volumes[r.blob]) > _ROUNDING[0] * abs(r.volume) + _ROUNDING[1]
        for r in rows
        if r.blob in volumes
    ]
    if 2 * sum(differ) > len(differ):
        raise InputError(
            "the report's volumes are not this run's, so its IDs may mean other blobs; "
            "write the report again, or remove its Volume column"
        )
    current = dict(zip(ids, np.nan_to_num(m["InternalStandard"]).astype(int).tolist(), strict=True))
    edits: dict[int, Edit] = {}
    for row in rows:
        edit = row.edit
        # A standard that the row merely repeats is no choice.
        if (
            row.standard is not None
            and row.standard != current.get(row.blob)
            and edit.included is not False
        ):
            own = row.standard == row.blob
            edit = replace(edit, is_standard=own, standard_choice=None if own else row.standard)
        if edits.setdefault(row.blob, edit) != edit:
            raise InputError(f"the report has two different rows for blob {row.blob}; keep one")
    # A cell that merely repeats what the run says is nobody's decision.
    said = dict(zip(ids, m.annotations, strict=True))
    return {blob: edit.beyond(said.get(blob, UNANNOTATED)) for blob, edit in edits.items()}


def _with_drawn_blob(run: Run, polygon: Polygon) -> tuple[Run, int]:
    blobs = run.blob_set
    inside = polygon.mask(run.axes) & np.isfinite(run.signal)
    if not inside.any():
        raise InputError(
            "the polygon holds no sample; give its corners as minutes,seconds within the run"
        )
    blob = blobs.last_id + 1
    labels = np.where(inside, blob, blobs.labels)
    taken = np.setdiff1d(blobs.labels[inside], 0)
    gone = tuple(np.setdiff1d(taken, labels).tolist())
    if named := [b for b in gone if b in blobs.annotations and blobs.annotations[b].name]:
        raise InputError(
            f"the polygon covers all of the named blob {listing(named)}; --delete that first"
        )
    if len(taken):
        warn(f"the new blob {blob} takes samples from blob {listing(taken)}")
    blobs = with_annotations(blobs, {b: a for b, a in blobs.annotations.items() if b not in gone})
    blobs = without_hits(blobs, taken.tolist())
    if fitted := blobs.spectra:
        # What was fitted to a whole compound is not the ion volume of what is left of it.
        selective = np.where(np.isin(fitted.ids, taken), 0, fitted.selective)
        blobs = replace(blobs, spectra=replace(fitted, selective=selective))
    drawn = replace(blobs, labels=labels, deleted=blobs.deleted + gone, drawn=(*blobs.drawn, blob))
    return run.with_edited(drawn), blob
