"""Cut a text into rows of fields: comments, quotes and the delimiter."""

import re
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from docd_node.graphs.read.formats.names import INTEGER, NUMBER, find_ends
from docd_node.graphs.read.reading import Reading, plural, quote

Row = tuple[str, ...]

SAMPLE_ROWS = 1000
"""The delimiter and the columns are chosen from this many rows."""

SPACE = " "
ARROW = "->"
"""Stands for rows such as `a: b, c` and `a -> b`, in which a vertex leads its neighbours."""

_LINE = re.compile(r"[^\n]+")
_SEP_LINE = re.compile(r'\s*"?sep=([^\n"])"?[,;\t]*\n', re.IGNORECASE)
_COMMENT = re.compile(r"[#%](?!\w)|//(\s|$)")
# Lines that decorate a pasted table: rules, rows of dashes, code fences and SQL's row count.
_RULE = re.compile(r"(?=.*(---|===|-[,;\t]-))[-=+|:,; \t]*+$|```\w*$|\(\d+ rows?( affected)?\)$")
_GROUPS = re.compile(r'"[^"]*+"|\{[^{}]*+\}|\([^()]*+\)')
_ARROW = re.compile(r'("[^"]*+"|[^:,;\t"]{1,200}?)(?::(?=\s|$)|\s?(?:-->|->|→|=>))(.*)')
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*+,?)[)\]],?")
_WORD = re.compile(
    r"""[ \t]*+(?:"(?P<double>(?:[^"\\]|""|\\"(?![ \t]|$)|\\)*+)"|'(?P<single>[^']++)'"""
    r"""|(?P<group>\([^()]*+\)|\{.*)|(?P<bare>[^ \t]++))(?=[ \t]|$)"""
)
_PADDING = " \t\v\f\xa0\u2007\u202f\u3000\u200b\ufeff"


@dataclass
class Table:
    """Rows without comments, blank rows and empty cells at their ends."""

    delimiter: str
    rows: list[Row] = field(default_factory=list)
    lines: "array[int]" = field(default_factory=lambda: array("i"))
    comments: list[str] = field(default_factory=list)
    """Those above the first row."""

    def drop(self, count: int) -> None:
        del self.rows[:count], self.lines[:count]


def split_table(text: str, reading: Reading) -> Table:
    declared = _SEP_LINE.match(text)
    if declared:
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    sample = list(islice(_telling_lines(text, "#%"), SAMPLE_ROWS))
    sample = sample or list(islice(_telling_lines(text, ""), SAMPLE_ROWS))
    if sample and all("," in line and _BRACKETED.fullmatch(line) for line in sample):
        # Printed Python pairs: (1, 2) or ['a', 'b'].
        text = re.sub(r"(?m)^[ \t]*+[(\[]|[)\]],?[ \t]*+$", "", text)
        text = re.sub(r"'([^'\"\n]*+)'", r'"\1"', text)
        delimiter = ","
    else:
        given = reading.delimiter or (declared[1] if declared else None)
        delimiter = given or _find_delimiter(sample, reading)
    table, marked = Table(delimiter), []
    for number, line, row in _rows(text, delimiter, reading):
        if row is None:
            if not table.rows:
                table.comments.append(line)
        elif row:
            if line[0] in "#%":
                marked.append((len(table.rows), line))
            table.rows.append(row)
            table.lines.append(number)
    if marked:
        _settle_marked(table, dict(marked), reading)
    if delimiter != SPACE:
        _tidy(table, reading)
    return table


def _telling_lines(text: str, comment_marks: str) -> Iterator[str]:
    for match in _LINE.finditer(text):
        line = match[0].strip()[:2000]
        if not line or line[0] in comment_marks or _COMMENT.match(line) or _RULE.match(line):
            continue
        if re.search(r"[\s,;|]|->|→", match[0].strip(" ")) and line.strip(',;|\t" '):
            yield line


