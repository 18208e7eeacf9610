"""What a table's cells mean, alike in a graph's file, a site's edges and a file of owners."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from decimal import Decimal
from itertools import filterfalse
from typing import Any

INTEGER = re.compile(r"-?[0-9]+")
MISSING = frozenset(
    {"NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "<NA>", r"\N"}
)
PADDING = " \t\v\f\xa0\u2007\u202f\u3000\u200b\ufeff"
COMMENT = re.compile(r"[#%](?!\w)|//(\s|$)")
TWO_WAYS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
"""A number whose mark may be a decimal one, or stand between thousands."""
SITE_HEADER = '"source","target","weight","site"'
"""The first line of the edges that a site writes. Below it, a name in quotes is exact."""
ERROR_CELL, UNCALCULATED = "(error cell)", "(uncalculated formula)"
"""Stand-ins for the cells of a workbook that have no value."""

_SEP_LINE = re.compile(r'\s*"?sep=([^\n"])"?[,;\t]*\r?\n', re.IGNORECASE)
_FLOAT = re.compile(r"-?(0|[1-9][0-9]*)\.0+|-?[0-9](\.[0-9]+[eE]\+?|[eE]\+)[0-9]{1,3}")
_ROUNDED = re.compile(r"[0-9]([.,][0-9]{1,5})?E\+[1-9][0-9]")
_NO_VALUE = {ERROR_CELL, UNCALCULATED, "#REF!", "#NAME?", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!"}
_GROUPED = {
    ",": re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_GROUPING_SPACE = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")


def without_sep_line(text: str) -> tuple[str, str | None]:
    """The text with Excel's `sep=;` line left blank, and the delimiter that it declares."""
    if line := _SEP_LINE.match(text):
        return "\n" * line[0].count("\n") + text[line.end() :], line[1]
    return text, None


def exact_names(text: str) -> set[str]:
    """The cells to which no rule here applies."""
    quoted = re.findall(r'"((?:[^"]|"")*+)"', text) if text.startswith(SITE_HEADER) else ()
    return {cell.replace('""', '"') for cell in quoted}


def damage(cell: str) -> str:
    """Why a cell is no longer the id that it once was, with the remedy. Empty for a sound one."""
    if cell in _NO_VALUE:
        return f"{cell} is no vertex; mend or recalculate the sheet in a spreadsheet, and save it"
    if _ROUNDED.fullmatch(cell):
        return f"a spreadsheet has rounded the id {cell}; export the column as text"
    if _FLOAT.fullmatch(cell) and abs(float(cell)) >= 2**53:
        return lost_digits(cell)
    return ""


def lost_digits(value: object) -> str:
    return (
        f"the id {value!s:.40} is a float so large that it has lost digits; "
        'load the ids as text or as integers (in pandas, with dtype="Int64")'
    )


def is_whole_float(cell: str) -> bool:
    return bool(_FLOAT.fullmatch(cell)) and not damage(cell) and Decimal(cell) % 1 == 0


def as_integers(
    cells: Collection[str], columns: Iterable[Sequence[str]], note: Callable[[str], None]
) -> dict[str, str]:
    """Undo what programs do to a column of integers: gaps become NaN, and then 7 becomes 7.0.

    `cells` are the distinct ones of the `columns`. Returns new text for those that change.
    """
    odd = set(filterfalse(INTEGER.fullmatch, cells))
    spelt, missing, floats = {}, odd & MISSING, odd - MISSING
    if not all(map(is_whole_float, floats)):
        return {}
    if missing and len(cells) > len(missing) + 1:
        note(f"took {min(missing)!r} for an empty cell, since other ids are numbers")
        spelt = dict.fromkeys(missing, "")
    # R writes 100000 as 1e+05. But a single 1.0 among integers may be a name of its own.
    names = (set(column) - {""} for column in columns)
    if floats and (
        len(odd) == len(cells)
        or all("+" in cell for cell in floats)
        or any(len(column) > 1 and column <= odd for column in names)
    ):
        note(f"read ids such as {min(floats)!r:.60} as whole numbers")
        spelt |= {cell: str(int(Decimal(cell))) for cell in floats}
    return spelt


def note_look_alikes(names: Iterable[object], note: Callable[[str], None]) -> None:
    """Tell of the first two of these distinct names that may be meant as one."""
    folded: dict[object, object] = {}
    for name in names:
        bare = unicodedata.normalize("NFKC", str(name)).casefold().strip().rstrip(".,;:")
        if (other := folded.setdefault(bare or name, name)) != name:
            return note(f"kept {other!r:.60} and {name!r:.60} apart, though they look alike")


def decimal_mark(texts: Sequence[str]) -> str:
    """The comma or the point, if a column shows which of them it uses; else empty."""
    marked = [text for text in texts if "," in text or "." in text]
    for text in marked:
        if not TWO_WAYS.fullmatch(text):
            last = max(",.", key=text.rfind)
            return last if text.count(last) == 1 else ",.".replace(last, "")
    # A program that writes `1.500` for a fraction would not write `500` beside it.
    padded = next((text for text in marked if text.endswith("0")), "")
    if padded and any(len(text) > 1 and text.isdecimal() for text in texts):
        return ",.".replace(padded[-4], "")
    return ""


def numbers_in(column: Collection[Any], delimiter: str = "") -> list[float]:
    """NaN stands for a value that is no number. Between semicolons, `1,234` is a fraction."""
    mark = decimal_mark([value for value in column if isinstance(value, str)])
    try:
        return [_number(value, mark) for value in column] if mark == "," else [*map(float, column)]
    except (TypeError, ValueError, OverflowError):
        return [_number(value, mark or "," * (delimiter == ";")) for value in column]


def _number(value: Any, mark: str) -> float:
    if isinstance(value, str):
        value = unicodedata.normalize("NFKC", value).strip().replace("\u2212", "-")
        value, grouping = _GROUPING_SPACE.sub("", value), "." if mark == "," else ","
        if _GROUPED[grouping].fullmatch(value):
            if not mark:
                return math.nan
            value = value.replace(grouping, "")
        value = value.replace(",", ".")
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan
    except OverflowError:
        return math.inf
