"""The table across runs. Each pass holds one run's pixels at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.config.method import RegistrationSettings
from gcxgc_cli.errors import UsageError, note, warn
from gcxgc_cli.measurement.catalog import STATISTICS, statistic_named
from gcxgc_cli.model import Array, Peaks
from gcxgc_cli.model.sorting import check_sorting
from gcxgc_cli.pipeline.results import InputResult, Mapper, result_of
from gcxgc_cli.pipeline.sample_sheet import SampleSheet
from gcxgc_cli.pipeline.stages import Recipe, load
from gcxgc_cli.study import runs
from gcxgc_cli.study.consensus import Consensus
from gcxgc_cli.study.layout import Study, StudyTable, normalized, summary_names
from gcxgc_cli.study.runs import AlignedRun, MeasuredRun

_IN_PEAK_TABLES = ("Volume", "PeakValue", "PeakI", "PeakII")


@dataclass(frozen=True)
class StudyTask:
    recipe: Recipe
    sheet: SampleSheet | None = None

    def __post_init__(self) -> None:
        statistic = STATISTICS[self.statistic]
        if statistic.kind == "text":
            raise UsageError(
                f"--statistic: {statistic.name} is no number; choose one such as Volume"
            )
        if self.normalize != "none" and not statistic.unit.is_signal:
            raise UsageError(
                f"--normalize: {statistic.name} does not scale with the amount; leave it out"
            )

    @property
    def statistic(self) -> str:
        return statistic_named(self.recipe.method.table.statistic)

    @property
    def normalize(self) -> str:
        method = self.recipe.method
        return method.table.normalize or ("standards" if method.comparison.standards else "none")


def tabulate(
    task: StudyTask, inputs: Sequence[Input], reference: Input | None, mapper: Mapper
) -> StudyTable | None:
    """`reference` is one of the inputs, or None to choose one. None if that has failed."""
    method, sort = task.recipe.method, task.recipe.report.sort
    classes, class_order = task.sheet.classes_of(inputs) if task.sheet else ({}, [])
    check_sorting(sort, [*summary_names(class_order), *(item.label for item in inputs)])

    measured = dict(mapper(partial(_measure, task), inputs, doing="Measuring"))
    if reference is None and measured:
        reference = list(measured)[runs.choose_reference(list(measured.values()))]
    if reference not in measured:
        return None
    note(f"times are those of {reference.label}")
    work = partial(_align, measured[reference].peaks, method.registration)
    own = [(run,) for run in measured.values()]
    aligned = dict(mapper(work, list(measured), own, doing="Registering"))
    if reference not in aligned:
        return None

    items, kept = list(aligned), [measured[item] for item in aligned]
    consensus = runs.gather(kept, list(aligned.values()), items.index(reference))
    common = (consensus.members >= 0).sum(axis=1) >= method.table.min_runs
    consensus = Consensus(consensus.times[common], consensus.members[common], consensus.period_s)
    values = runs.across_runs(consensus, [run.values for run in kept])
    labels = [item.label for item in items]
    study = Study(labels, kept, consensus, runs.agreed_annotations(consensus, kept), values)
    if method.table.fill and task.statistic in runs.FILLABLE:
        study = _filled(task, study, aligned, mapper)
    if task.normalize != "none":
        study = replace(
            study, values=normalized(study, task.normalize, method.comparison.standards)
        )
    own_classes = [classes[item] for item in items if classes]
    return StudyTable.of(study, task.statistic, own_classes, class_order, sort)


def _measure(task: StudyTask, item: Input) -> InputResult[MeasuredRun]:
    statistic = task.statistic
    tables_do = statistic in _IN_PEAK_TABLES or not STATISTICS[statistic].from_pixels
    sample = load(item, task.recipe, "" if tables_do else statistic)
    return result_of(sample, runs.measure_run(sample.measurements, statistic))


def _align(
    reference: Peaks, settings: RegistrationSettings, _item: Input, run: MeasuredRun
) -> InputResult[AlignedRun]:
    return InputResult(runs.align(reference, run, settings))


def _filled(
    task: StudyTask, study: Study, aligned: Mapping[Input, AlignedRun], mapper: Mapper
) -> Study:
    consensus, values = study.consensus, study.values.copy()
    column = {item: i for i, item in enumerate(aligned)}
    gaps = {item: np.flatnonzero(~study.detected[:, i]) for item, i in column.items()}
    wanting = [item for item in aligned if len(gaps[item])]
    fillable = [item for item in wanting if study.measured[column[item]].has_pixels]
    if fillable != wanting:
        warn("gaps in peak tables stay empty, as filling them needs pixels")
    footprints = runs.usual_footprints(consensus, study.measured)
    places = [
        (aligned[item].drift.move_back(consensus.times[gaps[item]]), footprints[gaps[item]])
        for item in fillable
    ]
    for item, found in mapper(partial(_fill, task), fillable, places, doing="Filling gaps"):
        values[gaps[item], column[item]] = found
    return replace(study, values=values)


def _fill(task: StudyTask, item: Input, times: Array, footprints: Array) -> InputResult[Array]:
    values = runs.fill(load(item, task.recipe).measurements, task.statistic, times, footprints)
    return InputResult(values, {"filled": int(np.isfinite(values).sum())})
