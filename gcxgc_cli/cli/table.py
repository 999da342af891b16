"""gcxgc table"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.cli import options as shared
from gcxgc_cli.cli.done import Done, done_with
from gcxgc_cli.cli.session import Session, session
from gcxgc_cli.comparison import study as stages
from gcxgc_cli.comparison.consensus import Consensus
from gcxgc_cli.comparison.paired_table import check_sorting, sorted_rows
from gcxgc_cli.comparison.study_table import (
    Study,
    consensus_template,
    long_table,
    normalized,
    summary_columns,
    summary_names,
    wide_table,
)
from gcxgc_cli.config.method import RegistrationSettings
from gcxgc_cli.errors import UsageError, listing, note, warn
from gcxgc_cli.formats.sheets import read_classes
from gcxgc_cli.formats.template_file import encode_template
from gcxgc_cli.model import Array, Peaks
from gcxgc_cli.model.arrays import take_rows
from gcxgc_cli.pipeline.stages import Recipe, load
from gcxgc_cli.statistics.catalog import STATISTICS, statistic_named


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

        if not (made := _study(s, found, statistic)):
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
    sheet |= {str(Path(run).resolve()): name for run, name in sheet.items()}
    keys = {
        i: [k for k in (str(i.path.resolve()), i.label, i.path.name) if k in sheet] for i in inputs
    }
    if unlisted := [item.label for item in inputs if not keys[item]]:
        raise UsageError(
            f"has no row for {listing(unlisted)}; add one, with an empty Class to leave a run out",
            path,
        )
    classes = {item: sheet[keys[item][0]] for item in inputs}
    order = [name for name in dict.fromkeys(sheet.values()) if name and name in classes.values()]
    if len(order) < 2:
        raise UsageError("gives the inputs fewer than two classes; check its Class column", path)
    return classes, order


def _study(s: Session, inputs: list[Input], statistic: str) -> tuple[list[Input], Study] | None:
    """Three passes, each over one run at a time: measure, register, and fill the gaps."""
    recipe = s.recipe
    digests = {
        i: done.value
        for i, done in s.map(partial(_digest, recipe, statistic), inputs, doing="Measuring")
    }
    wanted = s.options["reference"]
    given = [item for item in digests if wanted and item.path.resolve() == wanted.resolve()]
    if not (given if wanted else digests):
        return None
    reference = (
        given[0] if given else list(digests)[stages.choose_reference(list(digests.values()))]
    )
    note(f"times are those of {reference.label}")

    work = partial(_align, digests[reference].peaks, recipe.method.registration)
    aligned = {
        i: done.value
        for i, done in s.map(
            work, list(digests), [(d,) for d in digests.values()], doing="Registering"
        )
    }
    if reference not in aligned:
        return None
    items, kept = list(aligned), [digests[item] for item in aligned]
    consensus = stages.gather(kept, list(aligned.values()), items.index(reference))
    common = (consensus.members >= 0).sum(axis=1) >= s.options["min_runs"]
    consensus = Consensus(consensus.times[common], consensus.members[common], consensus.period_s)
    values = stages.across_runs(consensus, [d.values for d in kept])

    if s.options["fill"] and statistic in stages.FILLABLE:
        footprints = stages.usual_footprints(consensus, kept)
        gaps = {
            item: np.flatnonzero(consensus.members[:, run] < 0) for run, item in enumerate(items)
        }
        if any(len(gaps[item]) and not digests[item].has_pixels for item in items):
            warn("gaps in peak tables stay empty, as filling them needs pixels")
        fillable = [item for item in items if len(gaps[item]) and digests[item].has_pixels]
        places = [
            (aligned[i].drift.move_back(consensus.times[gaps[i]]), footprints[gaps[i]])
            for i in fillable
        ]
        for item, done in s.map(
            partial(_fill, recipe, statistic), fillable, places, doing="Filling gaps"
        ):
            values[gaps[item], items.index(item)] = done.value
    labels = [item.label for item in items]
    return items, Study(labels, kept, consensus, stages.agreed_annotations(consensus, kept), values)


def _digest(recipe: Recipe, statistic: str, path: Path, _label: str) -> Done:
    in_tables = (
        statistic in ("Volume", "PeakValue", "PeakI", "PeakII")
        or not STATISTICS[statistic].from_pixels
    )
    sample = load(path, recipe, "" if in_tables else statistic)
    return done_with(sample, value=stages.digest(sample.measurements, statistic))


def _align(
    reference: Peaks, settings: RegistrationSettings, _path: Path, _label: str, own: stages.Digest
) -> Done:
    return Done(value=stages.align(own, reference, settings))


def _fill(
    recipe: Recipe, statistic: str, path: Path, _label: str, times: Array, footprints: Array
) -> Done:
    values = stages.fill(load(path, recipe).measurements, statistic, times, footprints)
    return Done(counts={"filled": int(np.isfinite(values).sum())}, value=values)
