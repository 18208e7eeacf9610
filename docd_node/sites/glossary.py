"""The ids that one end of a link has named lately, so that entries can refer to them by place."""

import numpy as np

from docd_node.engines.arrays.compiled import Array
from docd_node.engines.arrays.cover import distinct
from docd_node.engines.arrays.incremental.lists import padded

_UNNAMED = -1


class Glossary:
    """The slots of those ids, in the order in which they were named."""

    def __init__(self) -> None:
        self._slots, self.length = np.zeros(0, np.int32), 0

    @property
    def slots(self) -> Array:
        return self._slots[: self.length]

    def cut(self, length: int) -> None:
        self.length = min(self.length, length)

    def extend(self, slots: Array) -> None:
        if (length := self.length + len(slots)) > len(self._slots):
            self._slots = padded(self.slots, 2 * length)
        self._slots[self.length : length], self.length = slots, length


class OwnGlossary(Glossary):
    """The sender's, which also finds each slot's place."""

    def __init__(self) -> None:
        super().__init__()
        self._place = np.zeros(0, np.int32)

    def cut(self, length: int) -> None:
        self._place[self.slots[length:]] = _UNNAMED
        super().cut(length)

    def places(self, slots: Array, size: int) -> Array:
        """Those that are not yet named are added. `size` is the number of all slots."""
        if len(self._place) < size:
            self._place = padded(self._place, size, _UNNAMED)
        if len(new := slots[self._place.take(slots) == _UNNAMED]):
            new = distinct(new)
            self._place[new] = np.arange(self.length, self.length + len(new))
            self.extend(new)
        return self._place.take(slots)