def _find_delimiter(sample: Sequence[str], reading: Reading) -> str:
    if not sample:
        return SPACE
    masked = [_GROUPS.sub("q", line).partition(" # ")[0] for line in sample]
    cuts = {d: [[cell.strip() for cell in line.split(d)] for line in masked] for d in "\t;|,"}
    present = {d: sum(len(row) > 1 for row in rows) for d, rows in cuts.items()}
    if reading.format == "tsv" and present["\t"]:
        return "\t"
    for line in sample[:20]:
        for d in cuts:
            if d in line and find_ends(line.split(d), sure=True) and present[d] > (len(sample) > 1):
                return d
    words = [line.split() for line in masked]
    numbered = sum(bool(re.match(r"-?\d+ +-?\d+(\s|$)", line)) for line in masked)
    if 2 * numbered > len(sample) and not (reading.suffix == ".csv" and present[","] >= numbered):
        return SPACE
    if all(_ARROW.fullmatch(line) for line in sample) and not _tabbed_names(sample):
        return ARROW

    def merit(d: str) -> tuple[float, ...]:
        steady = Counter(map(len, cuts[d])).most_common(1)[0][1]
        tight = not any(f"{d} " in line for line in masked)
        return present[d], d == "\t", steady, overlap(cuts[d]), tight

    best = max(cuts, key=merit)
    if present[best] and (reading.format == "csv" or reading.suffix in (".csv", ".tsv")):
        return best if 10 * present[best] >= len(sample) else SPACE
    if 2 * present[best] < sum(len(row) > 1 for row in words) or not present[best]:
        return SPACE
    if best == "\t":
        mixed = any(" " in line for line in masked)
        return SPACE if mixed and all(NUMBER.fullmatch(w) for r in words for w in r) else best
    steady = len(set(map(len, words))) == 1
    return SPACE if steady and overlap(words) > 0.2 and not overlap(cuts[best]) else best


def _tabbed_names(sample: Sequence[str]) -> bool:
    return all("\t" in line and ":\t" not in line and "\t->" not in line for line in sample)


def overlap(rows: Sequence[Sequence[str]], a: int = 0, b: int = 1) -> float:
    """Two columns of edge ends have values in common; most other pairs of columns have none."""
    first, second = ({row[i] for row in rows if len(row) > max(a, b)} for i in (a, b))
    return len(first & second) / max(1, len(first | second))


