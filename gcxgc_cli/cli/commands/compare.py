"""gcxgc compare"""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from gcxgc_cli.cli import options as shared
from gcxgc_cli.cli.done import Done, done_with
from gcxgc_cli.cli.outputs import PerInput
from gcxgc_cli.cli.session import session
from gcxgc_cli.comparison.images import Images
from gcxgc_cli.comparison.masks import BY_NAME
from gcxgc_cli.comparison.paired_table import (
    beyond_limit,
    check_sorting,
    paired_table,
    status_counts,
    table_columns,
)
from gcxgc_cli.config.convert import override
from gcxgc_cli.errors import UsageError, listing
from gcxgc_cli.formats.atomic import write_bytes
from gcxgc_cli.formats.tables.sheets import read_pairs
from gcxgc_cli.model import Array
from gcxgc_cli.pipeline.compare import compare_samples, write_difference
from gcxgc_cli.pipeline.reference import Reference
from gcxgc_cli.pipeline.stages import load

_MASK = "window=10:20,1:2.5, polygon='MIN,S MIN,S ...', id=3,4, name=X, group=X or constellation=X"


@dataclass(frozen=True, eq=False)
class _Job:
    reference: Reference
    given: tuple[Array, Array] | None
    limit: float | None
    files: dict[str, PerInput]


@click.command("compare", short_help="Register, normalize and report the differences between runs.")
@click.argument("reference", type=shared.FILE)
@click.argument("analyzed", nargs=-1, metavar="ANALYZED...")
@shared.output
@shared.reporting
@shared.standard
@shared.Setting(
    "--normalize",
    "auto|standards|matched|none",
    "comparison.normalize",
    "auto uses standards if there are any, else all matched blobs.",
)
@click.option(
    "--fail-above",
    type=click.FloatRange(0, 1),
    metavar="X",
    help="Exit with 3 if a named compound's |RelativeDifference| is above X.",
)
@click.option("--image", type=shared.FILE, metavar="OUT.png", help="Draw the difference.")
@click.option(
    "--html",
    type=shared.FILE,
    metavar="OUT.html",
    help="Write an interactive page that works offline.",
)
@click.option("--difference", type=shared.FILE, metavar="OUT.h5", help="Save the image's numbers.")
@shared.Setting(
    "--image-method",
    "NAME",
    "comparison.image",
    "difference, colorized, fuzzy, colorized-fuzzy, ratio or percentage. [colorized-fuzzy]",
)
@shared.Setting("--scale", "log|linear", "comparison.scale", "The scale of the colours. [log]")
@shared.Setting(
    "--hues",
    "green-red|blue-orange",
    "comparison.hues",
    "blue-orange is colour-blind-safe. [green-red]",
)
@shared.Setting(
    "--fuzzy-window1",
    "MIN",
    "comparison.fuzzy_window1_min",
    "The fuzzy window in the first column. [one peak width]",
)
@shared.Setting(
    "--fuzzy-window2", "S", "comparison.fuzzy_window2_s", "And in the second. [one peak width]"
)
@click.option(
    "--mask",
    "exclude",
    multiple=True,
    metavar="KIND=WHAT",
    help=f"Leave out {_MASK}. May be repeated.",
)
@click.option(
    "--keep", multiple=True, metavar="KIND=WHAT", help="Keep only this; written as --mask is."
)
@shared.registering
@shared.pairs
@shared.template
@shared.detecting
@shared.batch
def command(reference: Path, analyzed: tuple[str, ...], **options: Any) -> int:
    """Compare each ANALYZED run with REFERENCE, blob by blob and pixel by pixel.

    The reference is registered and scaled to the analyzed run; differences are analyzed minus
    reference. With several runs, each one's name is added to --image, --html and --difference.

    \b
    Example:
      gcxgc compare ref.h5 run.h5 --standard 2-hexanone --image diff.png > pairs.csv
    """
    with session("compare", options) as s:
        masks = {
            f"comparison.{key}": tuple(map(_mask, options[key])) for key in ("exclude", "keep")
        }
        s.recipe = replace(s.recipe, method=override(s.recipe.method, masks))
        check_sorting(s.recipe.report.sort, table_columns(s.recipe.report))
        given = options["pairs"] and read_pairs(options["pairs"], s.recipe.method.acquisition)
        first, *others = s.inputs(analyzed, reference)
        files = s.per_input("image", "html", "difference")
        loaded = s.reference(first, f"--{next(iter(files))}" if files else "")
        s.run(
            partial(_compare, _Job(loaded, given, options["fail_above"], files)),
            others,
            run_column=s.several,
        )
    return s.status


def _mask(text: str) -> dict[str, Any]:
    kind, _, what = text.partition("=")
    if what and kind == "window":
        return shared.window_in(what, "--mask and --keep")
    if what and kind == "polygon":
        return {"polygon": shared.corners_in(what, "--mask and --keep")}
    if what and (kind == "id" or f"{kind}s" in BY_NAME):
        return {f"{kind}s": what.split(",") if kind == "id" else [what]}
    raise UsageError(f"{text!r} is no mask; write {_MASK}")


def _compare(job: _Job, path: Path, label: str) -> Done:
    recipe = job.reference.recipe
    sample = load(path, recipe, job.reference.pixels_for)
    comparison = compare_samples(job.reference.sample, sample, recipe.method, job.given)
    table, rows = paired_table(comparison)
    failing = [] if job.limit is None else beyond_limit(comparison, job.limit)

    paths, images = {name: file.of(label) for name, file in job.files.items()}, Images(comparison)
    if "difference" in paths:
        write_difference(paths["difference"], images)
    if "image" in paths:
        from gcxgc_cli.render.difference_picture import difference_picture

        write_bytes(paths["image"], difference_picture(images, job.reference.label, label))
    if "html" in paths:
        from gcxgc_cli.render.page import comparison_page

        write_bytes(paths["html"], comparison_page(images, table, rows, job.reference.label, label))
    counts = status_counts(table)
    gate = f"--fail-above {job.limit:g}: {listing(failing)}" if failing else ""
    return done_with(
        sample, counts, tables={"output": table}, outputs=list(paths.values()), gate=gate
    )
