"""Read a stored result: a JSON file, or the folder that `--out` or `--parts` wrote."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from docd_node.errors import InputError
from docd_node.graphs.read.text import read_text
from docd_node.results.model import Result
from docd_node.results.parts import MANIFEST, read_parts
from docd_node.results.stored import RESULT_FILE, TRACE_FILE, with_trace

T = TypeVar("T")
Note = Callable[[str], None]


def read_result(path: str | os.PathLike[str], note: Note) -> Result:
    """A JSON result, or an `--out` or `--parts` folder. A trace beside result.json comes too."""
    if _holds_parts(path):
        return read_parts(Path(path))
    file = _result_file(path)
    result = result_of_json(file, _json(file, read_text(file)))
    trace = str(Path(file).with_name(TRACE_FILE))
    if Path(file).name == RESULT_FILE and os.path.isfile(trace):
        try:
            data = _json(trace, read_text(trace))
            return _named(trace, lambda stored: with_trace(result, stored), data)
        except InputError as error:
            note(f"{error}; going on without it")
    return result


def result_of_json(file: str, data: object) -> Result:
    """`Result.from_json`, with the name of the file in any error."""
    return _named(file, Result.from_json, data)


def _holds_parts(path: str | os.PathLike[str]) -> bool:
    return os.path.isfile(os.path.join(path, MANIFEST)) and not os.path.isfile(_result_file(path))


def _result_file(path: str | os.PathLike[str]) -> str:
    return os.path.join(path, RESULT_FILE) if os.path.isdir(path) else os.fspath(path)


def _json(file: str, text: str) -> object:
    try:
        return json.loads(text)
    except ValueError as error:
        raise InputError(f"{file}: not JSON: {error}") from None
    except RecursionError:
        raise InputError(f"{file}: nested too deeply") from None


def _named(file: str, read: Callable[[Any], T], data: object) -> T:
    try:
        return read(data)
    except (InputError, TypeError) as error:
        raise InputError(f"{file}: {error}") from None
