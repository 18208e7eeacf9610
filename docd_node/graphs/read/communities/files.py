"""Known communities in a text: JSON, lines of members, or a table of vertices and labels."""

import ast
import json
import re
import unicodedata
from collections.abc import Mapping
from itertools import chain
from typing import Any

from docd_node.graphs.read.communities.columns import membership_columns, names_memberships
from docd_node.graphs.read.communities.layouts import (
    Cover,
    Known,
    Labels,
    are_strengths,
    by_position,
    guess_layout,
    in_layout,
    of_memberships,
)
from docd_node.graphs.read.communities.objects import cover_of_object
from docd_node.graphs.read.reading import MAX_NESTING, Reading, plural, quote
from docd_node.graphs.read.tables.header import MAX_TITLE_ROWS, known_header, recurs, take_header
from docd_node.graphs.read.tables.model import SPACE, Row, Table, sample_of, usual_width
from docd_node.graphs.read.tables.names import NUMBER, TOTALS, plain
from docd_node.graphs.read.tables.tidy import table_of_members
from docd_node.protocol.cells import INTEGER, MISSING, is_whole_float
from docd_node.protocol.ids import VertexId

_DATA_START = re.compile(r"""\s*+(\{\s*+(\}|("[^"\n]*+"|'[^'\n]*+'|\d++)\s*+:)|\[\s*+[\[\]{(])""")
_ONE_LIST = re.compile(r"\s*+\[[^\[\]]*+\]\s*+")
_PAJEK = re.compile(r"(?i)(?:\s++|%[^\n]*+|\*partition[^\n]*+)*+\*vertices[ \t]++\d++")
_PANDAS_FOOTER = re.compile(
    r"(?m)^(?:(?:Name: .*, )?(?:Length: \d+, )?dtype: \S+(?:\nCategories .*)?"
    r"|\[\d+ rows x \d+ columns\])\s*\Z"
)
_PANDAS_GAP = re.compile(r"(?m)^[ .]*\.\.[ .]*$")
_OUR_HEADER = ("vertex", "community", "overlapped")
_MAX_PRINTED = 1 << 24


def parsed_data(text: str, reading: Reading) -> Any:
    """The value of JSON, or of lists and dicts as Python prints them. None for any other text."""
    if not _DATA_START.match(text) and not _ONE_LIST.fullmatch(text):
        return None
    try:
        return json.loads(text)
    except RecursionError:
        raise reading.error(None, "nested too deeply") from None
    except ValueError as error:
        problem = f"not JSON: {error}"
    try:
        if len(text) < _MAX_PRINTED:
            return ast.literal_eval(re.sub(r"(?:frozenset|np\.\w+)\(", "(", text.strip()))
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        if not _DATA_START.match(text):
            return None
    raise reading.error(None, problem)


def cover_of_data(data: Any, layout: str | None, known: Known, reading: Reading) -> Cover | Labels:
    if isinstance(data, dict):
        data = data.get("communities", data)
    return cover_of_object(_with_ids(data, reading, 0), known, reading, layout)


def _with_ids(value: Any, reading: Reading, depth: int) -> Any:
    """A file has "17" for the vertex 17 wherever it is a key."""
    if depth > MAX_NESTING:
        raise reading.error(None, f"nested more than {MAX_NESTING} deep")
    if isinstance(value, Mapping):
        return {
            _with_ids(k, reading, depth + 1): _with_ids(v, reading, depth + 1)
            for k, v in value.items()
        }
    if isinstance(value, list | set):
        return [_with_ids(item, reading, depth + 1) for item in value]
    return reading.vertex(value, None) if isinstance(value, str) and value else value


