"""Writing a run file over one that it has nothing to do with."""

from pathlib import Path

from gcxgc_cli.errors import InputError
from gcxgc_cli.formats.atomic import replacing
from gcxgc_cli.formats.documents.run_file import write_run
from gcxgc_cli.formats.reader import read_stored, refuse_other_than_run
from gcxgc_cli.model import Run
from gcxgc_cli.pipeline.carry import has_annotations


def refuse_to_replace_annotated(path: Path) -> None:
    """For the commands that write an unrelated run file, and so have nothing to carry over."""
    if (old := read_stored(path)) and has_annotations(old, template_given=True):
        raise InputError(
            "holds annotations that would be lost; choose another name, or remove it", path
        )


def write_new_run(path: Path, run: Run) -> None:
    with replacing(path) as file:
        refuse_other_than_run(path)
        refuse_to_replace_annotated(path)
        write_run(file, run)
