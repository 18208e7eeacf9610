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
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

from docd_node.errors import InputError

BLOCK_BYTES = 1 << 18
MAX_PIPED_BYTES = 16 << 30
MAX_EXPANSION = 250
"""Times the compressed size. Real graph files stay under 100; a bomb needs about 1000."""
FREE_EXPANSION_BYTES = 64 << 20
"""Up to this size any ratio is allowed, for a sparse matrix written out in full."""

_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_EXPORT = "save the table of edges as CSV"
_FOREIGN = {
    rb"PK\x03\x04.*(xl/|\[Content_Types\]|opendocument)": f"a spreadsheet or document; {_EXPORT}",
    rb"\xd0\xcf\x11\xe0": f"a spreadsheet or document; {_EXPORT}",
    rb"PK(\x03\x04|\x05\x06)": "a zip archive; unpack it and give the graph file inside",
    rb".{257}ustar(\x00|  \x00)": "a tar archive; unpack it and give the graph file inside",
    rb"7z\xbc\xaf|Rar!\x1a": "an archive; unpack it and give the graph file inside",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd; pipe it in: zstd -dc FILE | docd COMMAND -",
    rb"PAR1\x15|ARROW1\x00": f"a Parquet or Arrow table; {_EXPORT}",
    rb"SQLite format 3\x00": f"an SQLite database; {_EXPORT}",
    rb"\x93NUMPY|\x80[\x02-\x05]|\x89HDF|MATLAB 5": f"a binary data file; {_EXPORT}",
    rb"%PDF-|\x89PNG|\xff\xd8\xff|\{\\rtf": "a document or picture, not a graph file",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file with: git lfs pull",
    rb"\x00{8}": "binary data, not a graph file",
}


class Source:
    """Can be read more than once, so that a quick reader may give way to a general one."""

    def __init__(self, file: IO[bytes], name: str) -> None:
        self.file, self.name = file, name

    def blocks(self) -> Iterator[bytes]:
        try:
            self.file.seek(0)
            stream, total = self._decompressed(), 0
            while block := stream.read(BLOCK_BYTES):
                if not total:
                    _refuse_foreign(block, self.name)
                total += len(block)
                if total > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * self.file.tell()):
                    raise InputError(
                        f"{self.name}: expands to over {MAX_EXPANSION} times its size; "
                        "if that is right, decompress it first"
                    )
                yield block
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{self.name}: damaged or cut short: {error}") from None

    def _decompressed(self) -> IO[bytes]:
        stream = self.file
        # Web servers sometimes compress a compressed file again.
        for _ in range(3):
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
        if in_place:
            yield Source(file, name)
            return
        copy = stack.enter_context(tempfile.SpooledTemporaryFile(FREE_EXPANSION_BYTES))
        while block := file.read(BLOCK_BYTES):
            if not copy.tell():
                _refuse_foreign(block, name)
            copy.write(block)
            if copy.tell() > MAX_PIPED_BYTES:
                raise InputError(f"{name}: over {MAX_PIPED_BYTES >> 30} GiB; give a file instead")
        copy.seek(0)
        yield Source(copy, name)


def _refuse_foreign(head: bytes, name: str) -> None:
    for mark, what in _FOREIGN.items():
        if re.match(mark, head[:4096], re.DOTALL):
            raise InputError(f"{name}: this is {what}")
