"""Settings and inputs as a Python program gives them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from gcxgc_cli.batch.inputs import Input, labelled, within
from gcxgc_cli.config.convert import Config, convert, keys_in, override
from gcxgc_cli.config.method import Method
from gcxgc_cli.config.report import Report
from gcxgc_cli.errors import UsageError
from gcxgc_cli.formats.containers.yaml_file import read_config
from gcxgc_cli.formats.documents.template_file import read_template
from gcxgc_cli.formats.tables.sheets import read_ladder
from gcxgc_cli.measurement.report import check_report
from gcxgc_cli.model import BlobTable, Run
from gcxgc_cli.pipeline.recipe import Recipe

File: TypeAlias = str | PathLike[str]
Source: TypeAlias = File | Run | BlobTable
Sources: TypeAlias = File | Iterable[Source] | Mapping[str, Source]
"""A folder, several sources, or sources by the names that they get in the table."""
Settings: TypeAlias = File | Mapping[str, Any] | None
"""A YAML file, the name of a shipped one, or the same content as a dict."""


def _config(settings: Settings, kind: type[Config]) -> tuple[Config, frozenset[str]]:
    if settings is None or isinstance(settings, Mapping):
        return convert(dict(settings or {}), kind), keys_in(settings)
    return read_config(Path(settings), kind)


def recipe_of(
    method: Settings,
    report: Settings = None,
    report_changes: Mapping[str, object] | None = None,
    template: File | None = None,
    check: Callable[[Report], object] = check_report,
) -> Recipe:
    chosen = override(_config(report, Report)[0], report_changes or {})
    check(chosen)
    settings, given = _config(method, Method)
    return Recipe(settings, chosen, read_template(path_of(template)) if template else None, given)


def with_library(
    recipe: Recipe, library: File | Iterable[File] | None, ladder: File | None
) -> Recipe:
    files = [library] if isinstance(library, str | PathLike) else library or ()
    changes = {
        "identification.library": tuple(str(path_of(file)) for file in files),
        "gc_columns.ladder": ladder and read_ladder(path_of(ladder), recipe.method.acquisition),
    }
    return replace(recipe, method=override(recipe.method, changes))


def path_of(file: File) -> Path:
    if not isinstance(file, str | PathLike):
        raise UsageError(f"a {type(file).__name__} is given where a file's path is needed; save it")
    return Path(file)


def ids_of(blobs: int | Iterable[int]) -> list[int]:
    listed = list(blobs) if isinstance(blobs, Iterable) and not isinstance(blobs, str) else [blobs]
    if wrong := [blob for blob in listed if not isinstance(blob, Integral)]:
        raise UsageError(f"{wrong[0]!r} is no BlobID; give whole numbers")
    return [int(blob) for blob in listed if isinstance(blob, Integral)]


def input_of(source: Source, label: str | None = None) -> Input:
    if isinstance(source, str | PathLike):
        return Input(Path(source), label or Path(source).stem)
    return Input(Path(label or "run"), label or "run", content=source)


def inputs_of(sources: Sources) -> list[Input]:
    """Files are named as the commands name them, and runs in memory by their number."""
    if isinstance(sources, Mapping):
        found = [input_of(source, str(label)) for label, source in sources.items()]
    else:
        listed = [
            member
            for source in (
                [sources] if isinstance(sources, str | PathLike | Run | BlobTable) else sources
            )
            for member in (within(Path(source)) if isinstance(source, str | PathLike) else [source])
        ]
        files = iter(labelled([source for source in listed if isinstance(source, Path)], None))
        found = [
            next(files) if isinstance(source, Path) else input_of(source, f"run {number}")
            for number, source in enumerate(listed, 1)
        ]
    if not found:
        raise UsageError("no input; give runs, files, or a folder that holds some")
    return found
