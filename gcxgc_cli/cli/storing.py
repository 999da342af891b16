"""What `import` and `detect` share."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

from gcxgc_cli.batch.inputs import Input, labelled
from gcxgc_cli.cli import options as shared
from gcxgc_cli.cli.console import emit
from gcxgc_cli.cli.done import Done, missing_gate
from gcxgc_cli.cli.session import session
from gcxgc_cli.errors import UsageError
from gcxgc_cli.model.arrays import group_starts
from gcxgc_cli.pipeline.store import Storing, store

options = shared.together(
    click.argument("inputs", nargs=-1, metavar="INPUT..."),
    click.option(
        "-o",
        "--output",
        "run_file",
        type=shared.FILE,
        metavar="RUN.h5",
        help="The run file, for one input.",
    ),
    click.option(
        "--out-dir", type=shared.FILE, metavar="DIR", help="Write DIR/STEM.h5 for each input."
    ),
    click.option(
        "--resume", is_flag=True, help="Skip outputs whose source and settings are unchanged."
    ),
    click.option(
        "--discard-annotations",
        is_flag=True,
        help="Overwrite annotations rather than carry them over or stop.",
    ),
)


def store_all(name: str, arguments: Sequence[str], given: dict[str, Any]) -> int:
    output, folder = given["run_file"], given["out_dir"]
    with session(name, given) as s:
        if bool(output) == bool(folder):
            raise UsageError("give either -o RUN.h5 or --out-dir DIR")
        inputs = s.inputs(arguments, may_be_none=True)
        if folder and s.several:
            inputs = _without_own_outputs(inputs, folder)
        if output and len(inputs) > 1:
            raise UsageError(f"-o takes one input, not {len(inputs)}; use --out-dir")
        job = Storing(
            s.recipe,
            detect=name == "detect",
            output=output and s.located(output),
            folder=folder and s.located(folder),
            resume=given["resume"],
            again=given.get("again", False),
            discard=given["discard_annotations"],
        )
        work = partial(_store, job, given.get("fail_on_missing", False))
        for _, done in s.map(work, inputs, [(item.first_of_stem,) for item in inputs]):
            emit(f"{output or folder / done.outputs[0].name}\n")
    return s.status


def _without_own_outputs(inputs: list[Input], folder: Path) -> list[Input]:
    """When raw files and their run files share a folder, the run files are no inputs."""
    written = {(folder / f"{i.path.stem}.h5").resolve() for i in inputs if i.path.suffix != ".h5"}
    return labelled([i.path for i in inputs if i.path.resolve() not in written], None)


def _store(job: Storing, gated: bool, path: Path, _label: str, first_of_stem: bool) -> Done:
    stored = store(path, first_of_stem, job)
    run, missing = stored.run, stored.run.provenance.get("missing", [])
    counts = {"modulations": run.axes.modulations, "samples_per_modulation": run.axes.samples}
    if run.blobs:
        labels = run.blobs.labels.ravel()
        counts |= {
            "blobs": int(np.count_nonzero(np.unique(labels[group_starts(labels)]))),
            "missing": len(missing),
        }
    return Done(
        {}, [stored.path], counts, run.settings, missing_gate(missing, gated), stored.skipped
    )
