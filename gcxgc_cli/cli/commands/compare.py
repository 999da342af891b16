"""gcxgc compare"""

from dataclasses import replace
from functools import partial
from pathlib import Path

import click

from gcxgc_cli.cli import options as shared
from gcxgc_cli.cli.areas import corners_in, window_in
from gcxgc_cli.cli.help import together
from gcxgc_cli.cli.session import session
from gcxgc_cli.cli.shared import DRAWN, WRITTEN
from gcxgc_cli.comparison.masks import BY_NAME
from gcxgc_cli.comparison.paired_table import table_columns
from gcxgc_cli.config.convert import override
from gcxgc_cli.config.method import Area
from gcxgc_cli.errors import UsageError
from gcxgc_cli.formats.tables.sheets import read_pairs
from gcxgc_cli.model.sorting import check_sorting
from gcxgc_cli.pipeline.compare import CompareTask, compare

_MASK = "window=10:20,1:2.5, polygon='MIN,S MIN,S ...', id=3,4, name=X, group=X or constellation=X"


@shared.command(
    "compare", short_help="Register, normalize and report the differences between runs."
)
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
@together(
    click.option("--image", type=DRAWN, metavar="OUT.png", help="Draw the difference."),
    click.option(
        "--html",
        type=WRITTEN,
        metavar="OUT.html",
        help="Write an interactive page that works offline.",
    ),
    click.option("--difference", type=WRITTEN, metavar="OUT.h5", help="Save the image's numbers."),
    shared.Setting(
        "--image-method",
        "NAME",
        "comparison.image",
        "difference, colorized, fuzzy, colorized-fuzzy, ratio, fuzzy-ratio or percentage. "
        "[colorized-fuzzy]",
    ),
    shared.Setting("--scale", "log|linear", "comparison.scale", "The scale of the colours. [log]"),
    shared.Setting(
        "--hues",
        "green-red|blue-orange",
        "comparison.hues",
        "blue-orange is colour-blind-safe. [green-red]",
    ),
    shared.Setting(
        "--fuzzy-window1",
        "MIN",
        "comparison.fuzzy_window1_min",
        "The fuzzy window in the first column. [one peak width]",
    ),
    shared.Setting(
        "--fuzzy-window2", "S", "comparison.fuzzy_window2_s", "And in the second. [one peak width]"
    ),
    under="Pictures",
)
@together(
    click.option(
        "--mask",
        "exclude",
        multiple=True,
        metavar="KIND=WHAT",
        help=f"Leave out {_MASK}. May be repeated.",
    ),
    click.option(
        "--keep", multiple=True, metavar="KIND=WHAT", help="Keep only this; written as --mask is."
    ),
    under="Masks",
)
@shared.registering
@shared.pairs
@shared.naming
@shared.detecting
@shared.batch
def command(
    reference: Path,
    analyzed: tuple[str, ...],
    output: Path | None,
    fail_above: float | None,
    image: Path | None,
    html: Path | None,
    difference: Path | None,
    exclude: tuple[str, ...],
    keep: tuple[str, ...],
    pairs: Path | None,
) -> int:
    """Compare each ANALYZED run with REFERENCE, blob by blob and pixel by pixel.

    The reference is registered and scaled to the analyzed run; differences are analyzed minus
    reference. With several runs, each one's name is added to --image, --html and --difference.

    \b
    Example:
      gcxgc compare ref.h5 run.h5 --standard 2-hexanone --image diff.png > pairs.csv
    """
    with session() as s:
        masks = {
            "comparison.exclude": tuple(map(_mask, exclude)),
            "comparison.keep": tuple(map(_mask, keep)),
        }
        s.recipe = replace(s.recipe, method=override(s.recipe.method, masks))
        check_sorting(s.recipe.report.sort, table_columns(s.recipe.report))
        given = read_pairs(pairs, s.recipe.method.acquisition) if pairs else None
        first, *others = s.inputs(analyzed, reference)
        pictures = {"--image": image, "--html": html, "--difference": difference}
        task = CompareTask(
            s.reference(first, next((flag for flag, path in pictures.items() if path), "")),
            given,
            fail_above,
            s.per_input(difference),
            s.per_input(image),
            s.per_input(html),
        )
        s.report(partial(compare, task), others, {s.outputs.stream(output): dict}, s.several)
    return s.status


def _mask(text: str) -> Area | dict[str, list[str]]:
    kind, _, what = text.partition("=")
    if what and kind == "window":
        return window_in(what, "--mask and --keep")
    if what and kind == "polygon":
        return Area(polygon=corners_in(what, "--mask and --keep"))
    if what and (kind == "id" or f"{kind}s" in BY_NAME):
        return {f"{kind}s": what.split(",") if kind == "id" else [what]}
    raise UsageError(f"{text!r} is no mask; write {_MASK}")
