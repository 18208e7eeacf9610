"""The state folder: a journal and the last answers, held by one daemon at a time."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from docd_node.errors import InputError, RunError


class JournalFailed(RunError):
    """A write to the journal failed. The daemon stops, since it could not keep its promises."""


class StateFolder:
    def __init__(self, folder: Path, fsync: bool) -> None:
        self.file, self._answers = folder / "journal", folder / "answers"
        self._fsync = fsync
        self._failure: JournalFailed | None = None
        self._journal: int | None = None
        with self._opening():
            new = [each for each in (folder, *folder.parents) if not each.exists()]
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            for each in new:
                self._sync_folder(each.parent)
            # The descriptor stays open, and holds the lock, for as long as the process lives.
            fcntl.flock(os.open(folder, os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)

    def read_journal(self) -> bytes:
        with self._opening():
            return self.file.read_bytes() if self.file.exists() else b""

    def read_answers(self) -> bytes | None:
        """None if there have never been any. They can be worked out again, so no failure counts."""
        try:
            return self._answers.read_bytes()
        except OSError as error:
            return None if isinstance(error, FileNotFoundError) else b""

    def damaged_copies(self) -> list[Path]:
        return sorted(self.file.parent.glob("journal.damaged*"))

    def keep_damaged(self, data: bytes) -> None:
        names = (f"journal.damaged{f'.{number}' * (number > 1)}" for number in count(1))
        copy = next(file for file in map(self.file.with_name, names) if not file.exists())
        with self._writing():
            os.close(self._write_whole(copy, data))

    def resume(self, length: int) -> None:
        """Go on writing the journal after this many bytes."""
        with self._writing():
            self._journal = os.open(self.file, os.O_WRONLY)
            os.ftruncate(self._journal, length)
            os.lseek(self._journal, length, os.SEEK_SET)
            # What the last process wrote but never synced is about to be acknowledged.
            self._sync(self._journal)

    # The journal's storage.

    def append(self, data: bytes) -> None:
        assert self._journal is not None
        with self._writing():
            self._write(self._journal, data)

    def replace(self, data: bytes) -> None:
        with self._writing():
            old, self._journal = self._journal, self._write_whole(self.file, data)
            if old is not None:
                os.close(old)

    def overwrite(self, offset: int, data: bytes) -> None:
        assert self._journal is not None
        with self._writing():
            os.pwrite(self._journal, data, offset)

    def replace_answers(self, data: bytes) -> None:
        with self._writing():
            os.close(self._write_whole(self._answers, data))

    def _write_whole(self, file: Path, data: bytes) -> int:
        draft = file.with_name("journal.new")
        # Private, because the journal holds the keys of links that were added while running.
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
        self._write(descriptor, data)
        draft.replace(file)
        self._sync_folder(file.parent)
        return descriptor

    def _write(self, descriptor: int, data: bytes) -> None:
        while data:
            data = data[os.write(descriptor, data) :]
        self._sync(descriptor, data_only=True)

    def _sync_folder(self, folder: Path) -> None:
        # A parent that may be written but not read cannot be synced, and is no reason to stop.
        with contextlib.suppress(PermissionError):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                self._sync(descriptor)
            finally:
                os.close(descriptor)

    def _sync(self, descriptor: int, data_only: bool = False) -> None:
        if not self._fsync:
            return
        if full := getattr(fcntl, "F_FULLFSYNC", None):
            # On macOS, fsync leaves the data in the drive's cache. Some file systems have no more.
            with contextlib.suppress(OSError):
                fcntl.fcntl(descriptor, full)
                return
        (getattr(os, "fdatasync", os.fsync) if data_only else os.fsync)(descriptor)

    @contextlib.contextmanager
    def _opening(self) -> Iterator[None]:
        folder = self.file.parent
        try:
            yield
        except BlockingIOError:
            raise InputError(f"state folder {folder} is in use by another daemon") from None
        except OSError as error:
            raise InputError(f"cannot use state folder {folder}: {error.strerror}") from None

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        # After a partial write, another would turn a torn tail into damage.
        if self._failure is None:
            try:
                yield
                return
            except OSError as error:
                self._failure = JournalFailed(f"cannot write {self.file}: {error.strerror}")
        raise self._failure
