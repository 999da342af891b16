"""Options that mean the same in every command. Each sets one key of the method or the report."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from gcxgc_cli.cli.main import enable_debug
from gcxgc_cli.config.base import check_corners
from gcxgc_cli.config.convert import Config, override
from gcxgc_cli.config.method import Method
from gcxgc_cli.config.report import Report
from gcxgc_cli.errors import UsageError, about
from gcxgc_cli.formats.containers.yaml_file import read_config
from gcxgc_cli.formats.documents.template_file import read_template
from gcxgc_cli.measurement.report import check_report
from gcxgc_cli.pipeline.stages import Recipe

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
FILE = click.Path(path_type=Path, readable=False)


@dataclass(frozen=True)
class Setting:
    flag: str
    metavar: str
    """Empty for a switch. Ending in ... for a list, which may be repeated."""
    key: str
    help: str

    @property
    def name(self) -> str:
        return "set_" + self.key.replace(".", "_")

    def __call__(self, function: Callable[..., Any]) -> Callable[..., Any]:
        _SETTINGS[self.name] = self
        kind: dict[str, Any] = {"metavar": self.metavar, "multiple": self.metavar.endswith("...")}
        kind = kind if self.metavar else {"is_flag": True, "default": None}
        return click.option(self.flag, self.name, help=self.help, **kind)(function)


_SETTINGS: dict[str, Setting] = {}


def together(*decorators: Decorator) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


reading = together(
    click.option(
        "--method", metavar="M.yaml", help="Reading and processing settings. A flag beats the file."
    ),
    Setting("--modulation", "SECONDS|auto", "acquisition.modulation_s", "The modulation period."),
    Setting(
        "--phase", "SECONDS|auto", "acquisition.phase_s", "Begin each modulation this much later."
    ),
    Setting(
        "--rate", "HZ", "acquisition.rate_hz", "The sampling rate, for files without a time axis."
    ),
    Setting(
        "--start",
        "SECONDS",
        "acquisition.start_s",
        "The time of the first sample, for those files.",
    ),
    Setting("--time-unit", "min|s|ms", "acquisition.time_unit", "The unit of the file's times."),
    Setting(
        "--signal-column", "NAME", "acquisition.signal_column", "Which of a file's several signals."
    ),
    Setting(
        "--layout",
        "trace|rows|columns",
        "acquisition.layout",
        "Text is a trace, or a matrix with modulations in rows or columns.",
    ),
    Setting(
        "--encoding", "NAME", "acquisition.encoding", "The code page of text that is not Unicode."
    ),
    Setting(
        "--decimal", ".|,", "acquisition.decimal", "The decimal mark of the text that is read."
    ),
    Setting("--dataset", "PATH", "acquisition.dataset", "The signal in a foreign HDF5 file."),
    Setting(
        "--mz", "ION,...", "acquisition.mz", "Ions (191,217) or ranges (50-100) of an ANDI-MS file."
    ),
    Setting(
        "--settle", "SECONDS", "acquisition.settle_s", "Fail a file that changed this recently."
    ),
)
detecting = together(
    reading,
    Setting("--min-snr", "X", "detection.min_snr", "Drop blobs of a lower SNR. [5]"),
    Setting("--min-area", "SAMPLES", "detection.min_area", "Drop blobs of fewer samples. [3]"),
    Setting("--min-volume", "X", "detection.min_volume", "Drop blobs of a lower volume. [0]"),
)
registering = together(
    Setting("--model", "affine|quadratic|none", "registration.model", "The registration. [affine]"),
    Setting(
        "--use-names/--ignore-names",
        "",
        "registration.use_names",
        "Whether blobs of one name are a pair. [use]",
    ),
)
template = click.option(
    "--template",
    type=FILE,
    metavar="T.yaml",
    help="Register this template to each input and set its metadata.",
)
fail_on_missing = click.option(
    "--fail-on-missing",
    is_flag=True,
    help="Exit with 3 if a compound of the template is not found.",
)
pairs = click.option(
    "--pairs", type=FILE, metavar="P.csv", help="Fit to these reference and analyzed times."
)
standard = Setting(
    "--standard", "NAME...", "comparison.standards", "Normalize by this compound. May be repeated."
)
units = Setting("--units", "time|pixel", "report.units", "The units of positions and sizes. [time]")
sort = Setting(
    "--sort", "COLUMN,...", "report.sort", "Sort by these columns; -COLUMN is descending."
)
reporting = together(
    click.option(
        "--report", metavar="R.yaml|NAME", help="A report config, or a shipped one such as full."
    ),
    Setting("--columns", "A,B,...", "report.include", "Statistics, patterns, families, or all."),
    units,
    Setting(
        "--blobs", "included|all", "report.blobs", "Whether excluded blobs are reported. [included]"
    ),
    Setting(
        "--exclude-flags",
        "FLAG,...",
        "report.exclude_flags",
        "Leave out blobs with these flags, such as streak.",
    ),
    sort,
)
output = click.option(
    "-o",
    "--output",
    type=FILE,
    metavar="FILE",
    help="Write the report here, not to standard output.",
)
common = together(
    click.option("-q", "--quiet", is_flag=True, help="Say nothing unless something is wrong."),
    click.option(
        "--debug",
        is_flag=True,
        expose_value=False,
        callback=enable_debug,
        help="Show the traceback of an internal error.",
    ),
)
summary = click.option(
    "--summary", type=FILE, metavar="FILE.json", help="Write what became of each input."
)
batch = together(
    click.option(
        "-j",
        "--jobs",
        type=click.IntRange(0),
        default=1,
        metavar="N",
        help="Worker processes; 0 is one for each core. [1]",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this dask.distributed cluster."),
    summary,
    common,
)


def recipe_from(options: dict[str, Any]) -> Recipe:
    """The configs that the options name, with the flags applied, all checked."""
    method = read_config(options["method"], Method) if options.get("method") else Method()
    report = read_config(options["report"], Report) if options.get("report") else Report()
    if options.get("report"):
        with about(options["report"]):
            check_report(report)
    for name, value in options.items():
        if setting := _SETTINGS.get(name):
            if setting.metavar.endswith(",..."):
                value = tuple(part for text in value for part in text.split(",") if part.strip())
            if setting.key.startswith("report."):
                report = _set(report, setting.key.removeprefix("report."), value, setting.flag)
            else:
                method = _set(method, setting.key, value, setting.flag)
    check_report(report)
    if options.get("fail_on_missing") and not options.get("template"):
        raise UsageError("--fail-on-missing needs a template; add --template")
    return Recipe(
        method, report, read_template(options["template"]) if options.get("template") else None
    )


def _set(config: Config, key: str, value: object, flag: str) -> Config:
    if value is None or value == ():
        return config
    try:
        return override(config, {key: value})
    except UsageError as error:
        raise UsageError(f"{flag}: {error.cause.partition(': ')[2] or error.cause}") from None


def numbers_in(text: str, flag: str) -> list[float]:
    try:
        numbers = [float(part) for part in re.split(r"[\s,;:()\[\]]+", text) if part]
    except ValueError:
        numbers = []
    if not numbers or not all(abs(number) < 1e9 for number in numbers):
        raise UsageError(f"{flag}: {text!r} is not a list of numbers; write them as 12.5,1.2")
    return numbers


def corners_in(text: str, flag: str) -> tuple[tuple[float, float], ...]:
    numbers = numbers_in(text, flag)
    if len(numbers) < 6 or len(numbers) % 2:
        raise UsageError(
            f"{flag}: give three or more corners as minutes,seconds, such as '10,1 11,1 11,2'"
        )
    corners = tuple(zip(numbers[::2], numbers[1::2], strict=True))
    try:
        check_corners(corners)
    except ValueError as error:
        raise UsageError(f"{flag}: {error}") from None
    return corners


def window_in(text: str, flag: str) -> dict[str, Any]:
    """`10:20` in minutes, or `10:20,1:2.5` with seconds."""
    numbers = numbers_in(text, flag)
    if len(numbers) not in (2, 4) or any(
        a >= b for a, b in zip(numbers[::2], numbers[1::2], strict=True)
    ):
        raise UsageError(
            f"{flag}: give rising minutes, and seconds if you like, as 10:20 or 10:20,1:2.5"
        )
    return {"minutes": tuple(numbers[:2]), "seconds": tuple(numbers[2:]) or None}
