"""gcxgc stats"""

from functools import partial
from pathlib import Path
from typing import Any

import click

from gcxgc_cli.cli import options as shared
from gcxgc_cli.cli.done import Done, done_with, missing_gate
from gcxgc_cli.cli.session import session
from gcxgc_cli.measurement.catalog import statistic_named
from gcxgc_cli.measurement.listing import listing_table
from gcxgc_cli.measurement.report import GROUPINGS, blob_report, group_report, sort_key
from gcxgc_cli.model.arrays import row_count
from gcxgc_cli.pipeline.stages import Recipe, load


@click.command("stats", short_help="Report the statistics of the blobs.")
@click.argument("inputs", nargs=-1, metavar="INPUT...")
@shared.output
@shared.reporting
@click.option(
    "--by", type=click.Choice(list(GROUPINGS)), help="Sum the blobs of each group or constellation."
)
@click.option(
    "--list", "list_them", is_flag=True, help="List the statistics with their units and meanings."
)
@shared.template
@shared.fail_on_missing
@shared.registering
@shared.detecting
@shared.batch
def command(inputs: tuple[str, ...], by: str | None, list_them: bool, **options: Any) -> int:
    """Report the statistics of each input's blobs, as CSV.

    An INPUT is a file, a folder, or - for a list of them on standard input.

    \b
    Example:
      gcxgc stats run.cdf --modulation 5 --report full > blobs.csv
    """
    with session("stats", options) as s:
        for key in s.recipe.report.sort:
            statistic_named(sort_key(key)[0])
        if list_them:
            s.write(listing_table(s.recipe.report.units))
        else:
            found = s.inputs(inputs)
            s.run(
                partial(_report, s.recipe, by, options["fail_on_missing"]),
                found,
                run_column=s.several,
            )
    return s.status


def _report(recipe: Recipe, by: str | None, gated: bool, path: Path, _label: str) -> Done:
    sample = load(path, recipe)
    table = group_report(sample.measurements, by) if by else blob_report(sample.measurements)
    rows = row_count(table)
    return done_with(
        sample, {"rows": rows}, tables={"output": table}, gate=missing_gate(sample.missing, gated)
    )
