"""Writing so that a reader sees the old file or the whole new one, whatever happens meanwhile."""

import fcntl
import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from gcxgc_cli.errors import InputError

_unfinished: dict[BinaryIO, Path] = {}
# A worker must leave its parent's files alone.
os.register_at_fork(after_in_child=_unfinished.clear)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` when the block ends, unless nothing was written.

    It is `.NAME.part` beside the target and is locked throughout, so writers of one path take
    turns, and a block may read the old file and write the new one without losing another's edit.
    What a killed writer leaves is reused by the next.
    """
    with write_errors(path):
        # A device or a pipe cannot be replaced, and a folder fails to open with the right words.
        direct = path.exists() and not path.is_file()
        direct |= str(path).startswith(("/dev/std", "/dev/fd/"))
        with path.open("ab") if direct else _beside(path.resolve()) as file:
            yield file


@contextmanager
def write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = error.strerror or error
        way_out = "check the folder, its permissions and its free space"
        raise InputError(f"cannot be written ({cause}); {way_out}", path) from None


def abandon_writes() -> None:
    """Remove this process's part files, before it ends without unwinding."""
    for file, part in list(_unfinished.items()):
        if _is_at(file, part):
            part.unlink()


def write_bytes(path: Path, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)


@contextmanager
def _beside(target: Path) -> Iterator[BinaryIO]:
    target.parent.mkdir(parents=True, exist_ok=True)
    # Renaming would get round a file's own protection, which even root is to respect here.
    if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
        raise InputError("is read-only; choose another name, or make it writable", target)
    part = target.with_name(f".{target.name}.part")
    try:
        file = _locked(part)
    except PermissionError:
        # Another user's, which we may neither read nor remove.
        part = target.with_name(f".{target.name}.{os.getuid()}.part")
        file = _locked(part)
    _unfinished[file] = part
    try:
        file.truncate(0)
        yield file
        if file.tell():
            file.flush()
            os.fsync(file.fileno())
            _inherit(file, target)
            part.replace(target)
    finally:
        del _unfinished[file]
        # Once it is renamed, the name may already be the next writer's.
        if _is_at(file, part):
            part.unlink()
        # Closing retries a write that has failed already.
        with suppress(OSError):
            file.close()


def _locked(part: Path) -> BinaryIO:
    while True:
        try:
            file = os.fdopen(os.open(part, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666), "r+b")
        except PermissionError:
            if not part.exists():
                raise
            file = os.fdopen(os.open(part, os.O_RDONLY | os.O_NOFOLLOW), "r+b")
        with ExitStack() as closing:
            closing.enter_context(file)
            # Unlike a POSIX lock, this one belongs to the open file, so threads take turns too.
            fcntl.flock(file, fcntl.LOCK_EX)
            # The writer we waited for may have renamed or removed the file that we hold.
            if not _is_at(file, part):
                continue
            if fcntl.fcntl(file, fcntl.F_GETFL) & os.O_RDWR:
                closing.pop_all()
                return file
            # Another user's killed writer has left it.
            part.unlink()


def _inherit(file: BinaryIO, target: Path) -> None:
    """The old file's group, owner and mode, as far as we may set them."""
    with suppress(FileNotFoundError):
        old = target.stat()
        for owner in (-1, old.st_uid):
            with suppress(OSError):
                os.fchown(file.fileno(), owner, old.st_gid)
        with suppress(OSError):
            os.fchmod(file.fileno(), stat.S_IMODE(old.st_mode))


def _is_at(file: BinaryIO, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False