def cover_of_text(text: str, layout: str | None, known: Known, reading: Reading) -> Cover | Labels:
    if pajek := _PAJEK.match(text):
        return of_memberships(enumerate(text[pajek.end() :].split(), 1))
    if reading.suffix == ".gmt" and not layout and "\t" in text:
        return _of_gmt(text, reading)
    table = table_of_members(_without_pandas_footer(text, reading), reading, known)
    if layout in (None, "memberships") and table.rows:
        _take_header(table, known, reading)
    if table.header:
        return _of_table(table, known, reading)
    count = _foreign_rows(table.rows, known)
    below = table.rows[count:]
    if count and len(below) > 1 and all(INTEGER.fullmatch(row[0]) for row in below):
        title = quote(" ".join(table.rows[0]))
        reading.note(f"skipped {plural(count, 'line')} at the top, from {title}")
        table.drop(count)
    rows = [
        [_vertex(word, line, table, known, reading) for word in _words(row, table.delimiter)]
        for line, row in zip(table.lines, table.rows, strict=True)
    ]
    rows = list(filter(None, rows))
    # Single words that repeat are labels, and not communities of one.
    single = set(map(len, rows)) == {1}
    if layout != "communities" and single and len({row[0] for row in rows}) < len(rows):
        return Labels(rows[_has_heading(rows, known) :], reading)
    if not layout and (labels := by_position(rows, known, reading)):
        return labels
    if not layout and set(map(len, rows)) == {3} and are_strengths((r[2] for r in rows), known):
        reading.note("ignored the third column, which holds strengths")
        rows = [row[:2] for row in rows]
    layout = layout or (guess_layout(rows, known, reading) if rows else "communities")
    if layout == "memberships" and table.delimiter == SPACE and _has_spaced_labels(rows):
        reading.note("took the words after each vertex for one label")
        rows = [[row[0], " ".join(map(str, row[1:]))] for row in rows]
    return in_layout(rows, layout)


def _of_gmt(text: str, reading: Reading) -> Cover:
    """Each line has a set's name, a description and then its members, between tabs."""
    cover = []
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not line.startswith("#"):
            if "\t" not in line:
                raise reading.error(number, "expected a name, a description and members, by tabs")
            cells = filter(None, map(str.strip, line.split("\t")[2:]))
            cover.append([reading.vertex(cell, number) for cell in cells])
    return list(filter(None, cover))


def _without_pandas_footer(text: str, reading: Reading) -> str:
    """A printed Series ends in its type, and a long one lacks its middle."""
    if not (footer := _PANDAS_FOOTER.search(text, max(0, len(text) - 2000))):
        return text
    if _PANDAS_GAP.search(text):
        raise reading.error(None, "pandas has printed only some of the rows; save them with to_csv")
    return text[: footer.start()]


def _has_spaced_labels(rows: Cover) -> bool:
    """As in `7 Group A`: the first word is never a whole label, and the others never come first."""
    long = [row for row in rows if len(row) > 2]
    firsts, alone = ({row[1] for row in rows if len(row) > 1}, {r[1] for r in rows if len(r) == 2})
    return bool(long) and all(
        isinstance(row[1], str) and row[1] not in alone and firsts.isdisjoint(row[2:])
        for row in long
    )


def _take_header(table: Table, known: Known, reading: Reading) -> None:
    def is_known(row: Row) -> bool:
        return names_memberships(row) and (len(row) < 3 or not all(cell in known for cell in row))

    index = known_header(table, is_known)
    if index and not known.isdisjoint(chain(*table.rows[:index])):
        return
    if index is None:
        index = 0 if reading.header else _unknown_header(table, known)
        if index is not None and table.rows[index][0] and not reading.header:
            reading.note(f"took {table.show(index)} for a header")
    # R's `write.table` has no name above its row names, which need not be numbers.
    if index is not None and len(table.rows[index]) == usual_width(table.rows[index + 1 :]) - 1:
        table.rows[index] = ("", *table.rows[index])
    take_header(table, index, is_known, reading)


def _unknown_header(table: Table, known: Known) -> int | None:
    """The last row of words above even rows of vertices, or one with an empty name for an index."""
    rows = table.rows
    if rows[0] == ("0", "1") and table.delimiter != SPACE and set(map(len, rows)) == {2}:
        # pandas' numbers for its columns, if 0 is no vertex or the only one to be listed twice.
        below = {row[0] for row in rows[1:]}
        once = len(below) == len(rows) - 1 > max(3, len({row[1] for row in rows}))
        if once and ("0" in below or (known and 0 not in known)):
            return 0
    index = _foreign_rows(rows, known) - 1
    if index + 1 < len(rows) - 1 and len(rows[index + 1]) > 1 and not rows[index + 1][0]:
        return index + 1
    body = sample_of(rows[index + 1 :])
    if index < 0 or not body or len(set(map(len, body))) > 1:
        return None
    header, width = rows[index], len(body[0])
    one_word = len(header) == 1 and " " not in header[0]
    return index if len(header) == width or (one_word and width == 2) else None


