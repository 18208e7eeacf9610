"""A file saved another way gives the same graph; one that is no graph file says what it is."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest

from docd_node.errors import InputError
from docd_node.graphs.read import text
from docd_node.graphs.read.load import load_graph

SAMPLES = {
    "edges": '# c\nZoë "Ann Lee"\nCy\n',
    "csv": "Source,Target\nZoë,Ann Lee\nCy,\n",
    "gml": 'graph [\nnode [ id 1 label "Zoë" ]\nnode [ id 2 label "Ann Lee" ]\n'
    'node [ id 3 label "Cy" ]\nedge [ source 1 target 2 ] ]\n',
    "graphml": '<?xml version="1.0" encoding="UTF-8"?>\n<graphml><graph>\n<node id="Zoë"/>'
    '<node id="Ann Lee"/><node id="Cy"/><edge source="Zoë" target="Ann Lee"/></graph></graphml>\n',
    "pajek": '*Vertices 3\n1 "Zoë"\n2 "Ann Lee"\n3 Cy\n*Edges\n1 2\n',
    "json": '{"nodes": ["Zoë", "Ann Lee", "Cy"],\n"edges": [["Zoë", "Ann Lee"]]}\n',
    "dot": 'graph {\n// c\nZoë -- "Ann Lee"\nCy }\n',
}
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "cp1252"]
WAYS = {
    **{name: lambda s, name=name: s.encode(name) for name in ENCODINGS},
    "CRLF": lambda s: s.replace("\n", "\r\n").encode(),
    "CR": lambda s: s.replace("\n", "\r").encode(),
    "CR CR LF": lambda s: s.replace("\n", "\r\r\n").encode(),
    "blank lines": lambda s: ("\n" + s.replace("\n", " \n\n")).encode(),
    "no last newline": lambda s: s.rstrip().encode(),
    "Ctrl-Z": lambda s: s.encode() + b"\x1a",
    "gzip": lambda s: gzip.compress(s.encode()),
    "gzip twice": lambda s: gzip.compress(gzip.compress(s.encode())),
    "gzip in parts": lambda s: gzip.compress(s[:5].encode()) + gzip.compress(s[5:].encode()),
    "bzip2": lambda s: bz2.compress(s.encode()),
    "xz of UTF-16": lambda s: lzma.compress(s.encode("utf-16"), preset=0),
}


@pytest.mark.parametrize("way", WAYS)
def test_gives_the_same_graph(read, way):
    for name, sample in SAMPLES.items():
        found = read(WAYS[way](sample))
        assert found.shape == "Ann Lee~Zoë|Cy", name
        assert ("Windows-1252" in found.notes) == (way == "cp1252")


def test_other_code_pages_are_named_or_declared(read):
    assert read("Аня Яша\n".encode("cp1251"), encoding="cp1251").shape == "Аня~Яша"
    xml = '<?xml version="1.0" encoding="Shift_JIS"?>'
    xml += '<graphml><graph><node id="表"/></graph></graphml>'
    assert read(xml.encode("shift-jis")).shape == "表"
    with pytest.raises(InputError, match=":2: not valid utf-8"):
        read(b"a b\n\xeb c\n", encoding="utf-8")


def test_a_name_is_the_same_in_two_encodings_of_one_file(read):
    assert read("Zoë a\n".encode() + "Zoë b\n".encode("cp1252")).shape == "Zoë~a|Zoë~b"


def zipped(*members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for member in members:
            archive.writestr(member, "1 2\n")
    return buffer.getvalue()


def tarred():
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:bz2") as archive:
        archive.addfile(tarfile.TarInfo("out.x"))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped("g.txt", "h.txt"), "a zip archive of 2 data files"),
        (zipped("[Content_Types].xml"), "not an xlsx workbook"),
        (tarred(), "a tar archive"),
        (b"\x28\xb5\x2f\xfd", "zstd"),
        (bytes(range(1, 256)), "binary data"),
        (b"1 2\n2 3\n\0\0", ":3: a zero byte"),
        (gzip.compress(b"1 2\n" * 99)[:-9], "cut short"),
        (bz2.compress(b"1 2\n" * 99)[:-9], "cut short"),
        (lzma.compress(b"1 2\n" * 99)[:-9], "cut short"),
        (gzip.compress(gzip.compress(gzip.compress(b"1 2\n"))), "more than twice"),
        (gzip.compress(b"\n" * (1 << 20)) * 5000, "expands to over 250 times"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_graph_file_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_the_size_of_text_is_limited(read, monkeypatch):
    monkeypatch.setattr(text, "MAX_TEXT_BYTES", 10)
    with pytest.raises(InputError, match="only an edge list of integer ids can be larger"):
        read("a b\n" * 10)


def test_paths_that_cannot_be_read(tmp_path):
    for path, message in [
        (tmp_path / "none.edges", "none.edges: No such file"),
        (tmp_path, "is a folder"),
        ("karat", "did you mean karate"),
        ("a\0b", "null byte"),
        ("https://example.invalid/g.txt", "download the file"),
    ]:
        with pytest.raises(InputError, match=message):
            load_graph(path)


def test_text_is_read_for_others_too(tmp_path):
    path, notes = tmp_path / "t.gz", []
    path.write_bytes(gzip.compress("é 1\r\n".encode("cp1252")))
    assert text.read_text(path, note=notes.append) == "é 1\n"
    assert len(notes) == 1
