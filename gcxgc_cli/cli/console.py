"""Standard output and standard error."""

import os
import re
import sys
from typing import Any

from gcxgc_cli.errors import InputError, Messages


def emit(text: str) -> None:
    """To standard output, as UTF-8 whatever the locale."""
    try:
        sys.stdout.buffer.write(text.encode(errors="surrogateescape"))
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise InputError(
            f"cannot be written ({error.strerror}); make room", "standard output"
        ) from None


def printable(text: str) -> str:
    """Users' text, so that it cannot break a line or steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def say(text: str) -> None:
    """One line to standard error."""
    print(printable(text), file=sys.stderr, flush=True)


def tell(messages: Messages, quiet: bool) -> None:
    for text in () if quiet else messages.notes:
        say(f"note: {text}")
    for text in messages.warnings:
        say(f"warning: {text}")


class Progress:
    """A bar on a terminal, and nothing elsewhere."""

    def __init__(self, description: str, total: int, quiet: bool) -> None:
        self._bar: Any = None
        if total > 1 and not quiet and sys.stderr.isatty():
            from rich import progress
            from rich.console import Console

            self._bar = progress.Progress(
                *progress.Progress.get_default_columns(),
                progress.MofNCompleteColumn(),
                console=Console(stderr=True),
                transient=True,
                # No thread, as workers are forked; and reports must stay on standard output.
                auto_refresh=False,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._task = self._bar.add_task(description, total=total)

    def show(self, done: int) -> None:
        if self._bar:
            self._bar.update(self._task, completed=done)
            self._bar.start()

    def hide(self) -> None:
        if self._bar:
            self._bar.stop()
