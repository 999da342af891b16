"""The amounts of the calibrated compounds in a sample."""

import glob
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from msgspec import structs

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.config.calibration import Calibration
from gcxgc_cli.errors import UsageError, about, listing, suggestion, warn
from gcxgc_cli.formats.tables.amount_sheet import AmountSheet, ListedRun
from gcxgc_cli.model import BlobTable, Table
from gcxgc_cli.model.arrays import take_or_missing, texts
from gcxgc_cli.pipeline.acquire import acquire
from gcxgc_cli.pipeline.columns import Columns
from gcxgc_cli.pipeline.gates import joint_gate
from gcxgc_cli.pipeline.processing import differences, processing_of
from gcxgc_cli.pipeline.results import InputResult, result_of
from gcxgc_cli.pipeline.sample_sheet import rows_for
from gcxgc_cli.pipeline.stages import Recipe, load
from gcxgc_cli.pipeline.targets import shown_in
from gcxgc_cli.quantitation.amounts import amounts_in, findings_in

COLUMNS = Columns(
    (
        "CompoundName",
        "Amount",
        "Unit",
        "Status",
        "AmountError",
        "LOQ",
        "Dilution",
        "SampleType",
        "Recovery",
        "StandardPercent",
        "BlobID",
        "PeakI",
        "PeakII",
        "Volume",
        "Flags",
    ),
    with_statistics=True,
)


@dataclass(frozen=True)
class Described:
    """What the sample sheet says of one input. Names are folded."""

    listed: ListedRun = field(default_factory=ListedRun)
    expected: dict[str, float] = field(default_factory=dict)
    added: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class QuantifyTask:
    recipe: Recipe
    calibration: Calibration
    samples: dict[str, Described]
    """By label."""


def quantify_task(
    recipe: Recipe, calibration: Calibration, sheet: AmountSheet | None, inputs: Sequence[Input]
) -> QuantifyTask:
    """With the calibration's settings, wherever the user has given no other."""
    settings, names = recipe.method.quantitation, [curve.name for curve in calibration.curves]
    for limit in (*settings.fail_above, *settings.fail_below):
        if limit.name.casefold() not in map(str.casefold, names):
            raise UsageError(
                f"a limit names {limit.name!r}, which is not calibrated; "
                f"{suggestion(limit.name, names)}"
            )
    sections = {}
    for name, theirs in structs.asdict(calibration.processing).items():
        own = structs.asdict(getattr(recipe.method, name))
        sections[name] = structs.replace(
            theirs, **{k: v for k, v in own.items() if f"{name}.{k}" in recipe.given}
        )
    recipe = replace(
        recipe,
        method=structs.replace(recipe.method, **sections),
        template=recipe.template or calibration.template,
        may_lack=True,
    )
    return QuantifyTask(
        recipe, calibration, _described(sheet, calibration, inputs) if sheet else {}
    )


def _described(
    sheet: AmountSheet, calibration: Calibration, inputs: Sequence[Input]
) -> dict[str, Described]:
    curves, standards = (
        [own.name.casefold() for own in part]
        for part in (calibration.curves, calibration.standards)
    )
    for known in sheet.amounts:
        if known.compound and known.compound.casefold() not in (*curves, *standards):
            names = [
                *(curve.name for curve in calibration.curves),
                "Dilution",
                "Type",
                "StandardAmount",
                "Comment",
            ]
            raise UsageError(
                f"names {known.compound!r}, which is not calibrated; "
                f"{suggestion(known.compound, names)}",
                sheet.path,
            )
        if (
            known.unit
            and known.unit != (unit := calibration.curves[0].unit)
            and known.compound.casefold() not in standards
        ):
            raise UsageError(
                f"line {known.line} is in {known.unit}, and the calibration in "
                f"{unit or 'no unit'}; use one",
                sheet.path,
            )
    rows = rows_for(inputs, sheet.runs, sheet.path, "add one")
    for run in set(sheet.runs) - set(rows.values()):
        path = sheet.path.parent / run
        if not (path.exists() or any(path.parent.glob(f"{glob.escape(path.name)}.*"))):
            raise UsageError(
                f"names the run {run!r}, which is no input; "
                f"{suggestion(run, (i.label for i in inputs))}",
                sheet.path,
            )
        if sheet.runs[run].type != "sample":
            warn(
                f"{sheet.path}: the {sheet.runs[run].type} {run} is not among the inputs, and is "
                "not judged"
            )
    described = {}
    for item, run in rows.items():
        own = {k.compound.casefold(): k.amount for k in sheet.amounts if k.run == run}
        every = dict.fromkeys(curves, own[""]) if "" in own else {}
        expected = {
            key: amount for key, amount in (every | own).items() if key in curves and amount
        }
        if bool(expected) != (sheet.runs[run].type == "check"):
            way_out = (
                "give it the Type check"
                if expected
                else "give its Amount, or a column for each compound"
            )
            raise UsageError(
                f"{run} has {'amounts but is no' if expected else 'no amounts but is a'} check "
                f"standard; {way_out}",
                sheet.path,
            )
        described[item.label] = Described(
            sheet.runs[run], expected, {k: v for k, v in own.items() if k in standards and v}
        )
    return described


def quantify(task: QuantifyTask, item: Input) -> InputResult[Table]:
    recipe, calibration, own = (
        task.recipe,
        task.calibration,
        task.samples.get(item.label, Described()),
    )
    source = item.content or acquire(item.path, recipe.method.acquisition)
    is_table = isinstance(source, BlobTable)
    if (
        calibration.by_name
        and isinstance(source, BlobTable)
        and any(a.name for a in source.annotations.values())
    ):
        recipe = replace(recipe, template=None)
    sample = load(replace(item, content=source), recipe)
    m, settings = sample.measurements, recipe.method.quantitation
    with about(item.path):
        if is_table != (calibration.step_s is None):
            warn(
                f"is {'a peak table' if is_table else 'a run'}, and the standards were not, so "
                "other settings made their volumes"
            )
        elif other := differences(calibration.processing, processing_of(m.source, recipe.method)):
            warn(f"is processed with other settings than the calibration: {listing(other)}")
    shown = shown_in(sample, recipe.template, calibration.settings.statistic, calibration.step_s)
    amounts, readings = (
        amounts_in(shown, calibration, own.listed, own.added, settings),
        shown.readings,
    )
    keys = [amount.curve.name.casefold() for amount in amounts]
    values = np.array([amount.value for amount in amounts])
    table = {
        "CompoundName": texts(amount.curve.name for amount in amounts),
        "Amount": values,
        "Unit": texts(amount.curve.unit for amount in amounts),
        "Status": texts(amount.status for amount in amounts),
        "AmountError": np.array([amount.error for amount in amounts]),
        "LOQ": np.array([amount.loq for amount in amounts]),
        "Dilution": np.full(len(keys), own.listed.dilution),
        "SampleType": texts([own.listed.type] * len(keys)),
        "Recovery": 100 * values / [own.expected.get(key, np.nan) for key in keys],
        "StandardPercent": np.array([amount.standard_percent for amount in amounts]),
    }
    rows = np.array([readings[key].row if key in readings else -1 for key in keys])
    for name in set(COLUMNS.needed(recipe.report)) - set(table):
        table[name] = take_or_missing(m.column(name, recipe.report.units), rows)
    gate = joint_gate(findings_in(amounts, own.listed.type, own.expected, settings))
    counts = {"rows": len(keys), "ok": sum(amount.status == "ok" for amount in amounts)}
    return result_of(sample, COLUMNS.shaped(table, recipe.report), counts, gate=gate)
