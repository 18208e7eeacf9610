"""What every reader is given: the user's options, and a place for notes."""

import re
import shlex
from collections.abc import Container
from dataclasses import dataclass, field

from docd_node.errors import InputError
from docd_node.protocol.cells import damage
from docd_node.protocol.ids import VertexId, parse_id

WEIGHT = "weight"
"""The column or attribute that gives weights unless another is named. It need not exist."""
MAX_NESTING = 100
MAX_IMPLIED = 2_000_000
"""Vertices or edges that a file may imply without listing them, beyond one for each character."""

_WEIGHT_NAMES = re.compile(r"\W*(edge\W?_?)?weights?(:\w+)?\W*", re.IGNORECASE)


@dataclass
class Reading:
    """One file's name, the user's options, and the notes so far."""

    name: str
    suffix: str = ""
    format: str | None = None
    columns: tuple[str, str] | None = None
    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    labels: bool | None = None
    sheet: str | None = None
    weight: str = WEIGHT
    weighted: bool = False
    """Whether weights may be used. If not, a reader can save itself the work of keeping them."""
    weights_above: float | None = None
    exact: Container[str] = ()
    """Names that stay just as they are, whatever they look like."""
    in_python: bool = False
    """Whether messages name arguments instead of flags."""
    notes: list[str] = field(default_factory=list)

    def is_weight(self, name: object) -> bool:
        """Whether a column or attribute of this name is the one that gives the weights."""
        if self.weight == WEIGHT:
            return bool(_WEIGHT_NAMES.fullmatch(str(name)))
        return str(name).casefold() == self.weight.casefold()

    def option(self, flag: str, value: str | None) -> str:
        """`--weights 3` or `--no-weights`, spelt as this caller would give it."""
        if self.in_python:
            shown = int(value) if value and value.isdecimal() else value
            if flag == "weights":
                return f"weight={shown!r}"
            return f"read_graph(..., {flag.replace('-', '_')}={shown!r})"
        return f"--no-{flag}" if value is None else f"--{flag} {shell_word(value)}"

    def columns_option(self, a: str, b: str) -> str:
        if self.in_python:
            names = tuple(int(name) if name.isdecimal() else name for name in (a, b))
            return f"read_graph(..., columns={names!r})"
        return f"--columns {shell_word(f'{a},{b}')}"

    def note(self, text: str) -> None:
        self.notes.append(text)

    def error(self, line: int | None, text: str) -> InputError:
        return InputError(f"{self.name}:{line}: {text}" if line else f"{self.name}: {text}")

    def vertex(self, text: str, line: int | None) -> VertexId:
        if text not in self.exact and (problem := damage(text)):
            raise self.error(line, problem)
        try:
            return parse_id(text)
        except InputError as error:
            raise self.error(line, str(error)) from None

    def count(self, word: str, line: int, what: str = "a whole number") -> int:
        if not (word.isascii() and word.isdigit() and len(word) < 19):
            raise self.error(line, f"expected {what}, found {quote(word)}")
        return int(word)

    def check_declared(self, vertices: int, size: int, line: int) -> None:
        if vertices > MAX_IMPLIED + size:
            raise self.error(
                line,
                f"declares {vertices:,} vertices; a file of this size may declare "
                f"{MAX_IMPLIED + size:,}",
            )


def shell_word(text: str) -> str:
    """A name from the user's file as one word of a command."""
    return shlex.quote(text) if text.isprintable() else quote(text)


def quote(value: object) -> str:
    """A piece of the user's file for a message: short, and harmless in a terminal."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def plural(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"
