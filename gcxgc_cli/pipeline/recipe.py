"""The settings of a task, and those of them that would do nothing."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from operator import attrgetter

from gcxgc_cli.config.method import Method
from gcxgc_cli.config.report import Report
from gcxgc_cli.config.template import Template
from gcxgc_cli.errors import warn
from gcxgc_cli.pipeline.naming import read_library


@dataclass(frozen=True)
class Recipe:
    """All that decides how an input becomes measured blobs."""

    method: Method = field(default_factory=Method)
    report: Report = field(default_factory=Report)
    template: Template | None = None
    given: frozenset[str] = frozenset()
    """The method's dotted keys that the user set. A stored run is redone only for these."""
    may_lack: bool = False
    """Whether an input may have too few of the template's compounds to be registered."""


def checked(recipe: Recipe) -> Recipe:
    """Its library is read, so that a fault in it is told once and before any work is done."""
    if libraries := recipe.method.identification.library:
        read_library(libraries)
    elif changed_keys(recipe, ["identification.min_match"]):
        warn("--min-match does nothing without --library; stored hits stay as they were judged")
    return recipe


def changed_keys(recipe: Recipe, keys: Iterable[str]) -> list[str]:
    """A method file may spell out every default."""
    return sorted(
        key for key in keys if attrgetter(key)(recipe.method) != attrgetter(key)(Method())
    )
