"""gcxgc ptm-score"""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.batch.outcome import Task, attempt
from gcxgc_cli.cli import options as shared
from gcxgc_cli.cli.done import Done, done_with
from gcxgc_cli.cli.outputs import PerInput
from gcxgc_cli.cli.session import Session, session
from gcxgc_cli.comparison.paired_table import check_sorting, sorted_rows
from gcxgc_cli.config.convert import override
from gcxgc_cli.config.method import Method
from gcxgc_cli.errors import UsageError, about, suggestion
from gcxgc_cli.formats.atomic import write_bytes
from gcxgc_cli.model import Table
from gcxgc_cli.model.arrays import stack, take_rows, texts
from gcxgc_cli.pipeline.ptm import SCORE_COLUMNS, Map, build_map, node_pairs, score_table
from gcxgc_cli.pipeline.reference import Reference
from gcxgc_cli.pipeline.stages import Recipe, load


@dataclass(frozen=True)
class _Job:
    method: Method
    region: str | None
    limit: float | None
    nodes: bool
    image: PerInput | None


@click.command("ptm-score", short_help="Score how well samples match a source.")
@click.argument("reference")
@click.argument("tests", nargs=-1, metavar="TEST...")
@shared.output
@shared.Setting(
    "--theta1",
    "MIN",
    "ptm.theta1_min",
    "How far apart equivalent nodes may be in the first column. [two modulations]",
)
@shared.Setting("--theta2", "S", "ptm.theta2_s", "And in the second. [one peak width]")
@shared.Setting(
    "--tau", "X,...", "ptm.tau", "The largest ratio of similar peaks; a row for each. [1.65]"
)
@shared.Setting(
    "--floor", "PERCENT", "ptm.floor_percent", "The least height of a node, of the tallest. [5]"
)
@shared.Setting(
    "--standard",
    "NAME",
    "ptm.standard",
    "Divide heights by this compound's, not the tallest node's.",
)
@shared.Setting("--register/--no-register", "", "ptm.register", "Register the runs first. [no]")
@click.option("--window", metavar="MIN:MIN[,S:S]", help="The region of interest. [the whole run]")
@click.option("--polygon", metavar="CORNERS", help="Or its corners, 'MIN,S MIN,S MIN,S ...'.")
@click.option("--region", metavar="GROUP", help="Or this region of the --template.")
@click.option("--matrix", is_flag=True, help="Score all inputs against each other.")
@click.option("--square", is_flag=True, help="With --matrix: one row and one column for each run.")
@click.option(
    "--nodes", type=shared.FILE, metavar="FILE", help="Write every pair of nodes with its verdict."
)
@click.option(
    "--image",
    type=shared.FILE,
    metavar="OUT.png",
    help="Draw the peaks that disagree; with --matrix, a clustered heat map.",
)
@click.option(
    "--fail-below",
    type=click.FloatRange(0, 100),
    metavar="PERCENT",
    help="Exit with 3 if a Score is lower.",
)
@shared.sort
@shared.template
@shared.registering
@shared.detecting
@shared.batch
def command(reference: str, tests: tuple[str, ...], **options: Any) -> int:
    """Score each TEST run against REFERENCE by their peak topography maps, from 0 to 100.

    \b
    Example:
      gcxgc ptm-score spill.h5 sources/ --window 28:38 --sort -Score
    """
    with session("ptm-score", options) as s:
        s.recipe = _with_region(s.recipe, options)
        check_sorting(s.recipe.report.sort, ["Reference", "Test", *SCORE_COLUMNS])
        if options["square"] and not (options["matrix"] and len(s.recipe.method.ptm.tau) == 1):
            raise UsageError("--square needs --matrix and one --tau")
        job = _Job(
            s.recipe.method, options["region"], options["fail_below"], bool(options["nodes"]), None
        )
        if options["matrix"]:
            _matrix(s, job, s.inputs([reference, *tests]))
        else:
            first, *others = s.inputs(tests, Path(reference))
            _against(s, replace(job, image=s.per_input("image").get("image")), first, others)
    return s.status


