from types import SimpleNamespace

import pytest

from docd_node.graphs.read.load import load_graph


@pytest.fixture
def read(tmp_path):
    """Save text or bytes under a name, and load it."""

    def read(content, name="graph", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        notes = []
        graph = load_graph(path, note=notes.append, **options)
        linked = {end for edge in graph.edges() for end in edge}
        parts = [f"{u}~{v}" for u, v in graph.edges()]
        parts += [str(vertex) for vertex in graph.ids if vertex not in linked]
        said = "\n".join(note.removeprefix(f"{path}: ") for note in notes)
        # `shape` is the edges in order, then the lone vertices: "1~2|2~3|9".
        return SimpleNamespace(graph=graph, shape="|".join(parts), notes=said)

    return read
