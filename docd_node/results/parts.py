"""Reading the folder that `docd detect --parts` writes. Imports nothing heavy."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docd_node.errors import InputError
from docd_node.results.model import Result

PARTS_VERSION = 1
MANIFEST = "manifest.json"


def part_name(rank: int, level: int = 0, shown: int = 0) -> str:
    """The level that the result shows has the plain names, as a result without levels has."""
    return f"{'' if level == shown else f'level-{level}-'}part-{rank:05}.jsonl"


def read_parts(folder: Path) -> Result:
    """The whole result, for a folder that fits in memory."""
    path = folder / MANIFEST
    with _reading(path):
        manifest = json.loads(path.read_bytes())
        if (version := manifest["format_version"]) != PARTS_VERSION:
            raise InputError(
                f"{path} has format version {version!r}, and this release reads up to "
                f"{PARTS_VERSION}: upgrade docd-node"
            )
        data = {key: manifest[key] for key in ("algorithm", "params", "graph")}
        entries, shown = manifest.get("levels", [manifest]), manifest.get("level", 0)
        covers = [_cover(folder, entry, level, shown) for level, entry in enumerate(entries)]
        data |= {"format_version": 1, **covers[shown]}
        if "levels" in manifest:
            data |= {"level": shown, "levels": covers}
    return Result.from_json(data)


def _cover(folder: Path, entry: dict[str, Any], level: int, shown: int) -> dict[str, Any]:
    """The communities of one level, as the result's JSON has them."""
    lines: list[Any] = []
    for rank in range(len(entry["parts"])):
        with _reading(path := folder / part_name(rank, level, shown)):
            lines += map(json.loads, path.read_bytes().splitlines())
    if len(lines) != (count := entry["community_count"]):
        raise InputError(f"{folder}: the parts hold {len(lines):,} communities, not {count!r}")
    with _reading(folder):
        return {
            "heads": [line["head"] for line in lines],
            "communities": [line["members"] for line in lines],
            "community_sums": {m: [line[f"sum_{m}"] for line in lines] for m in ("links", "share")},
            "strengths": [line["strengths"] for line in lines if "strengths" in line] or None,
        }


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Turn any failure into an InputError that names this path."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, TypeError, LookupError, RecursionError):
        raise InputError(f"{path}: damaged, or not written by docd detect --parts") from None
