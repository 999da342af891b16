"""gcxgc plot"""

from functools import partial
from pathlib import Path
from typing import Any

import click

from gcxgc_cli.cli import options as shared
from gcxgc_cli.cli.done import Done, done_with
from gcxgc_cli.cli.outputs import PerInput
from gcxgc_cli.cli.session import session
from gcxgc_cli.errors import UsageError
from gcxgc_cli.formats.atomic import write_bytes
from gcxgc_cli.pipeline.stages import Recipe, load


@click.command("plot", short_help="Draw a run as a PNG.")
@click.argument("inputs", nargs=-1, metavar="INPUT...")
@click.option(
    "-o",
    "--output",
    type=shared.FILE,
    metavar="OUT.png",
    help="The picture. With several inputs, each one's name is added.",
)
@click.option(
    "--out-dir", type=shared.FILE, metavar="DIR", help="Write DIR/STEM.png for each input."
)
@click.option("--outlines", is_flag=True, help="Outline the blobs.")
@click.option("--names", is_flag=True, help="Write the compounds' names.")
@click.option("--ids", is_flag=True, help="Write the BlobIDs.")
@click.option("--raw", is_flag=True, help="Show the signal as acquired, with its background.")
@click.option("--window", metavar="MIN:MIN[,S:S]", help="Show only this part.")
@shared.template
@shared.registering
@shared.detecting
@shared.batch
def command(inputs: tuple[str, ...], **options: Any) -> int:
    """Draw each input as a PNG, on a scale that shows small and large peaks together.

    An INPUT is a file, a folder, or - for a list of them on standard input.

    \b
    Example:
      gcxgc plot run.h5 --outlines --names --window 10:20 -o run.png
    """
    with session("plot", options) as s:
        if bool(options["output"]) == bool(options["out_dir"]):
            raise UsageError("give either -o OUT.png or --out-dir DIR")
        view = shared.window_in(options["window"], "--window") if options["window"] else {}
        view |= {key: options[key] for key in ("outlines", "names", "ids", "raw")}
        found = s.inputs(inputs)
        target = s.per_input("output").get("output") or PerInput(
            s.located(options["out_dir"] / "{run}.png"), True
        )
        s.run(partial(_draw, s.recipe, view, target), found)
    return s.status


def _draw(recipe: Recipe, view: dict[str, Any], target: PerInput, path: Path, label: str) -> Done:
    sample = load(path, recipe, pixels_for="plot")
    from gcxgc_cli.render.run_picture import View, run_picture

    title = label + " (simulated)" * ("simulated" in sample.measurements.run.provenance)
    write_bytes(target.of(label), run_picture(sample.measurements, title, View(**view)))
    return done_with(sample, outputs=[target.of(label)])
