"""What one site has told another and heard from it, and what has yet to cross."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.incremental.lists import padded
from docd_node.protocol.limits import MAX_FRAME_BYTES
from docd_node.sites.board import Board
from docd_node.sites.frames import Block, Limits, Parcel
from docd_node.sites.glossary import Glossary, OwnGlossary
from docd_node.sites.table import NO_KEYS, Entries, Pile, Table, pair

_ENTRY_BYTES, _CHARACTER_BYTES = 64, 4


class Border:
    def __init__(self, board: Board, number: int, limits: Limits, columns: dict[int, int]) -> None:
        """`columns` has the board's row for each step that has one. Other steps have tables."""
        self._board, self._columns, self._steps = board, columns, len(limits)
        self._last_of_row = list({row: at for at, row in columns.items()}.values())
        self.number = number
        """The peer as a holder."""
        widths = {at: len(each) for at, each in enumerate(limits) if each and at not in columns}
        self.told = {at: Table(width) for at, width in widths.items()}
        self.heard = {at: Table(width) for at, width in widths.items()}
        self.doubtful: dict[int, Table] = {}
        """While the peer tells everything anew, the entries that it has not told again."""
        self.unsent: dict[int, Pile] = defaultdict(Pile)
        """Keys, so that a newer value replaces one that waits."""
        self.held = 0
        """The entries in `heard`."""
        self.named, self.named_by_peer = OwnGlossary(), Glossary()
        self.up = False
        self.withdrawn = 0
        """Entries removed since the peer was last known to be up to date."""
        self.reached = 0
        """The steps before this one have been taken at least once, and so have values to tell."""
        self.heard_through = self._told_through = 0
        self._facing = np.zeros(0, bool)

    @property
    def facing(self) -> Array:
        """By slot, whether it is an own vertex with a neighbour at the peer."""
        if len(self._facing) < self._board.size:
            self._facing = padded(self._facing, self._board.size)
        return self._facing

    def keys_in_use(self) -> Iterator[Array]:
        for tables in (self.told, self.heard, self.doubtful):
            yield from (table.keys for table in tables.values())
        # A column's keys are vertices, and so the second slots of keys whose first is 0.
        for pile in self.unsent.values():
            yield from (part.astype(np.int64) for part in pile.parts)
        # What is under way is among the ids that were named.
        yield from (pair(each.slots, 0) for each in (self.named, self.named_by_peer))

    # What the steps tell.

    def tell(self, step: int, firsts: Array | None, entries: Entries) -> Array:
        """As `Table.replace`."""
        table = self.told[step]
        before = len(table)
        changed = table.replace(firsts, entries)
        self.withdrawn += max(before - len(table), 0)
        self._note(step, changed)
        return changed

    def tell_values(self, vertices: Array, step: int | None = None) -> None:
        """Of those of these vertices that face the peer, at one step or at all."""
        keys = vertices[self.facing.take(vertices)]
        for at in self._last_of_row if step is None else [step]:
            self._note(at, keys)

    def _note(self, step: int, keys: Array) -> None:
        if len(keys) and self.up:
            self.unsent[step].add(keys)

    # What the feed asks.

    @property
    def _through(self) -> int:
        return min([self.reached, *self.unsent])

    @property
    def has_news(self) -> bool:
        return self._through < self.reached or self._told_through < self.reached

    def retell(self) -> None:
        self.unsent.clear()
        self.named.cut(0)
        self.withdrawn = self._told_through = 0
        self.tell_values(self._board.own)
        for step, table in self.told.items():
            self._note(step, table.keys)

    def take(self, limit: int) -> tuple[Parcel, Parcel]:
        """Some of what is unsent, earliest step first. It comes twice, to send and to put back."""
        names = self._board.names
        names.sort()
        widest = _ENTRY_BYTES + 2 * _CHARACTER_BYTES * names.longest
        room, taken = min(limit, (MAX_FRAME_BYTES - 2**16) // widest), {}
        while room and (step := self._through) < self.reached:
            keys = self.unsent[step].take(room)
            room -= len(keys)
            if not self.unsent[step]:
                del self.unsent[step]
            if len((entries := self._present(step, keys)).keys):
                taken[step] = entries
        self._told_through = max(self._told_through, self._through)
        keys = np.concatenate([NO_KEYS, *(each.keys for each in taken.values())])
        # The halves of a key are its second slot and then its first.
        ends = keys.astype("<i8", copy=False).view("<i4")
        kept, blocks = self.named.length, []
        pairs = self.named.places(ends, self._board.size).reshape(-1, 2)[:, ::-1]
        for step, (keys, numbers) in taken.items():
            blocks.append(Block(step, pairs[: len(keys)], numbers))
            pairs = pairs[len(keys) :]
        parcel = Parcel(self._through, kept, names.of(self.named.slots[kept:]), blocks)
        return parcel, parcel

    def _present(self, step: int, keys: Array) -> Entries:
        if step in self.told:
            return Entries(keys, self.told[step].get(keys))
        board, row, vertices = self._board, self._columns[step], keys[self.facing.take(keys)]
        numbers = board.numbers[row].take(vertices)[:, None]
        return Entries(pair(vertices, board.heads[row].take(vertices)), numbers)

    def put_back(self, parcel: Parcel) -> None:
        """The latest parcel goes back first."""
        for step, pairs, _ in parcel.blocks:
            firsts, seconds = self.named.slots.take(pairs).T
            self._note(step, pair(firsts, seconds) if step in self.told else firsts)
        self.named.cut(parcel.kept)

    # What the peer tells.

    def doubt(self) -> None:
        """The peer has begun to tell everything anew. What it said stands meanwhile."""
        self.doubtful = {step: Table() for step, table in self.heard.items() if len(table)}
        for step, table in self.doubtful.items():
            table.put(Entries.of(self.heard[step].keys, 1))

    def hear(self, step: int, entries: Entries) -> Array:
        """Returns the keys that changed."""
        if doubtful := self.doubtful.get(step):
            doubtful.put(doubtful.removal(entries.keys))
        before = len(table := self.heard[step])
        changed = table.put(entries)
        self.held += len(table) - before
        return changed

    def drop_doubtful(self, through: int) -> Iterator[tuple[int, Array]]:
        """Remove what was not told again at the steps before that one, and yield it by step."""
        for step in [step for step in self.doubtful if step < through]:
            yield step, self.hear(step, self.heard[step].removal(self.doubtful.pop(step).keys))
