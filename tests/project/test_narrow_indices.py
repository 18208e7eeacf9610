"""On scipy 1.11 to 1.14, `csgraph` fails or returns nonsense if it is given 64-bit indices."""

import numpy as np
from scipy.sparse import csgraph

from tests.deploy.graphs import run

USED = ("connected_components", "shortest_path", "minimum_spanning_tree")


def test_a_report_gives_csgraph_only_32_bit_indices(tmp_path, monkeypatch):
    given = set()

    def watching(name, function):
        def call(matrix, **options):
            given.update((name, array.dtype) for array in (matrix.indices, matrix.indptr))
            return function(matrix, **options)

        return call

    for name in USED:
        monkeypatch.setattr(csgraph, name, watching(name, getattr(csgraph, name)))
    for view in ("graph", "map"):
        assert run("report", "karate", "--view", view, "--out", tmp_path / "page.html") == 0
    assert given == {(name, np.dtype(np.int32)) for name in USED}
