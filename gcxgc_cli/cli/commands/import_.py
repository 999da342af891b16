"""gcxgc import"""

from pathlib import Path

from gcxgc_cli.cli import options, storing
from gcxgc_cli.cli.session import session
from gcxgc_cli.pipeline.store import StoreTask


@options.command("import", short_help="Fold inputs and store them as run files.")
@storing.store_options
@options.reading
@options.batch
def command(
    inputs: tuple[str, ...],
    run_file: Path | None,
    out_dir: Path | None,
    resume: bool,
    discard_annotations: bool,
) -> int:
    """Fold each input and store it as a run file, nothing more. Prints the paths of the run files.

    An INPUT is a file, a folder, or - for a list of them on standard input.

    \b
    Example:
      gcxgc import run.cdf --modulation 5 -o run.h5
    """
    with session() as s:
        task = StoreTask(
            s.recipe,
            detect=False,
            output=run_file,
            folder=out_dir,
            resume=resume,
            discard=discard_annotations,
        )
        storing.store_all(s, task, inputs)
    return s.status
