"""gcxgc ptm-score"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from gcxgc_cli.cli import options as shared
from gcxgc_cli.cli.ptm_passes import Job, score_against, score_matrix
from gcxgc_cli.cli.session import session
from gcxgc_cli.comparison.paired_table import check_sorting
from gcxgc_cli.config.convert import override
from gcxgc_cli.errors import UsageError, suggestion
from gcxgc_cli.pipeline.ptm import SCORE_COLUMNS
from gcxgc_cli.pipeline.stages import Recipe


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
        job = Job(
            s.recipe.method, options["region"], options["fail_below"], bool(options["nodes"]), None
        )
        if options["matrix"]:
            score_matrix(s, job, s.inputs([reference, *tests]))
        else:
            first, *others = s.inputs(tests, Path(reference))
            score_against(s, replace(job, image=s.per_input("image").get("image")), first, others)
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
