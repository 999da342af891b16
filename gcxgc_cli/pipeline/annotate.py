"""Editing the blobs of a run file."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from gcxgc_cli.errors import InputError, about, listing, warn
from gcxgc_cli.formats.atomic import replacing
from gcxgc_cli.formats.documents.run_file import encode_run
from gcxgc_cli.formats.reader import holds_run
from gcxgc_cli.formats.tables.sheets import EditedRow
from gcxgc_cli.measurement.catalog import measure
from gcxgc_cli.measurement.measurements import Measurements
from gcxgc_cli.model import Polygon, Run
from gcxgc_cli.model.edits import Edit, apply_edits, with_annotations
from gcxgc_cli.pipeline.carry import refuse_to_replace_annotated
from gcxgc_cli.pipeline.stages import Recipe, load


@dataclass(frozen=True)
class Changes:
    """Applied in this order, after the recipe's template."""

    rows: Sequence[EditedRow] = ()
    polygon: Polygon | None = None
    blobs: Sequence[int] = ()
    edit: Edit = field(default_factory=Edit)
    """For the `blobs` and the one drawn."""


def annotate(
    source: Path, target: Path, changes: Changes, recipe: Recipe
) -> tuple[int | None, list[str]]:
    """The ID of the blob drawn, and the template's compounds that were not found."""
    with about(source):
        is_run_file = holds_run(source)
        if source.resolve() == target.resolve() and not is_run_file:
            load(source, recipe, pixels_for="annotate")
            raise InputError("is no run file; run `gcxgc detect` on it first, or give -o RUN.h5")
        # The lock is held from reading to writing, so that edits made at once are all kept.
        with replacing(target) as file:
            if source.resolve() != target.resolve():
                refuse_to_replace_annotated(target)
            sample = load(source, recipe, pixels_for="annotate")
            run, drawn = sample.measurements.run, None
            if changes.rows:
                run = _edited(run, _edits_in(changes.rows, sample.measurements, source))
            if changes.polygon:
                run, drawn = _with_drawn_blob(run, changes.polygon)
            chosen = [*changes.blobs, *([drawn] if drawn else [])]
            run = _edited(run, dict.fromkeys(chosen, changes.edit))
            file.write(encode_run(run, others_from=source if is_run_file else None))
    return drawn, sample.missing


def _edited(run: Run, edits: dict[int, Edit]) -> Run:
    return replace(run, blobs=apply_edits(run.blob_set, measure(run).ids.tolist(), edits))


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
        abs(r.volume - volumes[r.blob]) > 0.01 * abs(r.volume) + 0.5
        for r in rows
        if r.blob in volumes
    ]
    if differ and np.mean(differ) > 0.5:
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
    return edits


def _with_drawn_blob(run: Run, polygon: Polygon) -> tuple[Run, int]:
    blobs = run.blob_set
    inside = polygon.mask(run.axes) & np.isfinite(run.signal)
    if not inside.any():
        raise InputError(
            "the polygon holds no sample; give its corners as minutes,seconds within the run"
        )
    blob = max([int(blobs.labels.max()), *blobs.deleted]) + 1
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
    drawn = replace(blobs, labels=labels, deleted=blobs.deleted + gone, drawn=(*blobs.drawn, blob))
    return replace(run, blobs=drawn), blob
