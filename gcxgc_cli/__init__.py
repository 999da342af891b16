"""GC×GC processing. docs/python.md describes this API; all other modules are internal."""

from gcxgc_cli.api import compare, detect, ptm_score, read, register, statistics
from gcxgc_cli.errors import GcxgcError, GcxgcWarning, InputError, UsageError
from gcxgc_cli.version import __version__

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
