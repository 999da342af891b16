"""The report of one input's blobs."""

from dataclasses import dataclass

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.measurement.catalog import statistic_named
from gcxgc_cli.measurement.report import blob_report, group_report
from gcxgc_cli.model import Table
from gcxgc_cli.model.arrays import row_count
from gcxgc_cli.model.sorting import sort_key
from gcxgc_cli.pipeline.gates import missing_gate
from gcxgc_cli.pipeline.results import InputResult, result_of
from gcxgc_cli.pipeline.stages import Recipe, load


@dataclass(frozen=True)
class StatsTask:
    recipe: Recipe
    by: str | None = None
    """A key of GROUPINGS, to sum the blobs by."""
    fail_on_missing: bool = False

    def __post_init__(self) -> None:
        for key in self.recipe.report.sort:
            statistic_named(sort_key(key)[0])


def report_blobs(task: StatsTask, item: Input, several: bool = False) -> InputResult[Table]:
    """The rows of `several` inputs share a header."""
    sample = load(item, task.recipe)
    m = sample.measurements
    table = group_report(m, task.by) if task.by else blob_report(m, several)
    gate = missing_gate(sample.missing) if task.fail_on_missing else None
    return result_of(sample, table, {"rows": row_count(table)}, gate=gate)
