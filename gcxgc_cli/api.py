"""The Python API: the tasks of the pipeline, with DataFrames for their tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

from pandas import DataFrame, isna

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.config.base import polygon_from
from gcxgc_cli.config.convert import override
from gcxgc_cli.errors import UsageError, suggestion, warn
from gcxgc_cli.formats.atomic import write_bytes
from gcxgc_cli.formats.documents.calibration_file import (
    check_replaceable,
    encode_calibration,
    read_calibration,
)
from gcxgc_cli.formats.tables.amount_sheet import read_amounts
from gcxgc_cli.formats.tables.sheets import read_classes, read_edited_report
from gcxgc_cli.matching.registration import Registration
from gcxgc_cli.measurement.catalog import STATISTICS
from gcxgc_cli.measurement.measurements import needs_pixels
from gcxgc_cli.model import BlobTable, Run, Table
from gcxgc_cli.model.arrays import stack
from gcxgc_cli.model.edits import Edit
from gcxgc_cli.pipeline import annotate as annotating
from gcxgc_cli.pipeline import calibrate as calibrating
from gcxgc_cli.pipeline import compare as comparing
from gcxgc_cli.pipeline import composition as composing
from gcxgc_cli.pipeline import identify as identifying
from gcxgc_cli.pipeline import quantify as quantifying
from gcxgc_cli.pipeline import register as registering
from gcxgc_cli.pipeline import store as storing
from gcxgc_cli.pipeline.acquire import acquire
from gcxgc_cli.pipeline.arguments import (
    File,
    Settings,
    Source,
    Sources,
    ids_of,
    input_of,
    inputs_of,
    path_of,
    recipe_of,
    with_library,
)
from gcxgc_cli.pipeline.gates import Gate, Verdict
from gcxgc_cli.pipeline.ladder import find_ladder
from gcxgc_cli.pipeline.ptm import PIXELS_FOR, PtmTask, ranking, score_against, score_matrix
from gcxgc_cli.pipeline.recipe import Recipe
from gcxgc_cli.pipeline.reference import Reference, load_reference
from gcxgc_cli.pipeline.results import InputResult, Value, map_or_raise, with_run_column
from gcxgc_cli.pipeline.sample_sheet import SampleSheet
from gcxgc_cli.pipeline.stats import StatsTask, report_blobs
from gcxgc_cli.pipeline.study import StudyTask, tabulate
from gcxgc_cli.quantitation.calibrate import curve_table


def read(
    path: File,
    *,
    modulation: float | str | None = None,
    phase: float | str | None = None,
    rate: float | None = None,
    start: float | None = None,
    method: Settings = None,
) -> Run | BlobTable:
    """A folded run, or a peak table. The keywords are the command line's reading options."""

    given = {"modulation_s": modulation, "phase_s": phase, "rate_hz": rate, "start_s": start}
    return acquire(path_of(path), override(recipe_of(method).method.acquisition, given))


def detect(source: Source, *, method: Settings = None, template: File | None = None) -> Run:
    """The run with its background and blobs. Those that it holds are redone for other settings."""

    return _value(partial(storing.detect, recipe_of(method, template=template)), source)


def annotate(
    source: Source,
    blobs: int | Iterable[int] = (),
    *,
    name: str | None = None,
    group: str | None = None,
    constellation: str | None = None,
    included: bool | None = None,
    standard: bool | None = None,
    use_standard: int | None = None,
    delete: bool = False,
    polygon: Iterable[Sequence[float]] | None = None,
    from_csv: File | None = None,
    template: File | None = None,
    method: Settings = None,
) -> Run:
    """The run with the edits of `gcxgc annotate`. The source stays as it is; `save` stores it."""

    recipe = recipe_of(method, template=template)
    changes = annotating.Changes(
        read_edited_report(path_of(from_csv), recipe.method.acquisition) if from_csv else None,
        None if polygon is None else polygon_from(polygon),
        ids_of(blobs),
        Edit(name, group, constellation, included, standard, use_standard, delete),
    )
    return _value(
        partial(annotating.annotate, annotating.AnnotateTask(recipe, changes)), source
    ).run


