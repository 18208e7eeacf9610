"""Excel workbooks and Parquet files, turned into CSV for the one table reader."""

import csv
import importlib
import io
import itertools
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from docd_node.errors import InputError
from docd_node.graphs.read.reading import Reading, quote
from docd_node.graphs.read.source import ZIP, Source, check_expansion
from docd_node.graphs.read.text import bytes_of, check_size, text_of
from docd_node.protocol.cells import ERROR_CELL, UNCALCULATED

IsHeader = Callable[[Sequence[str]], object]

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_CELL_PLACE = re.compile(rb"""\sr\s*+=\s*+["']([A-Za-z]{0,9})(\d{1,12})["']""")
_EMPTY = re.compile(rb"<((?:\w+:)?(?:c|row))\s[^<>]*+(?:(?<=/)>|></\1>)")
_SPECIAL_CELL = re.compile(
    rb'<(\w+:|)c( r="\w+"|)(?=[^<>]* t="e"|[^<>]*+>\s*+<\1f[\s>/])([^<>]*+)(?<!/)>'
    rb"(?:\s*+<\1f[^<>]*+>(?:[^<]*+</\1f>)?)?\s*+(?:<\1v ?/>|<\1v>([^<]*+)</\1v>)?\s*+</\1c>"
)
"""An error or a formula. The groups are its XML prefix, place, other attributes and value."""
_BYTES_A_CELL = 8
_REMEDY = "save the table as CSV"


def content_of(source: Source, reading: Reading, is_header: IsHeader) -> str:
    """The text of a file. A workbook or a Parquet file becomes CSV, and `reading` is told so.

    Of several sheets, the one is read that has a row which `is_header`.
    """
    data = bytes_of(source)
    if data.startswith((ZIP, _OLD_WORKBOOK)):
        rows, quoted = _sheet_rows(data, reading, is_header), False
    elif reading.sheet is not None:
        raise reading.error(None, "only an Excel workbook has sheets")
    elif data.startswith(b"PAR1\x15"):
        rows, quoted = _parquet_rows(data, reading), True
        reading.header = reading.header is not False
    else:
        return text_of(data, source.name, reading.encoding, reading.note)
    reading.delimiter, reading.format = ",", reading.format or "csv"
    try:
        return _csv(rows, quoted, len(data), reading.name)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    # These libraries raise many types, and a panic in Rust is not even an Exception.
    except BaseException as error:
        raise reading.error(None, f"damaged, or not a table: {quote(error)}") from None


def _csv(rows: Iterable[Sequence[Any]], quoted: bool, size: int, name: str) -> str:
    text, length = io.StringIO(), 0
    quoting: Any = csv.QUOTE_NONNUMERIC if quoted else csv.QUOTE_MINIMAL
    writer = csv.writer(text, lineterminator="\n", quoting=quoting)
    for row in rows:
        length += writer.writerow(map(_cell, row))
        _check_limits(length, size, name)
    return text.getvalue().replace("\r\n", "\n")


def _check_limits(expanded: int, size: int, name: str) -> None:
    check_expansion(expanded, size, name, _REMEDY)
    check_size(expanded, name)


