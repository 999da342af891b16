"""gcxgc info"""

import json
from functools import partial
from pathlib import Path
from typing import Any

import click

from gcxgc_cli.cli import options as shared
from gcxgc_cli.cli.done import Done
from gcxgc_cli.cli.session import session
from gcxgc_cli.config.method import Acquisition
from gcxgc_cli.model.arrays import table_of
from gcxgc_cli.pipeline.info import describe


@click.command("info", short_help="Show what an input holds.")
@click.argument("inputs", nargs=-1, metavar="INPUT...")
@shared.output
@click.option(
    "--provenance",
    is_flag=True,
    help="Give each input's source and settings instead, as a line of JSON.",
)
@shared.reading
@shared.batch
def command(inputs: tuple[str, ...], provenance: bool, **options: Any) -> int:
    """Report each input's size, times, signal range and stored stages, as CSV.

    An INPUT is a file, a folder, or - for a list of them on standard input.

    \b
    Example:
      gcxgc info run.cdf --modulation auto
    """
    with session("info", options) as s:
        work = partial(_describe, s.recipe.method.acquisition, provenance)
        for item, done in s.map(work, s.inputs(inputs), run_column=True):
            if provenance:
                s.outputs.write("output", "", json.dumps({"run": item.label, **done.value}) + "\n")
    return s.status


def _describe(options: Acquisition, as_json: bool, path: Path, _label: str) -> Done:
    row, provenance = describe(path, options)
    tables = {} if as_json else {"output": table_of([row])}
    return Done(tables, settings=provenance.get("settings", {}), value=provenance)
