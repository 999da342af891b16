"""gcxgc register"""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import click

from gcxgc_cli.cli import options as shared
from gcxgc_cli.cli.done import Done, done_with
from gcxgc_cli.cli.outputs import PerInput
from gcxgc_cli.cli.session import session
from gcxgc_cli.formats.atomic import write_bytes
from gcxgc_cli.formats.tables.sheets import read_pairs
from gcxgc_cli.matching.registration import register_peaks
from gcxgc_cli.model import Array
from gcxgc_cli.model.arrays import table_of
from gcxgc_cli.pipeline.compare import write_aligned
from gcxgc_cli.pipeline.reference import Reference
from gcxgc_cli.pipeline.stages import load


@dataclass(frozen=True, eq=False)
class _Job:
    reference: Reference
    given: tuple[Array, Array] | None
    matches: bool
    files: dict[str, PerInput]


@click.command("register", short_help="Find the same compounds in other runs, and the transform.")
@click.argument("reference", type=shared.FILE)
@click.argument("analyzed", nargs=-1, metavar="ANALYZED...")
@shared.output
@shared.registering
@shared.pairs
@click.option(
    "--matches",
    type=shared.FILE,
    metavar="M.csv",
    help="Write the pairs of blobs and their residuals.",
)
@click.option(
    "--aligned",
    type=shared.FILE,
    metavar="OUT.h5",
    help="Write the reference on the analyzed run's grid.",
)
@click.option("--image", type=shared.FILE, metavar="OUT.png", help="Draw the displacements.")
@shared.template
@shared.detecting
@shared.batch
def command(reference: Path, analyzed: tuple[str, ...], **options: Any) -> int:
    """Pair the blobs of REFERENCE with those of each ANALYZED run, and report the transform.

    I' = a·I + b·II + e and II' = c·I + d·II + f take reference times to analyzed times, in minutes
    and seconds. With several runs, each one's name is added to --aligned and --image.

    \b
    Example:
      gcxgc register ref.h5 run.h5 --matches pairs.csv --image shifts.png
    """
    with session("register", options) as s:
        given = options["pairs"] and read_pairs(options["pairs"], s.recipe.method.acquisition)
        first, *others = s.inputs(analyzed, reference)
        loaded = s.reference(first, "--aligned" if options["aligned"] else "")
        job = _Job(loaded, given, bool(options["matches"]), s.per_input("aligned", "image"))
        s.run(partial(_register, job), others, run_column=True)
    return s.status


def _register(job: _Job, path: Path, label: str) -> Done:
    recipe, reference = job.reference.recipe, job.reference.sample
    sample = load(path, recipe, job.reference.pixels_for)
    found = register_peaks(reference.peaks, sample.peaks, recipe.method.registration, job.given)
    tables = {"output": table_of([found.summary()])} | (
        {"matches": found.matches()} if job.matches else {}
    )
    paths = {name: file.of(label) for name, file in job.files.items()}
    if "aligned" in paths:
        write_aligned(paths["aligned"], reference.measurements.run, sample.measurements.axes, found)
    if "image" in paths:
        from gcxgc_cli.render.displacement_picture import displacement_picture

        write_bytes(paths["image"], displacement_picture(found, job.reference.label, label))
    return done_with(
        sample, {"pairs": len(found.pairing.source)}, tables=tables, outputs=list(paths.values())
    )
