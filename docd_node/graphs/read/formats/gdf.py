"""GDF, from GUESS and Gephi: a table of vertices and then a table of edges."""

import re

from docd_node.graphs.read.collector import Collector
from docd_node.graphs.read.listing import Listing
from docd_node.graphs.read.reading import Reading, quote

_HEADING = re.compile(r"(?i)\s*+(node|edge)def>(.*)")
_TYPE = re.compile(r"(?i)\s(varchar|double|float|int|integer|boolean|tinyint|bigint|long)\b.*")
_DEFAULT = re.compile(r"(?i)\sdefault\s++(\S+)")
_CELL = re.compile(r"""[ \t]*+(?:"((?:[^"]|"")*+)"[ \t]*+|'(.{0,4000}?)'[ \t]*+|([^,]*+)),""")


def read_gdf(text: str, reading: Reading) -> Listing:
    found, section, names = Collector(reading), "", []
    for number, line in enumerate(text.split("\n"), 1):
        if heading := _HEADING.match(line):
            section = heading[1].lower()
            names = _columns(heading[2], section, found)
        elif line.strip() and not (line.startswith("#") and "," not in line):
            cells = [
                (a.replace('""', '"') or b or c).strip() for a, b, c in _CELL.findall(line + ",")
            ]
            _take(section, cells, dict(zip(names, cells, strict=False)), number, found)
    return found.listing(keys_are_names=True)


def _columns(heading: str, section: str, found: Collector) -> list[str]:
    names = []
    for column in heading.split(","):
        names.append(_TYPE.sub("", column.strip()).lower())
        if section == "edge" and (default := _DEFAULT.search(column)):
            found.default_weight = found.weight_in({names[-1]: default[1]}) or found.default_weight
    return names


def _take(section: str, cells: list[str], row: dict[str, str], line: int, found: Collector) -> None:
    if section == "node" and cells[0]:
        found.vertex(cells[0], row.get("label", ""), line)
    elif section == "edge" and len(cells) > 1 and all(cells[:2]):
        found.edge(cells[0], cells[1], found.weight_in(row) or None, line)
        found.directed |= row.get("directed", "").lower() == "true"
    else:
        wanted = {"node": "a name", "edge": "two names"}.get(section, "`nodedef>`")
        raise found.reading.error(line, f"expected {wanted}, found {quote(','.join(cells))}")
