"""gcxgc info"""

import json
from functools import partial
from pathlib import Path

import click

from gcxgc_cli.cli import options
from gcxgc_cli.cli.outputs import Text
from gcxgc_cli.cli.session import session
from gcxgc_cli.model import Table
from gcxgc_cli.model.arrays import table_of
from gcxgc_cli.pipeline.info import Description, describe


@options.command("info", short_help="Show what an input holds.")
@click.argument("inputs", nargs=-1, metavar="INPUT...")
@options.output
@click.option(
    "--provenance",
    is_flag=True,
    help="Give each input's source and settings instead, as a line of JSON.",
)
@options.reading
@options.batch
def command(inputs: tuple[str, ...], output: Path | None, provenance: bool) -> int:
    """Report each input's size, times, signal range and stored stages, as CSV.

    An INPUT is a file, a folder, or - for a list of them on standard input.

    \b
    Example:
      gcxgc info run.cdf --modulation auto
    """
    with session() as s:
        work, stream = partial(describe, s.recipe.method.acquisition), s.outputs.stream(output)
        if provenance:
            for item, found in s.map(work, s.inputs(inputs)):
                stream.write(Text("", json.dumps({"run": item.label, **found.provenance}) + "\n"))
        else:
            s.report(work, s.inputs(inputs), {stream: _facts}, run_column=True)
    return s.status


def _facts(description: Description) -> Table:
    return table_of([description.facts])