def save(run: Run, path: File, *, discard_annotations: bool = False) -> None:
    """Write a run file. Annotations in the file that it replaces are carried over, or stop it."""

    if isinstance(run, BlobTable):
        raise needs_pixels("a run file")
    if not isinstance(run, Run):
        raise UsageError("save takes a run and then a path; `read` or `detect` gives the run")
    storing.save_run(run, path_of(path), discard_annotations)


def statistics(
    source: Source,
    columns: str | Sequence[str] | None = None,
    *,
    units: str | None = None,
    template: File | None = None,
    library: File | Iterable[File] | None = None,
    ladder: File | None = None,
    report: Settings = None,
    method: Settings = None,
) -> DataFrame:
    """The table of `gcxgc stats`."""

    include = columns.split(",") if isinstance(columns, str) else columns and list(columns)
    recipe = recipe_of(method, report, {"include": include, "units": units}, template)
    task = StatsTask(with_library(recipe, library, ladder))
    return _frame(_value(partial(report_blobs, task), source))


def mass_spectra(source: Source, *, method: Settings = None) -> DataFrame:
    """The spectra of `gcxgc spectra`, with a row for each ion."""
    return _frame(
        identifying.ion_table(_value(partial(identifying.spectra_of, recipe_of(method)), source))
    )


def identify(
    source: Source,
    library: File | Iterable[File] | None = None,
    *,
    hits: int | None = None,
    ladder: File | None = None,
    method: Settings = None,
) -> DataFrame:
    """The table of `gcxgc identify`."""
    recipe = with_library(recipe_of(method), library, ladder)
    recipe = replace(recipe, method=override(recipe.method, {"identification.hits": hits}))
    identifying.check_library(recipe)
    return _frame(_value(partial(identifying.identify, recipe), source))


def ladder(source: Source, first: int, *, method: Settings = None) -> DataFrame:
    """The table of `gcxgc ladder`."""
    return _frame(_value(partial(find_ladder, recipe_of(method), first), source))


def register(reference: Source, analyzed: Source, *, method: Settings = None) -> Registration:
    """The transform from reference to analyzed times, with its `summary()` and `matches()`."""

    loaded = _reference(reference, recipe_of(method))
    return _value(partial(registering.register, registering.RegisterTask(loaded)), analyzed)


def compare(
    reference: Source, analyzed: Source, *, report: Settings = None, method: Settings = None
) -> DataFrame:
    """The paired table of `gcxgc compare`."""

    loaded = _reference(reference, recipe_of(method, report))
    return _frame(_value(partial(comparing.compare, comparing.CompareTask(loaded)), analyzed))


def ptm_score(reference: Source, test: Source, *, method: Settings = None) -> DataFrame:
    """The scores of `gcxgc ptm-score`, a row for each τ."""

    task = PtmTask(recipe_of(method))
    loaded = _reference(reference, task.recipe, PIXELS_FOR)
    (pair,) = score_against(task, loaded, [input_of(test)], map_or_raise)
    return _frame(pair.scores)


def ptm_matrix(
    inputs: Sources,
    *,
    square: bool = False,
    region: str | None = None,
    template: File | None = None,
    method: Settings = None,
) -> DataFrame:
    """The table of `gcxgc ptm-score --matrix`."""

    task = PtmTask(recipe_of(method, template=template), region, square=square)
    matrix = score_matrix(task, inputs_of(inputs), map_or_raise)
    return _frame(matrix.square() if square else ranking(matrix.ordered_pairs(), ()))


