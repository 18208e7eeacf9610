"""Making a daemon's core from its configuration and its state folder."""

import logging
import pkgutil
import secrets
from collections.abc import Iterator

from docd_node.config.node import NodeConfig
from docd_node.errors import InputError
from docd_node.links import recovery
from docd_node.links.journal import DamagedJournal, Journal, Saved, read_journal, salvage_journal
from docd_node.links.linked import ON_ARRAYS, Identity, Linked
from docd_node.links.records import Edit
from docd_node.node.state import StateFolder

log = logging.getLogger("docd")

ARRAYS_FROM_BYTES = 2**30
"""A limit below this may have been set for a daemon without numba, and leave no room for it."""


def open_participant(config: NodeConfig) -> tuple[Linked, list[str]]:
    """Resume from the state folder or start afresh. Also returns warnings for the operator."""
    if config.identity.on_arrays and (lack := _lack()):
        raise InputError(
            f"site_protocol 2 needs numba, which does not load ({lack}): "
            'run pip install ".[bulk]" in a clone of docd-node, or use 1 at every site'
        )
    opening = _Opening(config)
    if config.state_dir is None:
        return opening.participant(), []
    folder = StateFolder(config.state_dir, config.fsync)
    participant = opening.resume(folder)
    warnings = [
        *(
            f"the journal was damaged, and {opening.loss}; a copy is in {copy}, "
            "and deleting that ends this warning"
            for copy in folder.damaged_copies()
        ),
        *_outranked_links(config, participant),
    ]
    return participant, warnings


def _lack() -> str | None:
    """Why a site cannot compute on arrays here."""
    try:
        pkgutil.resolve_name(ON_ARRAYS)
    except Exception as error:  # A numba that does not match its numpy fails in many ways.
        return " ".join(f"{type(error).__name__}: {error}".split())
    return None


class _Opening:
    def __init__(self, config: NodeConfig) -> None:
        self._config, self._rows = config, config.read_rows()
        self._incarnation = secrets.randbits(63)
        self.loss = "some changes may be lost" if config.takes_edges else "its contents are lost"

    def participant(self, folder: StateFolder | None = None, saved: Saved | None = None) -> Linked:
        config, journal = self._config, folder and Journal(folder)
        if saved and config.reset_links:
            saved = recovery.without_link_changes(saved, keep_rows=config.takes_edges)
        arguments = (config.contacts, config.timing, self._incarnation, journal, saved, self._rows)
        identity = self._identity(saved)
        return identity.participant(identity, *arguments)

    def _identity(self, saved: Saved | None) -> Identity:
        """A site with no links has nobody to agree with, so it uses arrays if it can."""
        config = self._config
        edits = saved and (saved.start.edits or recovery.last_record(saved, Edit))
        is_free = config.takes_edges and not (config.site_protocol or config.peers or edits)
        if is_free and config.memory_limit >= ARRAYS_FROM_BYTES and not _lack():
            return config.identity._replace(on_arrays=True)
        return config.identity

    def resume(self, folder: StateFolder) -> Linked:
        data, answers = folder.read_journal(), folder.read_answers()
        # Answers are written after the journal, so with them an empty journal is no new one.
        if not data and (answers is None or not self._config.takes_edges):
            return self.participant(folder)
        try:
            try:
                saved = read_journal(data, answers or b"")
                resumed = self.participant(folder, saved)
            except DamagedJournal as error:
                return self._after_damage(folder, data, error)
        except InputError as error:
            raise InputError(f"{folder.file}: {error}") from None
        folder.resume(saved.length)
        if saved.length < len(data):
            log.warning(
                "dropped a torn tail of %d bytes from the journal", len(data) - saved.length
            )
        if self._config.salvage:
            log.warning("the journal is sound: take salvage out of the settings")
        if self._config.reset_links:
            resumed.restart_journal()
            resumed.commit()
        log.info("resumed in round %d", resumed.position.round)
        return resumed

    def _after_damage(self, folder: StateFolder, data: bytes, error: DamagedJournal) -> Linked:
        config, saved = self._config, None
        if config.takes_edges and not config.salvage:
            raise InputError(
                f"the journal is damaged ({error}), and it holds the only copy of this site's "
                "changes of edges. Either restore a backup: make that the file of edges, and move "
                f"{folder.file.parent} away. Or start once with --salvage, which keeps the changes "
                "that can still be read"
            )
        if config.takes_edges:
            saved = salvage_journal(data, config.identity.header(self._incarnation))
            saved = recovery.without_contradictions(saved, self._rows)
        participant = self.participant(folder, saved)
        folder.keep_damaged(data)
        participant.commit()
        doing = "keeping what can be read" if saved else "starting afresh"
        log.error("the journal is damaged (%s); %s", error, doing)
        return participant


def _outranked_links(config: NodeConfig, participant: Linked) -> Iterator[str]:
    """A warning for each link on which the journal and the configuration differ."""
    for peer, link in participant.links.items():
        configured, name = config.contacts.get(peer), participant.name(peer)
        if configured is None:
            if link.present:
                log.warning("only the journal has the link to %s; --reset-links drops it", name)
            continue
        if not link.present:
            differs = f"the link to {name} is removed in the journal"
        elif link.contact != configured:
            what = "key" if link.contact.key != configured.key else "address"
            differs = f"the journal has another {what} for {name}"
        else:
            continue
        yield (
            f"{differs}, which outranks the configuration; "
            "to make the configuration win, start once with --reset-links"
        )