def _rows(text: str, delimiter: str, reading: Reading) -> Iterator[tuple[int, str, Row | None]]:
    """Each line's number, text and fields; None for a comment."""
    position = number = 0
    d = re.escape(delimiter)
    pad = f"(?:(?!{d})[ \t\xa0])*+"
    quoted = re.compile(rf'{pad}=?"((?:[^"]|"")*+)"{pad}(?={d}|\n|\Z)')
    escaped = re.compile(rf'{pad}"((?:[^"\\\n]|\\.)*+)"{pad}(?={d}|\n|\Z)')
    while position < len(text):
        end = text.find("\n", position)
        end = len(text) if end < 0 else end
        raw, number, first = text[position:end], number + 1, number + 1
        line = raw.strip(_PADDING)
        cells: list[str] = []
        if not line[:1].isalnum() and (_COMMENT.match(line) or _RULE.match(line)):
            yield number, line, None
        elif not line:
            pass
        elif delimiter == SPACE:
            cells = _words(line, number, reading)
        elif delimiter == ARROW:
            cells = _led(line, number, reading)
        elif '"' in line and (line[0] not in "#%" or line.count('"') % 2 == 0):
            cells, end = _quoted(text, position, delimiter, (quoted, escaped), number, reading)
            number += text.count("\n", position, end)
        else:
            cells = raw.split(delimiter)
        cells = [cell.strip(_PADDING) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        yield first, line, tuple(cells)
        position = end + 1


def _words(line: str, number: int, reading: Reading) -> list[str]:
    if line.isascii() and not re.search("[\"'#%({\x1c-\x1f]", line):
        return line.split()
    if " " not in line and "\t" not in line and line[0] != '"':
        return line.split()
    words: list[str] = []
    for match in _WORD.finditer(line):
        word = match[match.lastgroup or 0]
        if match["bare"] and words and (word in ("#", "%") or (word[0] == "#" and len(words) > 1)):
            break
        if match["bare"] and word[0] == '"' and line[0] not in "#%" and word.count('"') == 1:
            raise reading.error(number, f"a quote is not closed: {quote(line[match.start() :])}")
        words.append(word.replace('""', '"').replace('\\"', '"') if match["double"] else word)
    return words


def _led(line: str, number: int, reading: Reading) -> list[str]:
    match = _ARROW.fullmatch(line)
    if not match:
        return [line.strip('"')]
    rest = match[2].strip().strip("[]{};")
    if re.search("->|→|=>", rest):
        raise reading.error(number, "a chain of arrows; write one edge a line, or use DOT")
    spaced = line[match.end(1)] == ":" or all(map(INTEGER.fullmatch, rest.split()))
    listed = re.search("[,;]", _GROUPS.sub("q", rest)) or " " in match[1].strip() or not spaced
    cells = re.findall(r'(?:"[^"]*+"|[^,;])++', rest) if listed else _words(rest, number, reading)
    return [cell.strip().strip("\"'") for cell in (match[1], *cells)]


def _quoted(
    text: str,
    position: int,
    delimiter: str,
    patterns: tuple[re.Pattern[str], re.Pattern[str]],
    number: int,
    reading: Reading,
) -> tuple[list[str], int]:
    """One row, which may span lines, and where it ends.

    The csv module either rejects a space after a closing quote, or lets an open quote swallow the
    rest of the file.
    """
    cells, bare = [], re.compile(f"[^{re.escape(delimiter)}\n]*")
    while True:
        if match := patterns[0].match(text, position):
            cells.append(match[1].replace('""', '"'))
        elif match := patterns[1].match(text, position):
            cells.append(match[1].replace('\\"', '"'))
        else:
            match = bare.match(text, position)
            assert match
            if match[0].lstrip().startswith('"') and match[0].count('"') == 1:
                raise reading.error(number, f"a quote is not closed: {quote(match[0])}")
            cells.append(match[0])
        position = match.end()
        if not text.startswith(delimiter, position):
            return cells, position
        position += 1


def _settle_marked(table: Table, marked: dict[int, str], reading: Reading) -> None:
    """A line such as `#metoo,alice` is a comment or an edge, according to the other rows."""
    rows = table.rows
    plain = [row for i, row in enumerate(rows) if i not in marked]
    first = next((i for i in range(len(rows)) if i not in marked), len(rows))
    width = Counter(len(r) for r in plain or rows if len(r) > 1).most_common(1) or [(2, 0)]
    fitting = {i for i in marked if len(rows[i]) == width[0][0] and not find_ends(rows[i], True)}
    tags = {row[1] for row in rows if len(row) > 1 and re.match(r"[#%]\w", row[1])}
    named = not all(INTEGER.fullmatch(row[0]) for row in plain[1:SAMPLE_ROWS] or plain)
    kept: set[int] = set()
    if tags or (named and table.delimiter != SPACE and max(fitting, default=0) > first):
        kept = fitting | {i for i in marked if rows[i][0] in tags}
    if kept:
        reading.note(f"read {quote(rows[min(kept)][0])} and the like as names, not comments")
    doubtful = sorted(i for i in fitting - kept if named or i > first)
    if doubtful:
        reading.note(
            f"skipped {plural(len(doubtful), 'comment')} that could be edges, the first on line "
            f'{table.lines[doubtful[0]]}; to keep a name, put it in "quotes"'
        )
    table.comments += [line for i, line in marked.items() if i < first and i not in kept]
    left = [i for i in range(len(rows)) if i not in marked or i in kept]
    table.rows, table.lines = [rows[i] for i in left], array("i", (table.lines[i] for i in left))


def _tidy(table: Table, reading: Reading) -> None:
    """Undo layout: a table that starts in a later column, or tabs mixed with spaces."""
    rows = table.rows
    if rows and not any(row[0] for row in rows):
        margin = min(next(i for i, cell in enumerate(row) if cell) for row in rows)
        rows[:] = [row[margin:] for row in rows]
    if table.delimiter != "\t":
        return
    if any("" in row for row in rows):
        widths = {len(row) - row.count("") for row in rows} - {1}
        if len(widths) == 1:
            rows[:] = [tuple(filter(None, row)) for row in rows]
    spaced = [i for i, row in enumerate(rows) if len(row) == 1 and " " in row[0]]
    if spaced and not any(" " in cell for row in rows if len(row) > 1 for cell in row[:2]):
        known = {cell for row in rows if len(row) > 1 for cell in row[:2]}
        for i in spaced:
            words = rows[i][0].split()
            if any(word in known for word in words[:2]) or all(map(NUMBER.fullmatch, words)):
                rows[i] = tuple(_words(rows[i][0], table.lines[i], reading))