def _foreign_rows(rows: list[Row], known: Known) -> int:
    """How many rows at the top are words that are neither vertices nor used again."""
    for index, row in enumerate(rows[:MAX_TITLE_ROWS]):
        rest = rows[index + 1 :]
        if not row[0] or INTEGER.fullmatch(row[0]) or not known.isdisjoint(row):
            return index if _are_vertices(rows[index:], known) else 0
        words = [cell for cell in row if not INTEGER.fullmatch(cell)]
        if recurs(words, rest, row) or (len(words) < len(row) and not row[0].endswith(":")):
            return index if _are_vertices(rows[index:], known) else 0
    return 0


def _are_vertices(rows: list[Row], known: Known) -> bool:
    """Whether some column is nearly all integers, or known vertices."""
    sample = rows[:100]
    columns = ([row[i] for row in sample if len(row) > i] for i in (0, 1))
    counts = (sum(bool(INTEGER.fullmatch(cell)) or cell in known for cell in c) for c in columns)
    return max(counts) >= max(1, 0.8 * (len(sample) - 1))


def _has_heading(rows: Cover, known: Known) -> bool:
    """A column of labels has one line too many, or starts with a name such as R's `x`."""
    named = rows[0] == ["x"] or names_memberships(["", str(rows[0][0])])
    return len(rows) == len(known) + 1 if known else named and rows[0] not in rows[1:]


def _words(row: Row, delimiter: str) -> list[str]:
    """The LFR program puts a tab after the vertex, and spaces between its communities."""
    if delimiter == SPACE:
        return list(row)
    return [
        word for cell in row for word in (cell.split() if re.fullmatch("[0-9 ]*", cell) else [cell])
    ]


def _vertex(cell: str, line: int, table: Table, known: Known, reading: Reading) -> VertexId:
    if table.header[:3] == _OUR_HEADER:
        cell = cell.removeprefix("'")
    elif cell not in known and table.delimiter != SPACE:
        cell = cell.strip() or cell
        cell = spaced if (spaced := cell.replace("\xa0", " ")) in known else cell
    if cell not in known and is_whole_float(cell):
        return int(float(cell))
    return reading.vertex(cell, line)


def _of_table(table: Table, known: Known, reading: Reading) -> Cover:
    last = table.rows[-1][0] if table.rows else ""
    if known and last not in known and plain(last) in TOTALS:
        reading.note(f"skipped the row of totals on line {table.lines[-1]}")
        table.keep(range(len(table.rows) - 1))
    a, b = membership_columns(table, known, reading)
    several = plain(table.header[a]) in ("members", "nodes", "vertices")
    return of_memberships(
        [_vertex(vertex, line, table, known, reading), *labels]
        for line, cell, labels in zip(table.lines, table.column(a), _labels(table, b), strict=True)
        for vertex in _items(cell, several and cell not in known)
    )


def _labels(table: Table, column: int) -> list[list[str]]:
    name, cells = plain(table.header[column]), table.column(column)
    if table.header[:3] == _OUR_HEADER:
        return [[cell] for cell in cells]
    cells = [_label(cell.partition(":")[0] if name == "path" else cell) for cell in cells]
    # NA is a missing label among numbers, but may be North America among names.
    missing = MISSING if all(map(NUMBER.fullmatch, set(cells) - MISSING - {""})) else ()
    return [[] if cell in missing else _items(cell, name == "communities") for cell in cells]


def _label(cell: str) -> str:
    """`1`, `1.0` and a full-width 1 are one label."""
    number = unicodedata.normalize("NFKC", cell).strip()
    if is_whole_float(number):
        return number.partition(".")[0] if "e" not in number.lower() else number
    return number if number.isdecimal() else cell.strip()


def _items(cell: str, several: bool) -> list[str]:
    """A cell may be a printed list, or under a name in the plural a plain one."""
    if several or re.fullmatch(r"\[[\d, ]*\]", cell):
        marks = r"\s*[,;|]\s*" if re.search("[,;|]", cell) else r"\s+"
        return [item.strip("'\"") for item in re.split(marks, cell.strip("[]{} ")) if item]
    return [cell] if cell else []
