"""gcxgc identify"""

from functools import partial
from pathlib import Path

import click

from gcxgc_cli.cli import options as shared
from gcxgc_cli.cli.session import session
from gcxgc_cli.cli.shared import READ
from gcxgc_cli.errors import as_usage
from gcxgc_cli.pipeline.identify import IdentifyTask, identify, read_library


@click.command("identify", short_help="Search a library for the blobs' spectra.")
@click.argument("inputs", nargs=-1, metavar="INPUT...")
@shared.output
@click.option("--library", type=READ, required=True, metavar="L.msp", help="An MSP or MSL library.")
@shared.Setting("--hits", "N", "identification.hits", "The rows for each spectrum. [5]")
@shared.template
@shared.registering
@shared.detecting
@shared.batch
def command(inputs: tuple[str, ...], output: Path | None, library: Path) -> int:
    """Report a library's best hits for each included blob, as CSV.

    An INPUT is a raw file with spectra, a ChromaTOF table or an MSP file; a folder; or - for a list
    of them.

    \b
    Example:
      gcxgc identify run.cdf --modulation 4 --library library.msp --hits 3
    """
    with session() as s:
        with as_usage(library):
            read_library(library)
        task, found = IdentifyTask(s.recipe, s.located(library)), s.inputs(inputs)
        s.report(partial(identify, task), found, {s.outputs.stream(output): dict}, s.several)
    return s.status