def _cell(value: Any) -> Any:
    """A workbook holds every number as a float, and so does a column of integers with gaps."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return "" if value != value else value


def _library(name: str, kind: str, reading: Reading) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise reading.error(
            None, f'reading {kind} needs an extra: pip install ".[tables]", or {_REMEDY}'
        ) from None


def _sheet_rows(data: bytearray, reading: Reading, is_header: IsHeader) -> Iterator[Sequence[Any]]:
    file = _checked_workbook(data, reading) if data.startswith(ZIP) else io.BytesIO(data)
    book = _library("python_calamine", "a workbook", reading).CalamineWorkbook.from_filelike(file)
    name = reading.sheet or _likely_sheet(book, reading, is_header)
    if name not in book.sheet_names:
        names = ", ".join(map(quote, book.sheet_names[:12]))
        raise reading.error(None, f"no sheet {quote(name)} among {names}")
    sheet = book.get_sheet_by_name(name)
    # With the empty rows at the top, so that a line of the text is a row of the sheet.
    rows = sheet.to_python(skip_empty_area=False)
    # A cell that is merged down over several rows is in each, unless it is part of the header.
    head = next((i for i, row in enumerate(rows[:20]) if is_header(list(map(str, row)))), None)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if head != top < len(rows):
            for row in filter(lambda row: row.count("") < len(row), rows[top + 1 : bottom + 1]):
                row[left : left + 1] = rows[top][left : left + 1]
    for row in rows:
        # Excel keeps 15 digits. The table reader refuses a longer id, if spelt as Excel shows it.
        yield [f"{c:.5E}" if isinstance(c, int | float) and abs(c) >= 1e15 else c for c in row]


def _likely_sheet(book: Any, reading: Reading, is_header: IsHeader) -> str:
    tops = {name: book.get_sheet_by_name(name).to_python(nrows=20) for name in book.sheet_names}
    filled = [name for name, rows in tops.items() if rows] or list(tops)[:1]
    hidden = {s.name for s in book.sheets_metadata if s.visible != type(s.visible).Visible}
    if hidden.intersection(filled) and not hidden.issuperset(filled):
        reading.note(f"skipped hidden sheets, such as {quote(min(hidden.intersection(filled)))}")
        filled = [name for name in filled if name not in hidden]
    if len(filled) == 1:
        return str(filled[0])
    headed = [name for name in filled if any(is_header(list(map(str, row))) for row in tops[name])]
    if len(headed) != 1:
        choices = " or ".join(reading.option("sheet", name) for name in (headed or filled)[:6])
        raise reading.error(
            None, f"several sheets have data; save one by itself, or for a graph give {choices}"
        )
    reading.note(f"read the sheet {quote(headed[0])}")
    return str(headed[0])


def _checked_workbook(data: bytearray, reading: Reading) -> io.BytesIO:
    """A copy within the limits, with a stand-in for each cell that has no true value.

    The library would give such a cell as empty or 0, and makes room for every cell between others.
    """
    archive, copy = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    if "xl/workbook.xml" not in archive.namelist():
        raise reading.error(None, "this is a document or an archive, not an xlsx workbook")
    _check_limits(sum(member.file_size for member in archive.infolist()), len(data), reading.name)
    with zipfile.ZipFile(copy, "w") as written:
        parts = {m.filename: archive.open(m).read(m.file_size + 1) for m in archive.infolist()}
        stale = b'fullCalcOnLoad="1"' in parts["xl/workbook.xml"]
        for name, xml in parts.items():
            _check_limits(_area(xml) * _BYTES_A_CELL, len(data), reading.name)
            written.writestr(name, _SPECIAL_CELL.sub(partial(_stand_in, stale), xml))
    copy.seek(0)
    return copy


def _stand_in(stale: bool, cell: re.Match[bytes]) -> bytes:
    """A program that cannot calculate stores no value, or 0 and a mark that values are `stale`."""
    prefix, place, attributes, value = cell.groups()
    if b't="e"' in attributes:
        text = ERROR_CELL
    elif (stale and value == b"0") or not (value or b't="str"' in attributes):
        text = UNCALCULATED
    else:
        return cell[0]
    return b'<%sc%s t="str"><%sv>%s</%sv></%sc>' % (
        prefix,
        place,
        prefix,
        text.encode(),
        prefix,
        prefix,
    )


def _area(xml: bytes) -> int:
    """The number of cells up to the last row and column that hold more than a style."""
    places = _CELL_PLACE.findall(_EMPTY.sub(b"", _EMPTY.sub(b"", xml)))
    letters = max(
        (letters.upper() for letters, _ in places), key=lambda s: (len(s), s), default=b""
    )
    columns = sum((letter - 64) * 26**i for i, letter in enumerate(letters[::-1]))
    return columns * max((int(row) for _, row in places), default=0)


def _parquet_rows(data: bytearray, reading: Reading) -> Iterator[Sequence[Any]]:
    file = _library("pyarrow.parquet", "Parquet", reading).ParquetFile(io.BytesIO(data))
    about = file.metadata
    size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    _check_limits(max(size, about.num_rows * about.num_columns), len(data), reading.name)
    # pandas stores its index last, or only as a range, but writes it first in a CSV.
    index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    names = sorted(file.schema_arrow.names, key=lambda name: name not in index)
    ranges = [level for level in index if isinstance(level, dict)]
    numbers = [itertools.count(level["start"], level["step"]) for level in ranges]
    titles = [level["name"] or "" for level in ranges]
    yield titles + [re.sub(r"^__index_level_\d+__$", "", name) for name in names]
    for batch in file.iter_batches(batch_size=1024):
        for row in zip(*(batch.column(name).to_pylist() for name in names), strict=True):
            yield (*map(next, numbers), *row)
