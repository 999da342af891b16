"""What `import` and `detect` share."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import click

from gcxgc_cli.batch.inputs import Input, labelled
from gcxgc_cli.cli import options
from gcxgc_cli.cli.console import emit
from gcxgc_cli.cli.help import together
from gcxgc_cli.cli.session import Session
from gcxgc_cli.errors import UsageError
from gcxgc_cli.pipeline.store import StoreTask, store

store_options = together(
    click.argument("inputs", nargs=-1, metavar="INPUT..."),
    click.option(
        "-o",
        "--output",
        "run_file",
        type=options.FILE,
        metavar="RUN.h5",
        help="The run file, for one input.",
    ),
    click.option(
        "--out-dir", type=options.FILE, metavar="DIR", help="Write DIR/STEM.h5 for each input."
    ),
    click.option(
        "--resume", is_flag=True, help="Skip outputs whose source and settings are unchanged."
    ),
    click.option(
        "--discard-annotations",
        is_flag=True,
        help="Overwrite annotations rather than carry them over or stop.",
    ),
    options.Setting(
        "--keep-scans",
        "",
        "acquisition.keep_scans",
        "Store all mass spectra, for --mz and --deconvolve later.",
    ),
)


def store_all(s: Session, task: StoreTask, arguments: Sequence[str]) -> None:
    output, folder = task.output, task.folder
    if bool(output) == bool(folder):
        raise UsageError("give either -o RUN.h5 or --out-dir DIR")
    inputs = s.inputs(arguments, may_be_none=True)
    if folder and s.several:
        inputs = _without_own_outputs(inputs, folder)
    if output and len(inputs) > 1:
        raise UsageError(f"-o takes one input, not {len(inputs)}; use --out-dir")
    task = replace(task, output=output and s.located(output), folder=folder and s.located(folder))
    for _, stored in s.map(partial(store, task), inputs):
        emit(f"{folder / stored.name if folder else output}\n")


def _without_own_outputs(inputs: list[Input], folder: Path) -> list[Input]:
    """When raw files and their run files share a folder, the run files are no inputs."""
    written = {(folder / f"{i.path.stem}.h5").resolve() for i in inputs if i.path.suffix != ".h5"}
    return labelled([i.path for i in inputs if i.path.resolve() not in written], None)
