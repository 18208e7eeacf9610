"""What people call the columns of an edge table."""

import re
from collections.abc import Sequence

INTEGER = re.compile(r"-?[0-9]+")
NUMBER = re.compile(r"[-+]?([0-9]++([.,][0-9]*+)?|[.,][0-9]++)([eE][-+]?[0-9]++)?|(?i:nan|-?inf)")


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_SURE_PAIRS = [
    (_set("source src"), _set("target tgt trg dst dest destination")),
    (
        _set("source src from origin orig sender quelle von origen fuente"),
        _set("target dst dest destination to recipient receiver ziel nach destino"),
    ),
]
_LIKELY_PAIRS = [
    (_set("head"), _set("tail")),
    (_set("parent"), _set("child")),
    (_set("ego"), _set("alter")),
    (_set("subject"), _set("object")),
    (_set("left"), _set("right")),
    (_set("caller"), _set("callee")),
    (_set("citing"), _set("cited")),
    (_set("bait"), _set("prey")),
    (_set("row"), _set("col column")),
    (_set("follower"), _set("followee followed following")),
]
_FILLERS = re.compile(r"node|vertex|name|label|ids?$|^id|user|index|idx")
_PEOPLE = _set(
    "user person people friend contact member author coauthor actor character hero customer "
    "account player employee manager student"
)
_WORKS = _set("movie film item product page paper book event group team company")
_THINGS = (
    _PEOPLE
    | _WORKS
    | _set(
        "node vertex id name gene protein interactor site word city country airport station host ip"
    )
)
NEIGHBOURS = _set("neighbors neighbours adjacent adjacency adj friends targets connections")
WEIGHTS = _set("weight weights w value count score strength cost distance rating gewicht")
NOT_ENDS = WEIGHTS | _set(
    "index idx unnamed0 no nr edge edgeid key type label time timestamp date datetime year t "
    "interaction relation relationship"
)


def plain(name: str) -> str:
    """`From_Node ID` and `fromnodeid` are one name."""
    return re.sub(r"[\W_]+", "", name[:200].casefold())


def find_ends(header: Sequence[str], sure: bool = False) -> tuple[int, int] | None:
    """The columns named as an edge's two ends. `sure` leaves out names that vertices also have."""
    names = [plain(cell) for cell in header[:200]]
    cores = [_FILLERS.sub("", name) for name in names]
    for sources, targets in _SURE_PAIRS if sure else _SURE_PAIRS + _LIKELY_PAIRS:
        for words in (names, cores):
            found = [[i for i, w in enumerate(words) if w in side] for side in (sources, targets)]
            if all(found):
                return found[0][0], found[1][0]
    if sure:
        return None
    for i, name in enumerate(names):
        for one, two in ("12", "ab"):
            other = name[:-1] + two
            if len(name) > 1 and name.endswith(one) and other in names:
                return i, names.index(other)
    # Bare `start` and `end` after two other columns are times.
    if "start" in cores and "end" in cores and "start" not in names[2:]:
        return cores.index("start"), cores.index("end")
    return None


def things_named(header: Sequence[str]) -> int:
    """How many of the first two names are a kind of thing, as in `Person,Friend`."""
    return sum(_stem(name) in _THINGS for name in header[:2])


def are_two_kinds(a: str, b: str) -> bool:
    """As in `user_id,movie_id`, where the same number need not mean the same vertex."""
    stems = {_stem(a), _stem(b)}
    return bool(stems & _PEOPLE and stems & _WORKS)


def _stem(name: str) -> str:
    return re.sub(r"(?<=.)s?(id|name)?[12]?$", "", plain(name))
