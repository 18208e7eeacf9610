"""The state folder: one journal file, held by one daemon at a time."""

import fcntl
import logging
import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from docd_node.config.node import NodeConfig
from docd_node.errors import InputError, RunError
from docd_node.links.journal import DamagedJournal, Journal, Saved, read_journal
from docd_node.links.linked import Linked

log = logging.getLogger("docd")


class JournalFailed(RunError):
    """A write to the journal failed. The daemon stops, since it could not keep its promises."""


class StateFolder:
    def __init__(self, folder: Path, fsync: bool) -> None:
        self.file = folder / "journal"
        self._fsync = fsync
        self._failure: JournalFailed | None = None
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._folder = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
            fcntl.flock(self._folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self._descriptor = self._open(self.file)
            self.contents = self.file.read_bytes()
        except BlockingIOError:
            raise InputError(f"state folder {folder} is in use by another daemon") from None
        except OSError as error:
            raise InputError(f"cannot use state folder {folder}: {error.strerror}") from None

    def append(self, data: bytes) -> None:
        with self._writing():
            self._write(self._descriptor, data)

    def replace(self, data: bytes) -> None:
        with self._writing():
            draft = self.file.with_suffix(".new")
            descriptor = self._open(draft, os.O_TRUNC)
            self._write(descriptor, data)
            draft.replace(self.file)
            if self._fsync:
                os.fsync(self._folder)
            os.close(self._descriptor)
            self._descriptor = descriptor

    def truncate(self, length: int) -> None:
        with self._writing():
            os.ftruncate(self._descriptor, length)
            # What the last process wrote but never synced is about to be acknowledged.
            self._write(self._descriptor, b"")

    @staticmethod
    def _open(file: Path, flags: int = 0) -> int:
        # Private, because it holds the keys of links that were added while running.
        return os.open(file, os.O_WRONLY | os.O_CREAT | os.O_APPEND | flags, 0o600)

    def _write(self, descriptor: int, data: bytes) -> None:
        while data:
            data = data[os.write(descriptor, data) :]
        if self._fsync:
            getattr(os, "fdatasync", os.fsync)(descriptor)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        # After a partial write, another would turn a torn tail into damage.
        if self._failure is None:
            try:
                yield
                return
            except OSError as error:
                self._failure = JournalFailed(f"cannot write {self.file}: {error.strerror}")
        raise self._failure


def open_participant(config: NodeConfig) -> tuple[Linked, list[str]]:
    """Resume from the state folder or start afresh. Also returns warnings for the operator."""
    identity, rows = config.identity, config.read_rows()
    kind: Callable[..., Linked] = identity.method.participant

    def participant(journal: Journal | None = None, saved: Saved | None = None) -> Linked:
        incarnation = secrets.randbits(63)
        return kind(identity, config.contacts, config.timing, incarnation, journal, saved, rows)

    if config.state_dir is None:
        return participant(), []
    folder = StateFolder(config.state_dir, config.fsync)
    contents, folder.contents = folder.contents, b""
    if not contents:
        return participant(Journal(folder)), []
    try:
        saved = read_journal(contents)
        resumed = participant(Journal(folder), saved)
    except InputError as error:
        raise InputError(f"{folder.file}: {error}; use another state folder") from None
    except DamagedJournal as error:
        kept = folder.file.replace(folder.file.with_suffix(".damaged"))
        warning = f"the journal is damaged ({error}); starting afresh, and keeping it as {kept}"
        log.error("%s", warning)
        return participant(Journal(folder)), [warning]
    folder.truncate(saved.length)
    if saved.length < len(contents):
        log.warning(
            "dropped a torn tail of %d bytes from the journal", len(contents) - saved.length
        )
    log.info("resumed in round %d", resumed.position.round)
    return resumed, []