def table(
    inputs: Sources,
    *,
    long: bool = False,
    reference: str | None = None,
    classes: File | Mapping[str, object] | None = None,
    template: File | None = None,
    report: Settings = None,
    method: Settings = None,
) -> DataFrame:
    """The table of `gcxgc table`. `reference` is an input's name in it."""

    recipe, sheet = recipe_of(method, report, template=template), None
    if isinstance(classes, str | PathLike):
        sheet = SampleSheet(read_classes(Path(classes), recipe.method.acquisition), Path(classes))
    elif classes is not None:
        sheet = SampleSheet({str(r): "" if isna(c) else str(c) for r, c in classes.items()})
    named = {item.label: item for item in inputs_of(inputs)}
    if reference is not None and reference not in named:
        raise UsageError(f"no input is called {reference!r}; {suggestion(str(reference), named)}")
    chosen = None if reference is None else named[reference]
    found = tabulate(StudyTask(recipe, sheet), list(named.values()), chosen, map_or_raise)
    assert found, "only a mapper that passes over failures can leave no table"
    return _frame(stack(list(found.long())) if long or recipe.method.table.long else found.wide())


def calibrate(
    sheet: File,
    output: File,
    *,
    template: File | None = None,
    report: Settings = None,
    method: Settings = None,
) -> DataFrame:
    """Write the calibration of `gcxgc calibrate`, and return its table of curves."""
    recipe = recipe_of(method, report, template=template, check=calibrating.COLUMNS.chosen)
    check_replaceable(path_of(output))
    known = read_amounts(path_of(sheet), recipe.method.acquisition)
    found = calibrating.calibrate(recipe, known, calibrating.standard_runs(known), map_or_raise)
    assert found, "only a mapper that passes over failures can leave no calibration"
    write_bytes(path_of(output), encode_calibration(found))
    _warn_if_failed(calibrating.curve_gate(found))
    return _frame(calibrating.COLUMNS.shaped(curve_table(found.curves), recipe.report))


def quantify(
    inputs: Sources,
    calibration: File,
    *,
    samples: File | None = None,
    report: Settings = None,
    method: Settings = None,
) -> DataFrame:
    """The table of `gcxgc quantify`."""
    recipe, found = recipe_of(method, report, check=quantifying.COLUMNS.chosen), inputs_of(inputs)
    sheet = (
        read_amounts(path_of(samples), recipe.method.acquisition) if samples is not None else None
    )
    task = quantifying.quantify_task(recipe, read_calibration(path_of(calibration)), sheet, found)
    return _reports(partial(quantifying.quantify, task), found)


def composition(
    inputs: Sources,
    template: File,
    *,
    by: str | None = None,
    blank: Source | None = None,
    report: Settings = None,
    method: Settings = None,
) -> DataFrame:
    """The table of `gcxgc composition`."""
    recipe = recipe_of(method, report, template=template, check=composing.COLUMNS.chosen)
    composing.check_template(recipe)
    recipe = replace(recipe, method=override(recipe.method, {"composition.by": by}))
    blank = blank or recipe.method.composition.blank
    subtracted = (
        _reference(blank, composing.blank_recipe(recipe), composing.PIXELS_FOR) if blank else None
    )
    task = composing.CompositionTask(recipe, subtracted)
    return _reports(partial(composing.composition, task), inputs_of(inputs))


def _reports(work: Callable[[Input], InputResult[Table]], inputs: list[Input]) -> DataFrame:
    """With a Run column."""

    found = map_or_raise(partial(_judged, work), inputs)
    return _frame(stack([with_run_column(own, item.label) for item, own in found]))


def _judged(work: Callable[[Input], InputResult[Value]], item: Input) -> InputResult[Value]:
    """A gate that fails is a warning."""
    result = work(item)
    _warn_if_failed(result.gate)
    return result


def _warn_if_failed(gate: Gate | None) -> None:
    if gate and gate.verdict is Verdict.FAILED:
        warn(f"failed: {gate.option}: {gate.reason}")


def _value(work: Callable[[Input], InputResult[Value]], source: Source) -> Value:
    return next(map_or_raise(partial(_judged, work), [input_of(source)]))[1]


def _reference(source: Source, recipe: Recipe, pixels_for: str = "") -> Reference:
    return load_reference(recipe, pixels_for, input_of(source)).value


def _frame(table: Table) -> DataFrame:
    kinds = {name: getattr(STATISTICS.get(name.partition("_")[0]), "kind", "") for name in table}
    ids = [name for name, kind in kinds.items() if kind == "id" and table[name].dtype.kind == "f"]
    return DataFrame(table).astype(dict.fromkeys(ids, "Int64"))
