"""GraphML and GEXF with memberships. Streamed, since networkx's writers hold the whole tree."""

import html
import re
from collections.abc import Iterator

from docd_node.report.style import COLOURS, OVERLAPPED, UNASSIGNED
from docd_node.results.levels import AUTO
from docd_node.results.tables import word
from docd_node.scoring.covered import CoveredGraph

ATTRIBUTES = {
    "community": "string",
    "communities": "string",
    "overlapped": "boolean",
    "head": "boolean",
}
DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SPACES = str.maketrans({"\t": "&#9;", "\n": "&#10;", "\r": "&#13;"})
_EDGES_A_PIECE = 50_000


def xml_text(text: str) -> str:
    """Text escaped for content or a quoted attribute. What XML cannot hold is spelt: \\x01."""
    return html.escape(_NOT_XML.sub(lambda match: ascii(match[0])[1:-1], text)).translate(_SPACES)


def graphml(covered: CoveredGraph) -> Iterator[str]:
    names = _names(covered)
    yield DECLARATION + '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for key, kind in {"label": "string", **_attributes(covered)}.items():
        yield f'<key id="{key}" for="node" attr.name="{key}" attr.type="{kind}"/>\n'
    yield '<graph edgedefault="undirected">\n'
    for name, values, _ in _vertices(covered, names):
        data = "".join(f'<data key="{key}">{value}</data>' for key, value in values.items())
        yield f'<node id="{name}"><data key="label">{name}</data>{data}</node>\n'
    for edges in _edges(covered):
        yield "".join(f'<edge source="{names[u]}" target="{names[v]}"/>\n' for _, (u, v) in edges)
    yield "</graph>\n</graphml>\n"


def gexf(covered: CoveredGraph) -> Iterator[str]:
    names = _names(covered)
    schema = "http://www.gexf.net/1.2draft"
    yield DECLARATION + f'<gexf xmlns="{schema}" xmlns:viz="{schema}/viz" version="1.2">\n'
    yield '<graph defaultedgetype="undirected" mode="static">\n<attributes class="node">\n'
    for key, kind in _attributes(covered).items():
        yield f'<attribute id="{key}" title="{key}" type="{kind}"/>\n'
    yield "</attributes>\n<nodes>\n"
    for name, values, colour in _vertices(covered, names):
        data = "".join(f'<attvalue for="{key}" value="{value}"/>' for key, value in values.items())
        red, green, blue = bytes.fromhex(colour[1:])
        yield (
            f'<node id="{name}" label="{name}"><attvalues>{data}</attvalues>'
            f'<viz:color r="{red}" g="{green}" b="{blue}"/></node>\n'
        )
    yield "</nodes>\n<edges>\n"
    for edges in _edges(covered):
        yield "".join(
            f'<edge id="{i}" source="{names[u]}" target="{names[v]}"/>\n' for i, (u, v) in edges
        )
    yield "</edges>\n</graph>\n</gexf>\n"


def _attributes(covered: CoveredGraph) -> dict[str, str]:
    """Each vertex attribute's type. `level_0` and so on are `community` at each level."""
    numbered = {f"level_{n}": "string" for n in range(len(covered.result.levels or ()))}
    return ATTRIBUTES | numbered | ({"level": "string"} if covered.result.level == AUTO else {})


def _main_heads(covered: CoveredGraph, names: list[str]) -> list[str]:
    """For each vertex, the name of its main community's head; empty if it is in none."""
    heads = [names[head] for head in covered.heads.tolist()]
    return [heads[main] if main >= 0 else "" for main in covered.main_communities.tolist()]


def _names(covered: CoveredGraph) -> list[str]:
    ids = covered.graph.ids
    names = [str(v) if isinstance(v, int) else xml_text(v) for v in ids]
    altered = {i for i, v in enumerate(ids) if isinstance(v, str) and _NOT_XML.search(v)}
    if altered:
        taken = {name for i, name in enumerate(names) if i not in altered}
        for i in sorted(altered):
            while names[i] in taken:
                names[i] += "_"
            taken.add(names[i])
    return names


def _vertices(covered: CoveredGraph, names: list[str]) -> Iterator[tuple[str, dict[str, str], str]]:
    result = covered.result
    words = {head: xml_text(word(head)) for head in result.heads}
    by_level = [_main_heads(level, names) for level in covered.levels]
    shown, sources = _main_heads(covered, names), result.community_levels or []
    mains = covered.main_communities.tolist()
    for i, (vertex, name, main) in enumerate(zip(covered.graph.ids, names, mains, strict=True)):
        heads = result.memberships.get(vertex, [])
        values = {
            "community": shown[i],
            "communities": " ".join(words[head] for head in heads),
            "overlapped": "true" if len(heads) > 1 else "false",
            "head": "true" if vertex in words else "false",
        }
        if result.levels:
            values |= {f"level_{n}": each[i] for n, each in enumerate(by_level)}
        if result.level == AUTO:
            values["level"] = str(sources[main]) if heads else ""
        own = COLOURS[main % len(COLOURS)] if heads else UNASSIGNED
        yield name, values, (OVERLAPPED if len(heads) > 1 else own).fill


def _edges(covered: CoveredGraph) -> Iterator[Iterator[tuple[int, tuple[int, int]]]]:
    sources, targets = covered.graph.edge_positions()
    for start in range(0, len(sources), _EDGES_A_PIECE):
        piece = slice(start, start + _EDGES_A_PIECE)
        yield enumerate(zip(sources[piece].tolist(), targets[piece].tolist(), strict=True), start)
