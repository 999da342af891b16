"""gcxgc table"""

import os
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.cli import options as shared
from gcxgc_cli.cli.session import Session, session
from gcxgc_cli.cli.table_passes import gather_study
from gcxgc_cli.comparison.paired_table import check_sorting, sorted_rows
from gcxgc_cli.errors import UsageError, listing
from gcxgc_cli.formats.documents.template_file import encode_template
from gcxgc_cli.formats.tables.sheets import read_classes
from gcxgc_cli.measurement.catalog import STATISTICS, statistic_named
from gcxgc_cli.model.arrays import take_rows
from gcxgc_cli.study.layout import (
    consensus_template,
    long_table,
    normalized,
    summary_columns,
    summary_names,
    wide_table,
)


@click.command("table", short_help="One row a compound, one column a run.")
@click.argument("inputs", nargs=-1, metavar="INPUT...")
@shared.output
@click.option("--statistic", default="Volume", metavar="NAME", help="What the cells hold. [Volume]")
@click.option(
    "--long/--wide", help="A row for each run and compound, or a column for each run. [wide]"
)
@click.option(
    "--normalize",
    type=click.Choice(["none", "standards", "total"]),
    help="Divide by each run's standards or total volume. [none]",
)
@shared.standard
@click.option(
    "--reference",
    type=shared.FILE,
    metavar="INPUT",
    help="The input whose times the table uses. [chosen]",
)
@click.option(
    "--classes",
    type=shared.FILE,
    metavar="SHEET.csv",
    help="A sheet of Run and Class: adds means, fold change and Fisher ratio.",
)
@click.option(
    "--min-runs",
    type=click.IntRange(1),
    default=1,
    metavar="N",
    help="Drop compounds detected in fewer runs. [1]",
)
@click.option(
    "--fill/--no-fill", default=True, help="Integrate the signal where a run has no blob. [fill]"
)
@click.option(
    "--save-template", type=shared.FILE, metavar="T.yaml", help="Save the consensus as a template."
)
@shared.units
@shared.sort
@shared.template
@shared.registering
@shared.detecting
@shared.batch
def command(inputs: tuple[str, ...], **options: Any) -> int:
    """Gather the blobs of many runs into one table of compounds.

    An INPUT is a file, a folder, or - for a list of them on standard input.

    \b
    Example:
      gcxgc table runs/ --normalize total --classes classes.csv --sort -FisherRatio
    """
    with session("table", options) as s:
        standards = s.recipe.method.comparison.standards
        by = options["normalize"] or ("standards" if standards else "none")
        statistic = _checked_statistic(options["statistic"], by)
        reference = options["reference"]
        found = s.inputs(inputs)
        if reference and reference.resolve() not in {item.path.resolve() for item in found}:
            found = s.inputs([str(reference), *(str(item.path) for item in found)])
        classes, order = _classes(s, found) if options["classes"] else ({}, [])
        check_sorting(
            s.recipe.report.sort, [*summary_names(order), *(item.label for item in found)]
        )

        if not (made := gather_study(s, found, statistic)):
            return s.status
        items, study = made
        if by != "none":
            study = replace(study, values=normalized(study, by, standards))
        summary = summary_columns(study, [classes[item] for item in items if classes], order)
        wide = wide_table(study, summary)
        rows = sorted_rows(wide, s.recipe.report.sort)
        if options["long"]:
            for run in range(len(items)):
                s.write(take_rows(long_table(study, summary, statistic, run), rows))
        else:
            s.write(take_rows(wide, rows))
        if options["save_template"]:
            s.outputs.save("save_template", encode_template(consensus_template(study)))
    return s.status


def _checked_statistic(name: str, normalize: str) -> str:
    statistic = STATISTICS[statistic_named(name)]
    if statistic.kind == "text":
        raise UsageError(f"--statistic: {statistic.name} is no number; choose one such as Volume")
    if normalize != "none" and not statistic.unit.is_signal:
        raise UsageError(
            f"--normalize: {statistic.name} does not scale with the amount; leave it out"
        )
    return statistic.name


def _classes(s: Session, inputs: list[Input]) -> tuple[dict[Input, str], list[str]]:
    """Each input's class, and the classes in the order of the sheet."""
    path = s.options["classes"]
    sheet = read_classes(path, s.recipe.method.acquisition)
    listed = dict.fromkeys(sheet.values())
    sheet |= {os.path.abspath(run): name for run, name in sheet.items()}  # noqa: PTH100
    # A sheet that lists the raw files serves their run files too.
    sheet = {Path(run).stem.casefold(): name for run, name in reversed(sheet.items())} | sheet
    keys = {item: [key for key in _spellings(item) if key in sheet] for item in inputs}
    if unlisted := [item.label for item in inputs if not keys[item]]:
        raise UsageError(
            f"has no row for {listing(unlisted)}; add one, with an empty Class to leave a run out",
            path,
        )
    classes = {item: sheet[keys[item][0]] for item in inputs}
    order = [name for name in listed if name and name in classes.values()]
    if len(order) < 2:
        raise UsageError("gives the inputs fewer than two classes; check its Class column", path)
    return classes, order


def _spellings(item: Input) -> list[str]:
    """The ways in which a sheet may name an input."""
    names = (os.path.abspath(item.path), item.label, item.path.name, item.label.casefold())  # noqa: PTH100
    return [
        unicodedata.normalize("NFC", os.fsencode(name).decode(errors="replace")) for name in names
    ]
