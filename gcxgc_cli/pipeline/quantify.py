"""The amounts of the calibrated compounds in a sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.config.calibration import Calibration
from gcxgc_cli.errors import UsageError, about, listing, suggestion, warn
from gcxgc_cli.formats.tables.amount_sheet import AmountSheet
from gcxgc_cli.model import BlobTable, Table
from gcxgc_cli.model.arrays import take_or_missing, texts
from gcxgc_cli.pipeline.acquire import acquire
from gcxgc_cli.pipeline.batch_sheet import Described, describe
from gcxgc_cli.pipeline.columns import Columns
from gcxgc_cli.pipeline.gates import joint_gate
from gcxgc_cli.pipeline.processing import differences, processing_of
from gcxgc_cli.pipeline.recipe import Recipe
from gcxgc_cli.pipeline.results import InputResult, result_of
from gcxgc_cli.pipeline.stages import load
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
    return QuantifyTask(recipe, calibration, describe(sheet, calibration, inputs) if sheet else {})


def quantify(task: QuantifyTask, item: Input) -> InputResult[Table]:
    recipe, calibration = task.recipe, task.calibration
    own = task.samples.get(item.label, Described())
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
    amounts = amounts_in(shown, calibration, own.listed, own.added, settings)
    readings = shown.readings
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
