"""What one step hands to the next."""

from typing import NamedTuple

import numpy as np

from docd_node.engines.arrays.compiled import Array, kernel
from docd_node.engines.arrays.incremental.lists import padded


class Volumes:
    """The published volume of each label, and which of them this batch changed."""

    def __init__(self) -> None:
        self.volume = np.zeros(0, np.int64)
        self.is_new = np.zeros(0, bool)
        self._new = np.zeros(0, np.int32)

    def grow(self, size: int) -> None:
        self.volume, self.is_new = padded(self.volume, size), padded(self.is_new, size)

    def publish(self, labels: Array, volumes: Array) -> Array:
        """Call once a batch. Returns the labels whose volumes are new."""
        self.is_new[self._new] = False
        new: Array = labels[self.volume.take(labels) != volumes]
        self.volume[labels], self.is_new[new], self._new = volumes, True, new
        return new


class Labels(NamedTuple):
    """Every vertex's label after some step, and what this batch changed there."""

    label: Array
    volumes: Volumes
    changed: Array
    """The vertices whose label is new."""
    news: Array
    """Those, and the vertices whose label has a new volume."""

    @classmethod
    def compared(cls, label: Array, volumes: Volumes, due: Array, was: Array) -> "Labels":
        """After the `due` vertices, whose labels were `was`, have taken a step. Uses up `was`."""
        news = np.empty_like(due)
        changed, count = _compare(due, label, volumes.is_new, was, news)
        return cls(label, volumes, was[:changed], news[:count])


@kernel
def _compare(due: Array, label: Array, is_new: Array, was: Array, news: Array) -> tuple[int, int]:
    """List `changed` in `was`, and `news`. Returns their lengths."""
    changed = count = 0
    for i in range(len(due)):
        v = due[i]
        differs = label[v] != was[i]
        was[changed] = news[count] = v
        changed += differs
        count += differs | is_new[label[v]]
    return changed, count
