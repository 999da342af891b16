"""The values of the options that all commands share, and the recipe that they make."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import click

from gcxgc_cli.config.convert import Config, override
from gcxgc_cli.config.method import Method
from gcxgc_cli.config.report import Report
from gcxgc_cli.errors import UsageError, about
from gcxgc_cli.formats.containers.yaml_file import read_config
from gcxgc_cli.formats.documents.template_file import read_template
from gcxgc_cli.formats.tables.sheets import read_ladder
from gcxgc_cli.pipeline.recipe import Recipe, checked

READ = click.Path(path_type=Path, readable=False)
WRITTEN = click.Path(path_type=Path, readable=False)
REPORTED = click.Path(path_type=Path, readable=False)
DRAWN = click.Path(path_type=Path, readable=False)
"""The types of options that name a file. A REPORTED one gets a table, and a DRAWN one a picture.

None that is written may name a READ one, or an input.
"""


@dataclass(frozen=True)
class Flag:
    """A key of the method, or under `report.` of the report, set on the command line."""

    name: str
    key: str
    value: object


@dataclass
class SharedOptions:
    method: str | None = None
    report: str | None = None
    template: Path | None = None
    ladder: Path | None = None
    flags: list[Flag] = field(default_factory=list)
    fail_on_missing: bool = False
    csv: bool = False
    quiet: bool = False
    jobs: int = 1
    scheduler: str | None = None
    summary: Path | None = None

    @property
    def config_files(self) -> list[Path]:
        return [
            Path(name) for name in (self.method, self.report, self.template, self.ladder) if name
        ]

    def recipe(self, check: Callable[[Report], object]) -> Recipe:
        """The configs that the options name, with the flags applied, all checked.

        `check` raises for a report that does not suit the command.
        """
        method, given = read_config(self.method, Method) if self.method else (Method(), frozenset())
        report = read_config(self.report, Report)[0] if self.report else Report()
        if self.report:
            with about(self.report):
                check(report)
        for flag in self.flags:
            if flag.key.startswith("report."):
                report = _set(report, flag.key.removeprefix("report."), flag)
            else:
                method = _set(method, flag.key, flag)
        check(report)
        if self.ladder:
            alkanes = read_ladder(self.ladder, method.acquisition)
            method = _set(method, "gc_columns.ladder", Flag(str(self.ladder), "", alkanes))
        if self.fail_on_missing and not self.template:
            raise UsageError("--fail-on-missing needs a template; add --template")
        template = read_template(self.template) if self.template else None
        if self.fail_on_missing and template and not template.compounds:
            raise UsageError(
                "has no compounds for --fail-on-missing to check; add some", self.template
            )
        if self.scheduler:
            # A cluster's workers have a working folder of their own.
            libraries = [str(Path(name).absolute()) for name in method.identification.library]
            method = override(method, {"identification.library": libraries})
        return checked(Recipe(method, report, template, given | {flag.key for flag in self.flags}))


def files_named(context: click.Context, kind: click.Path) -> list[Path]:
    """The files that the command's own options of this type name."""
    options = [option for option in context.command.params if option.type is kind]
    return [path for option in options if (path := context.params.get(str(option.name)))]


def _set(config: Config, key: str, flag: Flag) -> Config:
    try:
        return override(config, {key: flag.value})
    except UsageError as error:
        cause = error.cause.partition(": ")[2] or error.cause
        raise UsageError(f"{flag.name}: {cause}") from None
