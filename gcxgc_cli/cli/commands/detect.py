"""gcxgc detect"""

from typing import Any

import click

from gcxgc_cli.cli import options as shared
from gcxgc_cli.cli import storing


@click.command("detect", short_help="Find the background and the blobs, and store them.")
@storing.options
@click.option("--again", is_flag=True, help="Detect anew although the run file has blobs.")
@shared.template
@shared.fail_on_missing
@shared.registering
@shared.detecting
@shared.batch
def command(inputs: tuple[str, ...], **options: Any) -> int:
    """Find each input's background and blobs, and store them. Prints the paths of the run files.

    An INPUT is a file, a folder, or - for a list of them on standard input. Blobs that a run file
    holds are kept, unless you give other detection settings or --again.

    \b
    Example:
      gcxgc detect incoming/ --modulation 5 --out-dir runs --resume --jobs 2
    """
    return storing.store_all("detect", inputs, options)
