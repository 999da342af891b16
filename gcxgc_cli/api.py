"""The Python API. Its imports wait for the first call, so that the command starts quickly."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from pandas import DataFrame

    from gcxgc_cli.config.convert import Config
    from gcxgc_cli.config.method import Method
    from gcxgc_cli.matching.registration import Registration
    from gcxgc_cli.model import BlobTable, Run, Table
    from gcxgc_cli.pipeline.stages import Sample

File: TypeAlias = "str | PathLike[str]"
Source: TypeAlias = "File | Run | BlobTable"
Settings: TypeAlias = "File | Mapping[str, Any] | None"
"""A YAML file, the name of a shipped one, or the same content as a dict."""


def read(
    path: File,
    *,
    modulation: float | str | None = None,
    phase: float | str | None = None,
    rate: float | None = None,
    start: float | None = None,
    method: Settings = None,
) -> Run | BlobTable:
    """A folded run, or a peak table. The keywords are the command line's reading options."""
    from gcxgc_cli.config.convert import override
    from gcxgc_cli.pipeline.acquire import acquire

    given = {"modulation_s": modulation, "phase_s": phase, "rate_hz": rate, "start_s": start}
    return acquire(Path(path), override(_method(method).acquisition, given))


def detect(source: Source, *, method: Settings = None, template: File | None = None) -> Run:
    """The run with its background and blobs. Stages that it holds are used as they are."""
    return _sample(source, method, template=template).measurements.run


def statistics(
    source: Source,
    columns: str | Sequence[str] | None = None,
    *,
    units: str | None = None,
    report: Settings = None,
    method: Settings = None,
) -> DataFrame:
    """The table of `gcxgc stats`."""
    from gcxgc_cli.measurement.report import blob_report

    include = columns.split(",") if isinstance(columns, str) else columns and list(columns)
    sample = _sample(source, method, report, {"include": include, "units": units})
    return _frame(blob_report(sample.measurements))


def register(reference: Source, analyzed: Source, *, method: Settings = None) -> Registration:
    """The transform from reference to analyzed times, with its `summary()` and `matches()`."""
    from gcxgc_cli.matching.registration import register_peaks

    peaks = (_sample(source, method).peaks for source in (reference, analyzed))
    return register_peaks(next(peaks), next(peaks), _method(method).registration)


def compare(
    reference: Source, analyzed: Source, *, report: Settings = None, method: Settings = None
) -> DataFrame:
    """The paired table of `gcxgc compare`."""
    from gcxgc_cli.comparison.paired_table import paired_table
    from gcxgc_cli.pipeline.compare import compare_samples

    first, second = (_sample(source, method, report) for source in (reference, analyzed))
    return _frame(paired_table(compare_samples(first, second, _method(method), None))[0])


def ptm_score(reference: Source, test: Source, *, method: Settings = None) -> DataFrame:
    """The scores of `gcxgc ptm-score`, a row for each τ."""
    from gcxgc_cli.pipeline.ptm import build_map, node_pairs, score_table

    settings = _method(method)
    first, second = (
        build_map(_sample(source, method), settings, None) for source in (reference, test)
    )
    return _frame(score_table(node_pairs(first, second, settings), settings.ptm))


def _config(settings: Settings, kind: type[Config]) -> Config:
    from gcxgc_cli.config.convert import convert
    from gcxgc_cli.formats.containers.yaml_file import read_config

    if settings is None or isinstance(settings, Mapping):
        return convert(dict(settings or {}), kind)
    return read_config(Path(settings), kind)


def _method(settings: Settings) -> Method:
    from gcxgc_cli.config.method import Method

    return _config(settings, Method)


def _sample(
    source: Source,
    method: Settings,
    report: Settings = None,
    changes: Mapping[str, object] | None = None,
    template: File | None = None,
) -> Sample:
    from gcxgc_cli.config.convert import override
    from gcxgc_cli.config.report import Report
    from gcxgc_cli.formats.documents.template_file import read_template
    from gcxgc_cli.measurement.report import check_report
    from gcxgc_cli.pipeline.stages import Recipe, load, sample_of

    chosen = override(_config(report, Report), changes or {})
    check_report(chosen)
    recipe = Recipe(_method(method), chosen, read_template(Path(template)) if template else None)
    return (
        load(Path(source), recipe)
        if isinstance(source, str | PathLike)
        else sample_of(source, recipe)
    )


def _frame(table: Table) -> DataFrame:
    from pandas import DataFrame

    from gcxgc_cli.measurement.catalog import STATISTICS

    kinds = {name: getattr(STATISTICS.get(name.partition("_")[0]), "kind", "") for name in table}
    ids = [name for name, kind in kinds.items() if kind == "id" and table[name].dtype.kind == "f"]
    return DataFrame(table).astype(dict.fromkeys(ids, "Int64"))
