"""Zip archives, workbooks and Parquet files, and the limits that cover them."""

import datetime
import io
import random
import re
import subprocess
import sys
import zipfile

import pytest

from docd_node.errors import InputError
from docd_node.graphs.read import source
from tests.support import ROOT

openpyxl = pytest.importorskip("openpyxl")
pytest.importorskip("python_calamine")
pyarrow = pytest.importorskip("pyarrow")
parquet = pytest.importorskip("pyarrow.parquet")

EDGES = [["Source", "Target"], [1, "Lee, A"], [1.0, "007"]]
SHAPE = "1~007|1~Lee, A"


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(far_cell=None, edit=None, **sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if far_cell:
        book.active[far_cell] = 1
    if edit:
        edit(book)
    book.save(buffer)
    return buffer.getvalue()


def parquet_of(**columns):
    buffer = io.BytesIO()
    parquet.write_table(pyarrow.table(columns), buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "files",
    [
        {"d/": "", "d/g.txt": "a b\n", "README.txt": "x y z", "__MACOSX/d/._g.txt": "\0"},
        {"g.sif": "a pp b\n", "about.html": "<html>"},
        {"g.gml": 'graph [ edge [ source "a" target "b" ] ]', "g.txt": "Please cite this."},
        {"g.xlsx": workbook(s=[["a", "b"]])},
    ],
)
def test_the_one_graph_in_a_zip_is_read(read, files):
    assert read(zipped(files)).shape == "a~b"


def test_a_sheet_is_read_like_a_csv(read):
    rows = [["Calls", datetime.date(2020, 1, 1)], [], *([None, *row] for row in EDGES)]
    assert read(workbook(s=rows)).shape == SHAPE
    with pytest.raises(InputError, match=r":4: .* is negative"):
        read(workbook(s=[[], ["from", "to", "weight"], [1, 2, 1], [2, 3, -1]]), weighted=True)
    with pytest.raises(InputError, match="has rounded"):
        read(workbook(s=[["from", "to"], [1.2345678901234567e17, 1]]))


def test_the_sheet_of_edges_is_found_or_named(read):
    assert read(workbook(nodes=[["Id", "Label"], [1, "a"]], links=EDGES)).shape == SHAPE
    two = workbook(May=[["from", "to"], [5, 6]], June=EDGES)
    assert read(two, sheet="June").shape == SHAPE
    with pytest.raises(InputError, match="--sheet May or --sheet June"):
        read(two)
    with pytest.raises(InputError, match="no sheet 'July'"):
        read(two, sheet="July")


def test_a_cell_merged_over_rows_is_in_each(read):
    def merge(book):
        for cells in ("A1:C1", "A2:A3", "B2:B3", "A4:A5", "C4:C6"):
            book["s"].merge_cells(cells)

    rows = [["Calls"], ["from", "to", "weight"], [], ["a", "b", 2], [None, "c"], ["d", "e"]]
    found = read(workbook(edit=merge, s=rows), weighted=True)
    assert (found.shape, set(found.graph.weights)) == ("a~b|a~c|d~e", {2})


def with_value(content, value, stale):
    """As another program would store the formulas."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = {
        name: re.sub(rb"<v ?/>|<v></v>", value, archive.read(name)) for name in archive.namelist()
    }
    return zipped({n: x if stale else x.replace(b"fullCalcOnLoad", b"a") for n, x in parts.items()})


def test_a_cell_with_no_true_value_is_refused_where_it_matters(read):
    def sheet(*row):
        return workbook(s=[["from", "to", "weight"], [1, 2, 1], row])

    formula = sheet(2, "=A2-1", 1)
    for content, cause in (
        (sheet("#N/A", 3, 1), "error cell"),
        ("from,to\na,b\nb,#REF!\n", "#REF!"),
        (formula, "uncalculated"),
        (with_value(formula, b"<v>0</v>", stale=True), "uncalculated"),
    ):
        with pytest.raises(InputError, match=f":3: .*{cause}"):
            read(content)
    assert read(with_value(formula, b"<v>0</v>", stale=False)).shape == "0~2|1~2"
    for weight in ("#DIV/0!", "=1+1"):
        assert read(sheet(2, 3, weight)).shape == "1~2|2~3"
        with pytest.raises(InputError, match=r":3: .* is not a number"):
            read(sheet(2, 3, weight), weighted=True)


def test_a_hidden_sheet_is_read_only_by_name(read):
    content = workbook(
        edit=lambda book: setattr(book["old"], "sheet_state", "hidden"), new=[[5, 6]], old=EDGES
    )
    assert (read(content).shape, read(content, sheet="old").shape) == ("5~6", SHAPE)


def test_a_style_far_away_takes_no_room(read):
    def style(book):
        book["s"]["XFD1048576"].font = openpyxl.styles.Font(bold=True)

    assert read(workbook(edit=style, s=EDGES)).shape == SHAPE


def test_parquet_always_has_a_header_and_never_a_comment(read):
    assert read(parquet_of(p=["# a", "c"], q=["b", None])).shape == "# a~b|c"
    assert read(parquet_of(p=[2**60 + 1], q=[1])).shape == f"1~{2**60 + 1}"


def test_the_limits_on_expansion_hold(read, monkeypatch):
    with pytest.raises(InputError, match="expands to over"):
        read(workbook("XFD1048576", s=EDGES))
    monkeypatch.setattr(source, "FREE_EXPANSION_BYTES", 1000)
    for content in (
        zipped({"g.txt": "a b\n" * 10**6}),
        zipped({"[Content_Types].xml": "", "xl/workbook.xml": " " * 10**6}),
        parquet_of(p=["a" * 3000] * 9000, q=["b"] * 9000),
    ):
        with pytest.raises(InputError, match="expands to over"):
            read(content)


def test_a_damaged_file_gives_a_graph_or_a_clear_error(read):
    samples = [zipped({"g.txt": "a b\n"}), workbook(s=EDGES), parquet_of(p=[1], q=[2])]
    refused = 0
    for seed in range(300):
        chance, data = random.Random(seed), bytearray(samples[seed % 3])
        at = chance.randrange(len(data))
        data[at : at + chance.choice([1, 1, 9999])] = chance.randbytes(1)
        try:
            assert read(data).graph.ids
        except InputError:
            refused += 1
    assert refused > 100


def test_a_missing_extra_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(InputError, match=r"pip install .*\[tables\]"):
        read(workbook(s=EDGES))


def test_a_plain_file_loads_no_heavy_library():
    code = (
        "import sys; from docd_node.cli.main import main; main(['detect', sys.argv[1]]); "
        "assert not {'pandas', 'pyarrow', 'python_calamine', 'networkx'} & {*sys.modules}"
    )
    subprocess.run([sys.executable, "-c", code, ROOT / "topologies" / "karate.edges"], check=True)
