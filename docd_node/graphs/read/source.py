"""The bytes of a file or of standard input, decompressed within limits."""

import bz2
import contextlib
import gzip
import lzma
import os
import re
import stat
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import PurePath
from typing import IO, Any

from docd_node.errors import InputError
from docd_node.files import writing

BLOCK_BYTES = 1 << 18
MAX_PIPED_BYTES = 16 << 30
MAX_EXPANSION = 250
"""Times the compressed size. Real graph files stay under 100; a bomb needs about 1000."""
FREE_EXPANSION_BYTES = 64 << 20
"""Up to this size any ratio is allowed, for a sparse matrix written out in full."""

# zipfile raises RuntimeError for a password or an unknown method.
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)
_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_EXPORT = "save the table of edges as CSV"
ZIP = b"PK\x03\x04"
_BESIDE_A_GRAPH = re.compile(
    r"(?i)(.*/)?(\.|__MACOSX/|read_?me|licen[cs]e|copying|citation).*|.*/"
    r"|.*\.(html?|md|pdf|png|jpe?g|bib|docx?)"
)
_GRAPH_SUFFIX = re.compile(r"(?i).*\.(gml|graphml|gexf|gdf|net|paj|mtx|edges|dot|dl|lgl|ncol)")
_FOREIGN = {
    rb"PK\x03\x04.{26}mimetype": "an OpenDocument file; save it as xlsx or CSV",
    rb"PK\x05\x06": "an empty zip archive",
    rb".{257}ustar(\x00|  \x00)": "a tar archive; unpack it and give the graph file inside",
    rb"7z\xbc\xaf|Rar!\x1a": "an archive; unpack it and give the graph file inside",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd; pipe it in: zstd -dc FILE | docd COMMAND -",
    rb"ARROW1\x00": "an Arrow or Feather table; save it as Parquet or CSV",
    rb"SQLite format 3\x00": f"an SQLite database; {_EXPORT}",
    rb"\x93NUMPY|\x80[\x02-\x05]|\x89HDF|MATLAB 5|ORC\n[^ -~]|nkbg0": f"binary data; {_EXPORT}",
    rb"%PDF-|\x89PNG|\xff\xd8\xff|\{\\rtf": "a document or picture, not a graph file",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file with: git lfs pull",
    rb"\x00{8}": "binary data, not a graph file",
}


class Source:
    """A file that can be read more than once, so a quick reader may give way to a general one."""

    def __init__(self, file: IO[bytes], name: str) -> None:
        self.file, self.name = file, name
        self.member = self._member() if file.read(len(ZIP)) == ZIP else None
        """In a zip archive, the name of the one file that is read."""

    def _member(self) -> str | None:
        try:
            names = zipfile.ZipFile(self.file).namelist()
        except _DAMAGE as error:
            raise InputError(f"{self.name}: damaged or cut short: {error}") from None
        if {"[Content_Types].xml", "mimetype"}.intersection(names):
            return None
        files = [name for name in names if not _BESIDE_A_GRAPH.fullmatch(name)]
        graphs = files if len(files) == 1 else list(filter(_GRAPH_SUFFIX.fullmatch, files))
        if len(graphs) == 1:
            return graphs[0]
        if "format.npy" in names:
            raise InputError(f"{self.name}: this is a sparse matrix; save it with scipy.io.mmwrite")
        raise InputError(
            f"{self.name}: a zip archive of {len(files):,} data files, "
            f"such as {files[:3]!r:.200}; unpack it and give one of them"
        )

    def blocks(self) -> Iterator[bytes]:
        try:
            self.file.seek(0)
            stream, total = self._decompressed(), 0
            while block := stream.read(BLOCK_BYTES):
                if not total:
                    _refuse_foreign(block, self.name)
                total += len(block)
                check_expansion(total, self.file.tell(), self.name, "decompress it first")
                yield block
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"{self.name}: damaged or cut short: {error}") from None

    def _decompressed(self) -> IO[bytes]:
        stream = self.file
        if self.member:
            stream = zipfile.ZipFile(stream).open(self.member)  # noqa: SIM115
        # Web servers sometimes compress a compressed file again.
        for _ in range(2 if self.member else 3):
            magic = stream.read(10)
            stream.seek(0)
            opener = next((o for mark, o in _COMPRESSED.items() if re.match(mark, magic)), None)
            if opener is None:
                return stream
            stream = opener(stream)
        raise InputError(f"{self.name}: compressed more than twice; decompress it first")


@contextlib.contextmanager
def open_source(path: str | os.PathLike[str]) -> Iterator[Source]:
    """The string `-` is standard input."""
    name = "standard input" if path == "-" else os.fspath(path)
    name = name if name.isprintable() and name else repr(name)
    with contextlib.ExitStack() as stack:
        try:
            if path == "-" and sys.stdin is None:
                raise InputError("it is closed")
            file = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            in_place = path != "-" and stat.S_ISREG(os.fstat(file.fileno()).st_mode)
        except IsADirectoryError:
            raise InputError(f"{name}: is a folder, not a file") from None
        except (OSError, ValueError) as error:
            raise InputError(f"{name}: {getattr(error, 'strerror', error)}") from None
        if not in_place:
            copy = tempfile.SpooledTemporaryFile(FREE_EXPANSION_BYTES)  # noqa: SIM115
            stack.callback(_discard, copy)
            file = _copied(file, copy, name)
        yield Source(file, name)


def _discard(copy: IO[bytes]) -> None:
    # On a full disk closing fails too, and would hide the error that names the folder.
    with contextlib.suppress(OSError):
        copy.close()


def _copied(pipe: IO[bytes], copy: IO[bytes], name: str) -> IO[bytes]:
    while block := pipe.read(BLOCK_BYTES):
        if not copy.tell():
            _refuse_foreign(block, name)
        with writing(f"a copy of {name} in {tempfile.gettempdir()}"):
            copy.write(block)
            copy.flush()
        if copy.tell() > MAX_PIPED_BYTES:
            raise InputError(f"{name}: over {MAX_PIPED_BYTES >> 30} GiB; give a file instead")
    copy.seek(0)
    return copy


def check_expansion(expanded: int, size: int, name: str, remedy: str) -> None:
    if expanded > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * size):
        raise InputError(
            f"{name}: expands to over {MAX_EXPANSION} times its size; if that is right, {remedy}"
        )


def _refuse_foreign(head: bytes, name: str) -> None:
    for mark, what in _FOREIGN.items():
        if re.match(mark, head[:4096], re.DOTALL):
            raise InputError(f"{name}: this is {what}")


def plain_name(name: str) -> PurePath:
    """A file's name without the suffix of its compression."""
    return PurePath(re.sub(r"(?i)\.(gz|bz2|xz|zip)$", "", name))
