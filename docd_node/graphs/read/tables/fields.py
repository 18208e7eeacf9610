"""Cut a text into rows of cells: comments, quotes and Excel's `sep=` line."""

import json
import re
from collections.abc import Container, Iterator
from itertools import islice

from docd_node.graphs.read.reading import Reading, quote
from docd_node.graphs.read.tables.delimiter import ARROW_LINE, GROUPS, find_delimiter
from docd_node.graphs.read.tables.model import ARROW, SAMPLE_ROWS, SPACE, Row, Table
from docd_node.protocol.cells import COMMENT, INTEGER, PADDING, without_sep_line

_LINE = re.compile(r"[^\n]+")
# Lines that decorate a pasted table: rules, rows of dashes, code fences and SQL's row count.
_RULE = re.compile(r"(?=.*(---|===|-[,;\t]-))[-=+|:,; \t]*+$|```\w*$|\(\d+ rows?( affected)?\)$")
_BRACKETED = re.compile(r"(?:frozenset\()?[(\[{]([^()\[\]{}]*+,?)[)\]}]\)?,?")
_BRACKETS = re.compile(r"(?m)^[ \t]*+(frozenset\()?[(\[{]|[)\]}]\)?,?[ \t]*+$")
_NUMPY_SCALAR = re.compile(r"np\.\w+\(([^()\n]*+)\)")
_ESCAPED_WORD = re.compile(r'("(?:[^"\\]|\\.)*+")(?!\S)|\S+')
_WORD = re.compile(
    r"""[ \t]*+(?:"(?P<double>(?:[^"\\]|""|\\"(?![ \t]|$)|\\)*+)"|'(?P<single>[^']++)'"""
    r"""|(?P<group>\([^()]*+\)|\{.*)|(?P<bare>[^ \t]++))(?=[ \t]|$)"""
)


class Splitter:
    """`verbatim` is for this package's own exports: quoted text keeps its spaces, and a quoted
    word is a JSON string. A line that starts with one of the `names` is never a comment.
    """

    def __init__(
        self, reading: Reading, verbatim: bool = False, names: Container[object] = ()
    ) -> None:
        self.reading, self.verbatim, self.names = reading, verbatim, names
        self.line = 0
        self.marked: dict[int, str] = {}
        """By index, the text of the rows such as `#metoo,alice`, which may yet be comments."""

    def split(self, text: str) -> Table:
        text, delimiter = self._prepare(text)
        table = Table(delimiter)
        for number, line, row in self._rows(text, delimiter):
            if row is None:
                if not table.rows:
                    table.comments.append(line)
            elif row:
                if line[0] in "#%" and not self._is_name(line):
                    self.marked[len(table.rows)] = line
                table.rows.append(row)
                table.lines.append(number)
        return table

    def _prepare(self, text: str) -> tuple[str, str]:
        """The text without what is no part of the table, and its delimiter."""
        text, declared = without_sep_line(text)
        given = self.reading.delimiter or declared
        sample = _sample(text)
        if _are_printed(sample, lists=self.verbatim):
            text = _BRACKETS.sub("", _NUMPY_SCALAR.sub(r"\1", text))
            return re.sub(r"'([^'\"\n]*+)'", r'"\1"', text), "," if "," in text else SPACE
        delimiter = given or find_delimiter(sample, self.reading)
        # The exports leave a name such as `sp|P53` unquoted.
        spaced = any(re.search(r"[^ |] +[^ |]", line) for line in sample)
        if self.verbatim and delimiter == "|" and spaced:
            return text, given or SPACE
        return text, delimiter

    def _is_name(self, line: str) -> bool:
        return re.split(r"[\s,;]", line, maxsplit=1)[0] in self.names

    def _is_comment(self, line: str) -> bool:
        return bool(COMMENT.match(line) or _RULE.match(line)) and not self._is_name(line)

    def _rows(self, text: str, delimiter: str) -> Iterator[tuple[int, str, Row | None]]:
        """Each line's number, text and cells; None for a comment."""
        position, cell = 0, _cell_pattern(delimiter)
        while position < len(text):
            end = text.find("\n", position)
            end = len(text) if end < 0 else end
            raw = text[position:end]
            number = self.line = self.line + 1
            line = raw.strip(PADDING)
            if not line or (not line[0].isalnum() and self._is_comment(line)):
                yield number, line, None if line else ()
            elif delimiter in (SPACE, ARROW):
                cells = self.words(line) if delimiter == SPACE else self._led(line)
                yield number, line, _filled(cells)
            elif '"' in line and (line[0] not in "#%" or line.count('"') % 2 == 0):
                cells, end = self._quoted(text, position, delimiter, cell)
                self.line += text.count("\n", position, end)
                yield number, line, _filled(cells)
            else:
                yield number, line, _filled([c.strip(PADDING) for c in raw.split(delimiter)])
            position = end + 1

    def words(self, line: str) -> list[str]:
        if line.isascii() and not re.search("[\"'#%({\x1c-\x1f]", line):
            return line.split()
        if self.verbatim:
            return [_unescaped(m[0]) if m[1] else m[0] for m in _ESCAPED_WORD.finditer(line)]
        if not re.search('^"|[ \t]', line):
            return [word.strip(PADDING) for word in line.split()]
        return [word.strip(PADDING) for word in self._quoted_words(line)]

    def _quoted_words(self, line: str) -> Iterator[str]:
        for i, match in enumerate(_WORD.finditer(line)):
            word = match[match.lastgroup or 0]
            if match["bare"]:
                if (i and word in ("#", "%")) or (i > 1 and word[0] == "#"):
                    return
                if line[0] not in "#%":
                    self._check_closed(word, line[match.start() :])
            yield word.replace('""', '"').replace('\\"', '"') if match["double"] else word

    def _check_closed(self, cell: str, shown: str) -> None:
        if cell.startswith('"') and cell.count('"') == 1:
            raise self.reading.error(self.line, f"a quote is not closed: {quote(shown)}")

    def _led(self, line: str) -> list[str]:
        match = ARROW_LINE.fullmatch(line)
        if not match:
            return [line.strip('"')]
        rest = match[2].strip().strip("[]{};")
        if re.search("->|→|=>", rest):
            raise self.reading.error(
                self.line, "a chain of arrows; write one edge a line, or use DOT"
            )
        spaced = line[match.end(1)] == ":" or all(map(INTEGER.fullmatch, rest.split()))
        named = " " in match[1].strip() and not all(map(INTEGER.fullmatch, rest.split()))
        listed = re.search("[,;]", GROUPS.sub("q", rest)) or named or not spaced
        cells = re.findall(r'(?:"[^"]*+"|[^,;])++', rest) if listed else self.words(rest)
        return [cell.strip().strip("\"'").strip(PADDING) for cell in (match[1], *cells)]

    def _quoted(
        self, text: str, position: int, delimiter: str, cell: re.Pattern[str]
    ) -> tuple[list[str], int]:
        """One row, which may span lines, and where it ends.

        The csv module either rejects a space after a closing quote, or lets an open quote swallow
        the rest of the file.
        """
        cells = []
        while match := cell.match(text, position):
            doubled, escaped, bare = match.groups()
            if bare is not None:
                cells.append(bare.strip(PADDING))
                self._check_closed(cells[-1], bare)
            else:
                value = (
                    doubled.replace('""', '"') if escaped is None else escaped.replace('\\"', '"')
                )
                exact = self.verbatim or value in self.reading.exact
                cells.append(value if exact else value.strip(PADDING))
            position = match.end()
            if not text.startswith(delimiter, position):
                break
            position += 1
        return cells, position


