"""GC×GC processing. docs/python.md describes this API; all other modules are internal."""

from importlib import import_module

from gcxgc_cli.api import compare, detect, ptm_score, read, register
from gcxgc_cli.errors import GcxgcError, GcxgcWarning, InputError, UsageError
from gcxgc_cli.version import __version__

# Python binds a subpackage to its name here when it is first imported. Doing that now lets the
# function of the same name take its place for good.
import_module("gcxgc_cli.statistics")
from gcxgc_cli.api import statistics  # noqa: E402

__all__ = [
    "GcxgcError",
    "GcxgcWarning",
    "InputError",
    "UsageError",
    "__version__",
    "compare",
    "detect",
    "ptm_score",
    "read",
    "register",
    "statistics",
]
