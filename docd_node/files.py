"""Writing files so that a reader, or a crash, never sees half of one. Standard library only."""

import contextlib
import io
import os
import secrets
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from docd_node.errors import InputError


class WriteError(OSError):
    """A write that failed after the file was opened, as on a full disk."""

    def __str__(self) -> str:
        return f"cannot write {self.filename}: {self.strerror}"


@contextlib.contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[None]:
    """Name `path` in an error from the block: the system names no file when a write fails."""
    try:
        yield
    except (BrokenPipeError, WriteError):
        raise
    except OSError as error:
        raise WriteError(error.errno, error.strerror or str(error), os.fspath(path)) from None


class _NamedFile(io.FileIO):
    """Names its path in its own errors, so that of two open files the right one is blamed."""

    def __init__(self, descriptor: int, path: str | os.PathLike[str]) -> None:
        super().__init__(descriptor, "wb")
        self._path = path

    def write(self, data: Any, /) -> int:
        with writing(self._path):
            return super().write(data)

    def close(self) -> None:
        with writing(self._path):
            super().close()


def write_atomically(path: str | os.PathLike[str], data: str | bytes, mode: int = 0o644) -> None:
    """Replace a file in one step. Text is written as UTF-8, with its line ends unchanged."""
    with open_atomically(path, mode) as file:
        file.write(data.encode() if isinstance(data, str) else data)


@contextlib.contextmanager
def open_atomically(path: str | os.PathLike[str], mode: int = 0o644) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` only if the block ends without an error.

    Missing folders are made. The permissions are at most `mode`, less the umask, and never
    wider than those of the file replaced. A link is followed, and a device or pipe is written to.
    """
    with _blaming(path):
        existing = _status(path)
        in_place = existing is not None and not stat.S_ISREG(existing.st_mode)
        target = Path(os.path.realpath(path))
        partial = target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.tmp")
        if in_place:
            descriptor = os.open(path, os.O_WRONLY)
        else:
            target.parent.mkdir(parents=True, exist_ok=True)
            allowed = mode & (existing.st_mode | 0o700) if existing else mode
            descriptor = os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, allowed)
    if in_place:
        with io.BufferedWriter(_NamedFile(descriptor, path)) as file:
            yield file
        return
    try:
        with io.BufferedWriter(_NamedFile(descriptor, path)) as file:
            yield file
            file.flush()
            with writing(path):
                os.fsync(descriptor)
        with _blaming(path):
            os.replace(partial, target)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise
    _sync_folder(target.parent)


def _status(path: str | os.PathLike[str]) -> os.stat_result | None:
    try:
        return os.stat(path)
    except FileNotFoundError:
        return None


@contextlib.contextmanager
def _blaming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Refuse a path that cannot be used, naming the user's path and not the temporary one."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror}") from None


def _sync_folder(folder: Path) -> None:
    # Makes the new name durable. Some file systems cannot, and the file is whole either way.
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
