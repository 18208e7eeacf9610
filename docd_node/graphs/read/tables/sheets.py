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
from docd_node.graphs.read.source import BLOCK_BYTES, ZIP, Source, check_expansion
from docd_node.graphs.read.text import bytes_of, check_size, text_of

IsHeader = Callable[[Sequence[str]], object]

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_CELL_PLACE = re.compile(rb"""\sr\s*+=\s*+["']([A-Za-z]{0,9})(\d{1,12})["']""")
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
    if isinstance(value, float) and value.is_integer():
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
    if data.startswith(ZIP):
        _check_workbook(data, reading)
    calamine = _library("python_calamine", "a workbook", reading)
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    name = reading.sheet or _likely_sheet(book, reading, is_header)
    if name not in book.sheet_names:
        names = ", ".join(map(quote, book.sheet_names[:12]))
        raise reading.error(None, f"no sheet {quote(name)} among {names}")
    # With the empty rows at the top, so that a line of the text is a row of the sheet.
    for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False):
        # Excel keeps 15 digits. The table reader refuses a longer id, if spelt as Excel shows it.
        yield [f"{c:.5E}" if isinstance(c, int | float) and abs(c) >= 1e15 else c for c in row]


def _likely_sheet(book: Any, reading: Reading, is_header: IsHeader) -> str:
    tops = {name: book.get_sheet_by_name(name).to_python(nrows=20) for name in book.sheet_names}
    filled = [name for name, rows in tops.items() if rows] or list(tops)[:1]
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


def _check_workbook(data: bytearray, reading: Reading) -> None:
    """Apply the limits before the library unpacks it, and makes room for every empty cell."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "xl/workbook.xml" not in archive.namelist():
        raise reading.error(None, "this is a document or an archive, not an xlsx workbook")
    _check_limits(sum(member.file_size for member in archive.infolist()), len(data), reading.name)
    for member in archive.infolist():
        # Reading it through also proves that it is no larger than it declares.
        with archive.open(member) as part:
            cells = _area(iter(partial(part.read, BLOCK_BYTES), b""))
        _check_limits(cells * _BYTES_A_CELL, len(data), reading.name)


def _area(blocks: Iterable[bytes]) -> int:
    """The number of cells up to the last row and column that a sheet's XML mentions."""
    rows, columns, rest = 0, 0, b""
    for block in blocks:
        places = _CELL_PLACE.findall(rest + block)
        rest = block[-100:]
        rows = max([rows, *(int(row) for _, row in places)])
        for letters in {letters.upper() for letters, _ in places}:
            columns = max(columns, sum((c - 64) * 26**i for i, c in enumerate(letters[::-1])))
    return rows * columns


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
