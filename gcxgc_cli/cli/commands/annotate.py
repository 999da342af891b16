"""gcxgc annotate"""

from functools import partial
from pathlib import Path
from typing import Any

import click

from gcxgc_cli.cli import options as shared
from gcxgc_cli.cli.console import emit
from gcxgc_cli.cli.done import Done, missing_gate
from gcxgc_cli.cli.session import session
from gcxgc_cli.errors import UsageError
from gcxgc_cli.formats.tables.sheets import read_edited_report
from gcxgc_cli.model import Polygon
from gcxgc_cli.model.edits import Edit
from gcxgc_cli.pipeline.annotate import Changes, annotate
from gcxgc_cli.pipeline.stages import Recipe


def _once(_context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> str | None:
    if len(values) > 1:
        raise UsageError(
            f"{option.opts[0]} applies to every --blob, so give it once; see --from-csv"
        )
    return values[0] if values else None


_TEXT: dict[str, Any] = {"metavar": "TEXT", "multiple": True, "callback": _once}


@click.command("annotate", short_help="Name, include, add and delete blobs; flag standards.")
@click.argument("run", metavar="RUN.h5")
@click.option(
    "--blob",
    "blobs",
    type=int,
    multiple=True,
    metavar="ID",
    help="The blob to edit. May be repeated.",
)
@click.option("--name", help="Its compound's name; '' clears it.", **_TEXT)
@click.option("--group", help="Its group.", **_TEXT)
@click.option("--constellation", help="Its constellation.", **_TEXT)
@click.option("--include/--exclude", "included", default=None, help="Whether reports show it.")
@click.option(
    "--standard/--no-standard",
    "is_standard",
    default=None,
    help="Whether it is an internal standard.",
)
@click.option(
    "--use-standard",
    "standard_choice",
    type=int,
    metavar="ID",
    help="Its standard; 0 is the nearest.",
)
@click.option("--delete", is_flag=True, help="Delete it. The other blobs keep their IDs.")
@click.option(
    "--polygon",
    metavar="CORNERS",
    help="Add a blob from 'MIN,S MIN,S MIN,S ...', and print its ID.",
)
@click.option(
    "--from-csv",
    "edited_report",
    type=shared.FILE,
    metavar="FILE",
    help="Apply the metadata of an edited report.",
)
@click.option(
    "-o",
    "--output",
    "run_file",
    type=shared.FILE,
    metavar="RUN.h5",
    help="Write here, and leave the input as it is.",
)
@shared.template
@shared.fail_on_missing
@shared.registering
@shared.detecting
@shared.summary
@shared.common
def command(run: str, blobs: tuple[int, ...], polygon: str | None, **options: Any) -> int:
    """Edit the blobs of a run file. Either every edit is made, or none.

    \b
    Example:
      gcxgc annotate run.h5 --blob 12 --name 2-hexanone --standard
    """
    fields = (
        "name",
        "group",
        "constellation",
        "included",
        "is_standard",
        "standard_choice",
        "delete",
    )
    edit = Edit(**{field: options[field] for field in fields})
    with session("annotate", options) as s:
        if edit != Edit() and not (blobs or polygon):
            raise UsageError("say which blob to edit with --blob ID")
        if (edit == Edit() and blobs) or not (
            blobs or polygon or options["edited_report"] or options["template"]
        ):
            raise UsageError(
                "nothing to do; give --blob with an edit such as --name, or --polygon, "
                "--from-csv or --template"
            )
        if edit.delete and (edit != Edit(delete=True) or polygon):
            raise UsageError("--delete goes with no other edit; run it alone")
        drawn = Polygon.of(shared.corners_in(polygon, "--polygon")) if polygon else None
        report = options["edited_report"]
        rows = read_edited_report(report, s.recipe.method.acquisition) if report else ()
        work = partial(
            _annotate,
            s.recipe,
            Changes(rows, drawn, blobs, edit),
            options["run_file"],
            options["fail_on_missing"],
        )
        for _, done in s.map(work, [s.one_input(run)]):
            emit(f"{done.value}\n" if done.value else "")
    return s.status


def _annotate(
    recipe: Recipe, changes: Changes, output: Path | None, gated: bool, path: Path, _label: str
) -> Done:
    drawn, missing = annotate(path, output or path, changes, recipe)
    return Done(
        outputs=[output or path],
        counts={"missing": len(missing)},
        gate=missing_gate(missing, gated),
        value=drawn,
    )