def _with_region(recipe: Recipe, options: dict[str, Any]) -> Recipe:
    window, polygon, group = options["window"], options["polygon"], options["region"]
    if sum(map(bool, (window, polygon, group))) > 1:
        raise UsageError("give only one of --window, --polygon and --region")
    groups = [region.group for region in recipe.template.regions] if recipe.template else []
    if group and group.casefold() not in map(str.casefold, groups):
        raise UsageError(
            f"--region: the --template has no region {group!r}; {suggestion(group, groups)}"
        )
    area = {"polygon": shared.corners_in(polygon, "--polygon")} if polygon else None
    area = shared.window_in(window, "--window") if window else area
    return replace(recipe, method=override(recipe.method, {"ptm.region": area}))


def _against(s: Session, job: _Job, first: Input, others: list[Input]) -> None:
    reference = s.reference(first, "ptm-score")
    with about(first.path):
        source = build_map(reference.sample, job.method, job.region)
        node_pairs(source, source, job.method)
    scores = (done.value for _, done in s.map(partial(_score_file, job, reference), others))
    if not s.recipe.report.sort:
        for table in scores:
            s.write(table)
    elif tables := list(scores):
        s.write(take_rows(table := stack(tables), sorted_rows(table, s.recipe.report.sort)))


def _score_file(job: _Job, reference: Reference, path: Path, label: str) -> Done:
    sample = load(path, reference.recipe, "ptm-score")
    first, second = (build_map(each, job.method, job.region) for each in (reference.sample, sample))
    done = _score(job, (reference.label, first), (label, second))
    return replace(done, counts=done_with(sample).counts, settings=done_with(sample).settings)


def _score(job: _Job, reference: tuple[str, Map], test: tuple[str, Map]) -> Done:
    pairs, taus = node_pairs(reference[1], test[1], job.method), job.method.ptm.tau

    def labelled(table: Table) -> Table:
        count = len(table["Tau"])
        return {
            "Reference": texts([reference[0]] * count),
            "Test": texts([test[0]] * count),
        } | table

    scores = labelled(score_table(pairs, job.method.ptm))
    tables = {"nodes": labelled(stack([pairs.table(tau) for tau in taus]))} if job.nodes else {}
    outputs = [job.image.of(test[0])] if job.image else []
    if outputs:
        from gcxgc_cli.render.ptm_picture import node_picture

        write_bytes(outputs[0], node_picture(pairs, taus[0], reference[0], test[0]))
    lowest = scores["Score"].min()
    gate = (
        f"--fail-below {job.limit:g}: scores {lowest:.4g} against {reference[0]}"
        if job.limit and lowest < job.limit
        else ""
    )
    return Done(tables, outputs, gate=gate, value=scores)


def _map(recipe: Recipe, job: _Job, path: Path, _label: str) -> Done:
    sample = load(path, recipe, "ptm-score")
    return done_with(sample, value=build_map(sample, job.method, job.region))


def _matrix(s: Session, job: _Job, inputs: list[Input]) -> None:
    maps = [
        (item, (item.label, done.value))
        for item, done in s.map(partial(_map, s.recipe, job), inputs)
    ]
    cells: dict[tuple[int, int], Table] = {}
    scores = np.full((len(maps), len(maps)), np.nan)
    for i, j in zip(*map(np.ndarray.tolist, np.triu_indices(len(maps))), strict=True):
        outcome = attempt(
            lambda _, a, b: _score(job, a, b), Task(maps[j][0].path, (maps[i][1], maps[j][1]))
        )
        s.add(maps[j][0], outcome)
        if done := outcome.value:
            cells[j, i] = done.value | {
                "Reference": done.value["Test"],
                "Test": done.value["Reference"],
            }
            cells[i, j] = done.value
            scores[i, j] = scores[j, i] = done.value["Score"][0]
            if job.nodes and i != j:
                s.write(done.tables["nodes"], "nodes")
    if not cells:
        return
    labels = [item.label for item, _ in maps]
    if s.options["square"]:
        s.write(
            {"Run": texts(labels)}
            | {n + " (run)" * (n == "Run"): row for n, row in zip(labels, scores, strict=True)}
        )
    else:
        table = stack([cells[cell] for cell in sorted(cells)])
        s.write(take_rows(table, sorted_rows(table, s.recipe.report.sort)))
    if s.options["image"]:
        from gcxgc_cli.render.ptm_picture import heat_map

        s.outputs.save("image", heat_map(scores, labels))
