"""What people call the columns of a table, and the kinds of value that its cells hold."""

import re
from collections.abc import Iterator, Sequence

NUMBER = re.compile(r"[-+]?([0-9]++([.,][0-9]*+)?|[.,][0-9]++)([eE][-+]?[0-9]++)?|(?i:nan|-?inf)")
MOMENT = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d{2,4}( .*)?|\d\d?:\d\d.*")

Pair = tuple[int, int]


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


TOTALS = words("total totals grandtotal sum")

_SURE_PAIRS = [
    (words("source src"), words("target tgt trg dst dest destination")),
    (words("from"), words("to")),
    (
        words("source src from origin orig sender quelle von origen fuente"),
        words("target dst dest destination to recipient receiver ziel nach destino cible"),
    ),
]
_LIKELY_PAIRS = [
    (words(first), words(second))
    for first, _, second in (
        pair.partition(":")
        for pair in (
            *("head:tail", "parent:child", "ego:alter", "subject:object", "left:right"),
            *("caller:callee", "citing:cited", "bait:prey", "row:col column", "payer:payee"),
            *("follower:followee followed following", "buyer:seller", "winner:loser"),
            *("exporter:importer", "lender:borrower", "home:away", "tf regulator:target"),
            "start:end",
        )
    )
]
_COUNTED_PAIRS = [(words(a), words(b)) for a, b in ("12", "ab", "uv", "ij", "xy")]
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+")
_FILLERS = re.compile(r"node|vertex|name|label|ids?$|^id|user|index|idx")
_PEOPLE = words(
    "user person people friend contact member author coauthor actor character hero customer "
    "account player employee manager student teacher pupil mentor mentee boss worker "
    "advisor supervisor colleague partner"
)
_WORKS = words("movie film item product page paper book event group team company")
_THINGS = (
    _PEOPLE
    | _WORKS
    | words(
        "node vertex id name gene protein interactor site word city country airport station host ip"
    )
)
_DEFAULT_NAMES = re.compile(r"(v|x|var|col|column|field)[12]")
NEIGHBOURS = words("neighbors neighbours adjacent adjacency adj friends targets connections")
AMOUNTS = words(
    "weight weights w value count n freq frequency score strength cost distance rating amount "
    "qty quantity times duration hours minutes seconds gewicht poids peso"
)
_NOT_ENDS = AMOUNTS | words(
    "index idx unnamed no nr edge edgeid key type time timestamp date datetime year t at "
    "interaction relation relationship lat lon lng latitude longitude port"
)


def plain(name: str) -> str:
    """`From_Node ID` and `fromnodeid` are one name."""
    return re.sub(r"[\W_]+", "", name[:200].casefold())


def names_in(cell: str) -> list[str]:
    """Those of a cell that holds a list. Only numbers are split at spaces."""
    marks = r"[\s,;|]" if re.fullmatch(r"[\d\s,;|\[\]]+", cell) else "[,;|]"
    return list(filter(None, (name.strip(" '\"") for name in re.split(marks, cell.strip("[]{}")))))


def may_name_ends(name: str) -> bool:
    """False for a column whose name says that it holds an index, a time, a kind or an amount."""
    parts = _parts(name)
    if not parts or parts[0] in ("unnamed", "edge") or parts == ("label",):
        return False
    return parts[-1] not in _NOT_ENDS and plain(name) not in _NOT_ENDS


def named_ends(header: Sequence[str], sure: bool = False) -> list[Pair]:
    """The pairs of columns whose names best say that they are an edge's two ends.

    That is `source` and `target`, or else names that differ only in such words, as
    `sender_account` and `receiver_account` do. `sure` leaves out words that vertices also have.
    """
    header = header[:200]
    spellings = (
        [(plain(name),) for name in header],
        [(_FILLERS.sub("", plain(name)),) for name in header],
        [_parts(name) for name in header],
    )
    for sides in _SURE_PAIRS if sure else _SURE_PAIRS + _LIKELY_PAIRS + _COUNTED_PAIRS:
        for names in spellings:
            if pairs := [
                p for p in _differing(names, *sides) if not _mean_something_else(header, p)
            ]:
                return pairs
    return []


def _parts(name: str) -> tuple[str, ...]:
    return tuple(word.casefold() for word in _WORD.findall(name[:200]))


def _differing(
    names: Sequence[tuple[str, ...]], firsts: frozenset[str], seconds: frozenset[str]
) -> Iterator[Pair]:
    for i, name in enumerate(names):
        for k, word in enumerate(name):
            if word in firsts and _NOT_ENDS.isdisjoint(name):
                others = {(*name[:k], second, *name[k + 1 :]) for second in seconds}
                yield from ((i, j) for j, other in enumerate(names) if other in others)


def _mean_something_else(header: Sequence[str], pair: Pair) -> bool:
    """Bare `start` and `end` after two other columns are times, and `x` and `y` there a place.

    Columns called just 1 and 2 are numbered by position.
    """
    name = header[pair[0]].casefold()
    return name == "1" or (pair[0] > 1 and name in ("start", "x", "a"))


def reads_as_header(row: Sequence[str], spaced: bool) -> bool:
    """Whether the words are those of a header: `Person,Friend` or `V1,V2`, but not `CDK1,CDK2`."""
    names = [plain(cell) for cell in row[:2]]
    if things_named(row) > spaced or all(map(_DEFAULT_NAMES.fullmatch, names)):
        return True
    parts = [_parts(cell) for cell in row[:200]]
    return any(any(_differing(parts, *sides)) for sides in _LIKELY_PAIRS)


def things_named(header: Sequence[str]) -> int:
    """How many of the first two names are a kind of thing, as in `Person,Friend`."""
    return sum(_stem(name) in _THINGS for name in header[:2])


def are_two_kinds(a: str, b: str) -> bool:
    """As in `user_id,movie_id`, where the same number need not mean the same vertex."""
    stems = {_stem(a), _stem(b)}
    return bool(stems & _PEOPLE and stems & _WORKS)


def _stem(name: str) -> str:
    return re.sub(
        r"(?<=.)s?(id|name)?[12]?$", "", plain(re.sub(r"(?<=[a-z_ ])[AB]$|_[ab]$", "", name))
    )
