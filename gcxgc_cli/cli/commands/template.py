"""gcxgc template"""

from functools import partial
from pathlib import Path
from typing import Any

import click

from gcxgc_cli.cli import options as shared
from gcxgc_cli.cli.done import Done, done_with
from gcxgc_cli.cli.session import session
from gcxgc_cli.config.template import Region
from gcxgc_cli.errors import UsageError, warn
from gcxgc_cli.formats.atomic import write_bytes
from gcxgc_cli.formats.documents.template_file import encode_template, read_template
from gcxgc_cli.matching.templates import make_template
from gcxgc_cli.pipeline.stages import Recipe, load


@click.command("template", short_help="Write a template from a run's named blobs.")
@click.argument("source", metavar="INPUT")
@click.option(
    "-o",
    "--output",
    type=shared.FILE,
    required=True,
    metavar="T.yaml",
    help="The template to write.",
)
@click.option(
    "--add-region",
    "regions",
    nargs=2,
    multiple=True,
    metavar="GROUP CORNERS",
    help="Add a region with the corners 'MIN,S MIN,S MIN,S ...'. May be repeated.",
)
@shared.detecting
@shared.common
def command(source: str, regions: tuple[tuple[str, str], ...], **options: Any) -> int:
    """Write a template from the named blobs of a run or a peak table.

    If the template exists, its regions are kept, except those that --add-region gives anew.

    \b
    Example:
      gcxgc template run.h5 -o fuel.yaml --add-region Alkanes '5,0.5 40,0.5 40,1.5 5,1.5'
    """
    output = options["output"]
    with session("template", options) as s:
        item = s.one_input(source)
        added = tuple(
            Region(group, shared.corners_in(corners, "--add-region")) for group, corners in regions
        )
        kept = tuple(r for r in _regions_in(output) if r.group not in dict(regions))
        if kept:
            warn(
                f"{output}: its {len(kept)} regions are kept as they are; "
                "check that they fit this run"
            )
        s.run(partial(_write, s.recipe, kept + added, output), [item])
    return s.status


def _regions_in(path: Path) -> tuple[Region, ...]:
    try:
        return read_template(path).regions if path.is_file() and path.stat().st_size else ()
    except UsageError as error:
        raise UsageError(
            f"exists and is no template to replace ({error.cause}); remove it first", path
        ) from None


def _write(
    recipe: Recipe, regions: tuple[Region, ...], output: Path, path: Path, _label: str
) -> Done:
    sample = load(path, recipe)
    template = make_template(sample.peaks, sample.measurements.annotations, regions)
    if not (template.compounds or regions):
        warn(
            "has no named blobs, so the template has landmarks only; "
            "use `gcxgc annotate`, or add regions"
        )
    write_bytes(output, encode_template(template))
    return done_with(sample, outputs=[output])
