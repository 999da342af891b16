"""What can go wrong, and how code far from the terminal tells the user about it."""

import difflib
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

DEBUG_VARIABLE = "GCXGC_DEBUG"


class GcxgcError(Exception):
    """A problem the user can mend. The message gives the cause and the way out."""

    def __init__(self, cause: str, file: object = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.file = None if file is None else str(file)

    def __str__(self) -> str:
        return self.cause if self.file is None else f"{self.file}: {self.cause}"


class InputError(GcxgcError):
    """One input or output could not be processed; others still can."""


class UsageError(GcxgcError):
    """The options or a config file are wrong, so nothing is processed."""


class GcxgcWarning(UserWarning):
    """A result was produced, but there is reason to check it."""


@dataclass
class Messages:
    """Warnings say that something may be wrong; notes say what was chosen."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


_messages: ContextVar[Messages | None] = ContextVar("messages", default=None)
_prefix: ContextVar[str] = ContextVar("prefix", default="")


def warn(text: str) -> None:
    """Add to the messages being collected, or raise a Python warning if none are."""
    messages = _messages.get()
    if messages is None:
        warnings.warn(_prefix.get() + text, GcxgcWarning, stacklevel=2)
    else:
        messages.warnings.append(_prefix.get() + text)


def warn_once(text: str) -> None:
    """For what is true of the command and not of one input: it names no file, so repeats merge."""
    token = _prefix.set("")
    warn(text)
    _prefix.reset(token)


def note(text: str) -> None:
    if (messages := _messages.get()) is not None:
        messages.notes.append(_prefix.get() + text)


@contextmanager
def collecting() -> Iterator[Messages]:
    messages = Messages()
    token = _messages.set(messages)
    try:
        yield messages
    finally:
        _messages.reset(token)


@contextmanager
def about(file: object) -> Iterator[None]:
    """Name `file` in every message and error raised inside, unless one is named already."""
    token = _prefix.set(f"{file}: ")
    try:
        yield
    except GcxgcError as error:
        error.file = error.file or str(file)
        raise
    finally:
        _prefix.reset(token)


@contextmanager
def as_usage(file: object) -> Iterator[None]:
    """For a file that sets up the command: whatever is wrong with it is wrong usage."""
    try:
        with about(file):
            yield
    except GcxgcError as error:
        raise UsageError(error.cause, file) from None


def unexpected(error: Exception) -> str:
    """One line for an error that is our fault. Under --debug it is raised instead."""
    if os.environ.get(DEBUG_VARIABLE):
        raise error
    if isinstance(error, MemoryError):
        return "ran out of memory; use fewer --jobs, or a shorter time range"
    return f"internal error ({type(error).__name__}: {error}); please report it, with --debug"


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or a few to pick from."""
    by_lower = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.lower(), by_lower, n=1, cutoff=0.5)
    if nearest:
        return f"did you mean {by_lower[nearest[0]]!r}?"
    return f"choose from {listing(by_lower.values())}" if by_lower else "there are none"


def listing(items: Iterable[object], most: int = 12) -> str:
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
