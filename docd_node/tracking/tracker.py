"""`Tracker`, the public class."""

import logging
import numbers
import os
import threading
from collections.abc import ItemsView, Iterable, Iterator, Mapping, Sequence, ValuesView
from contextlib import contextmanager
from typing import Any

from docd_node.algorithm.mdl2.constants import LEVELS
from docd_node.errors import InputError
from docd_node.graphs.model import Graph
from docd_node.graphs.read.load import load_graph
from docd_node.graphs.read.reading import WEIGHT
from docd_node.methods import Method
from docd_node.results.model import Result
from docd_node.tracking.batch import batch_of_edits, batch_of_graph
from docd_node.tracking.session import Session
from docd_node.tracking.state_file import Settings, damaged, read_state, write_state
from docd_node.tracking.update import Update

METHOD = "mdl2"
_note = logging.getLogger("docd_node").warning


class Tracker:
    """The `mdl2` communities of a graph that changes, at one level, each with an id that lasts.

    They are always exactly those that `detect` finds in the present graph. `graph` and `weight`
    are as for `detect`. An update that is refused or interrupted changes nothing.
    """

    def __init__(
        self, graph: Any = None, *, level: int = 1, seed: int = 0, weight: str | int | None = WEIGHT
    ) -> None:
        level, seed = _plain(level), _plain(seed)
        if type(level) is not int or not 0 <= level < len(LEVELS):
            raise InputError(
                f"a tracker keeps one level, from 0 (finest) to {len(LEVELS) - 1}, not {level!r}"
            )
        if not isinstance(weight := _plain(weight), str | int | None):
            raise InputError(f"weight is a name, a number or None, not {weight!r:.60}")
        self._settings = Settings(level, seed, weight)
        self._lock = threading.RLock()
        self._session = Session(Method(METHOD, seed), level)
        if graph is not None:
            self._session.start(self._read(graph))

    @property
    def level(self) -> int:
        return self._settings.level

    @property
    def seed(self) -> int:
        return self._settings.seed

    def update(
        self,
        add: Iterable[Sequence[Any]] = (),
        remove: Iterable[Sequence[Any]] = (),
        remove_vertices: Iterable[Any] = (),
        add_vertices: Iterable[Any] = (),
    ) -> Update:
        """Change the graph, and return what that did to the communities.

        An edge is `(u, v)` or `(u, v, weight)`. Removals come first. Adding an edge that exists
        sets its weight, and removing what is not there does nothing.
        """
        with self._using() as session:
            edits = add, remove, add_vertices, remove_vertices
            weight = self._settings.weight
            return session.apply(batch_of_edits(session.vertices, session.engine, weight, *edits))

    def replace(self, graph: Any) -> Update:
        """Make this the graph, and return what that did to the communities."""
        loaded = self._read(graph)
        with self._using() as session:
            return session.apply(batch_of_graph(session.vertices, session.engine, loaded))

    @property
    def communities(self) -> Mapping[int, list[Any]]:
        """Each lasting id's members, in id order. It is a view, which follows later updates."""
        return _Communities(self)

    def communities_of(self, vertex: Any) -> list[int]:
        """The ids of a vertex's communities. A vertex of the graph has at least one."""
        with self._using() as session:
            return session.communities_of(vertex)

    def result(self) -> Result:
        """What `detect` gives for the present graph, with all levels. This takes a whole run."""
        from docd_node.api import detect

        with self._using() as session:
            graph = session.state().graph
        return detect(graph, METHOD, seed=self.seed, level=self.level)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the graph, the settings and the ids to a file, which is replaced in one step."""
        with self._using() as session:
            write_state(path, self._settings, session.state())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Tracker":
        """A tracker that goes on as the saved one would. Raises InputError for a damaged file."""
        settings, state = read_state(path)
        try:
            tracker = cls(**settings._asdict())
            tracker._session.resume(state)
        except InputError as error:
            raise damaged(os.fspath(path), str(error)) from None
        return tracker

    def __repr__(self) -> str:
        with self._using() as session:
            return (
                f"<Tracker at level {self.level}: {len(session.ledger.id_of)} communities "
                f"of {len(session.vertices.slot_of)} vertices>"
            )

    def _read(self, graph: Any) -> Graph:
        weight = self._settings.weight
        return load_graph(graph, weighted=True, weight=weight, note=_note, in_python=True)

    @contextmanager
    def _using(self) -> Iterator[Session]:
        # Kernels run without the interpreter's lock, so a second thread could corrupt memory.
        with self._lock:
            self._session = self._session.mended()
            yield self._session


class _Communities(Mapping[int, list[Any]]):
    def __init__(self, tracker: Tracker) -> None:
        self._using = tracker._using

    def __getitem__(self, community: int) -> list[Any]:
        with self._using() as session:
            return session.members([community])[community]

    def __contains__(self, community: object) -> bool:
        with self._using() as session:
            return community in session.ledger.head_of

    def __iter__(self) -> Iterator[int]:
        with self._using() as session:
            return iter(list(session.ledger.head_of))

    def __len__(self) -> int:
        with self._using() as session:
            return len(session.ledger.head_of)

    def _all(self) -> dict[int, list[Any]]:
        """Far quicker than one at a time."""
        with self._using() as session:
            return session.members(list(session.ledger.head_of))

    def items(self) -> ItemsView[int, list[Any]]:
        return self._all().items()

    def values(self) -> ValuesView[list[Any]]:
        return self._all().values()

    def __repr__(self) -> str:
        return repr(self._all())


def _plain(value: Any) -> Any:
    """Python's own integer for one of numpy's. Anything else is left for the caller to check."""
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    return int(value) if is_whole else value
