"""gcxgc plot"""

from functools import partial
from pathlib import Path

import click

from gcxgc_cli.batch.outputs import PerInput
from gcxgc_cli.cli import options as shared
from gcxgc_cli.cli.areas import window_in
from gcxgc_cli.cli.session import session
from gcxgc_cli.cli.shared import WRITTEN
from gcxgc_cli.config.method import Area
from gcxgc_cli.errors import UsageError
from gcxgc_cli.pipeline.plot import PlotTask, plot
from gcxgc_cli.render.view import View


@click.command("plot", short_help="Draw a run as a PNG.")
@click.argument("inputs", nargs=-1, metavar="INPUT...")
@click.option(
    "-o",
    "--output",
    type=WRITTEN,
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
@click.option(
    "--show",
    type=click.Choice(["signal", "fitted", "residual"]),
    default="signal",
    help="The signal, what deconvolution has fitted to it, or the difference. [signal]",
)
@click.option(
    "--slice",
    "slice_min",
    type=click.FloatRange(-1e6, 1e6),
    metavar="MINUTES",
    help="Draw one modulation, with its fitted compounds.",
)
@click.option("--window", metavar="MIN:MIN[,S:S]", help="Show only this part.")
@shared.naming
@shared.registering
@shared.detecting
@shared.batch
def command(
    inputs: tuple[str, ...],
    output: Path | None,
    out_dir: Path | None,
    outlines: bool,
    names: bool,
    ids: bool,
    raw: bool,
    show: str,
    slice_min: float | None,
    window: str | None,
) -> int:
    """Draw each input as a PNG, on a scale that shows small and large peaks together.

    An INPUT is a file, a folder, or - for a list of them on standard input.

    \b
    Example:
      gcxgc plot run.h5 --outlines --names --window 10:20 -o run.png
    """
    with session() as s:
        path = out_dir / "{run}.png" if out_dir else output
        if not path or (output and out_dir):
            raise UsageError("give either -o OUT.png or --out-dir DIR")
        area = window_in(window, "--window") if window else Area()
        view = View(area.minutes, area.seconds, outlines, names, ids, raw, show, slice_min)
        found = s.inputs(inputs)
        task = PlotTask(s.recipe, view, PerInput(s.located(path), s.several))
        s.run(partial(plot, task), found)
    return s.status