def _sample(text: str) -> list[str]:
    """The first lines that can tell the delimiter: neither comments nor single words."""
    for marks in ("#%", ""):
        lines = (match[0] for match in _LINE.finditer(text) if _is_telling(match[0], marks))
        if sample := [line.strip()[:2000] for line in islice(lines, SAMPLE_ROWS)]:
            return sample
    return []


def _is_telling(raw: str, comment_marks: str) -> bool:
    line = raw.strip()[:2000]
    if not line or line[0] in comment_marks or COMMENT.match(line) or _RULE.match(line):
        return False
    return bool(re.search(r"[\s,;|]|->|→", raw.strip(" ")) and line.strip(',;|\t" '))


def _are_printed(sample: list[str], lists: bool) -> bool:
    """Whether the lines are as Python prints them: `(1, 2)`, `['a', 'b']` or numpy's `[1 2]`."""
    for line in sample:
        line = _NUMPY_SCALAR.sub("q", line)
        # The sample holds only the start of a long line.
        long = lists and len(line) > 500 and _BRACKETS.match(line)
        if not (long or _BRACKETED.fullmatch(line)):
            return False
    return bool(sample)


def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    """A cell in quotes that doubles its own, one that escapes them, or a bare one."""
    d = re.escape(delimiter)
    pad = f"(?:(?!{d})[ \t\xa0])*+"
    end = rf"{pad}(?={d}|\n|\Z)"
    return re.compile(
        rf'{pad}=?"((?:[^"]|"")*+)"{end}|{pad}"((?:[^"\\\n]|\\.)*+)"{end}|([^{d}\n]*)'
    )


def _filled(cells: list[str]) -> Row:
    while cells and not cells[-1]:
        cells.pop()
    return tuple(cells)


def _unescaped(word: str) -> str:
    try:
        return str(json.loads(word, strict=False))
    except ValueError:
        return word[1:-1]
