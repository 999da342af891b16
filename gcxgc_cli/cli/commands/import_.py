"""gcxgc import"""

from typing import Any

import click

from gcxgc_cli.cli import options as shared
from gcxgc_cli.cli import storing


@click.command("import", short_help="Fold inputs and store them as run files.")
@storing.options
@shared.reading
@shared.batch
def command(inputs: tuple[str, ...], **options: Any) -> int:
    """Fold each input and store it as a run file, nothing more. Prints the paths of the run files.

    An INPUT is a file, a folder, or - for a list of them on standard input.

    \b
    Example:
      gcxgc import run.cdf --modulation 5 -o run.h5
    """
    return storing.store_all("import", inputs, options)
