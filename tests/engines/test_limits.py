"""A change that the kernels have no room for, or that their cache would miss, is caught."""

import ast
import importlib
import inspect

import pytest

from docd_node.algorithm import measures
from docd_node.algorithm.mdl import constants
from docd_node.algorithm.mdl2 import constants as mdl2
from docd_node.engines.arrays import compiled, cover, instructions, threads
from docd_node.engines.arrays.mdl import overlap, start
from docd_node.engines.arrays.mdl2 import start as mdl2_start
from docd_node.engines.bulk import run_bulk
from docd_node.graphs import model
from docd_node.methods import Method
from tests.support import ROOT


@pytest.mark.parametrize(
    "module, name, value",
    [
        (constants, "MAX_MEMBERSHIPS", 9),
        (constants, "OVERLAP_SWEEPS", 128),
        (constants, "EDGE", 512),
        (constants, "SURPLUS_BITS", 24),
        (instructions, "BLOCK", 4),
        (cover, "CROWDED", 30),
        (cover, "MAX_SLOTS", 2**31),
        (threads, "SPARE", 40),
        (threads, "BATCH", 513),
        (start, "MAX_DEGREE", 2**24),
        (overlap, "COUNT_BITS", 23),
        (overlap, "COUNT_BITS", 33),
        (mdl2, "MAX_HOPS", 255),
        (mdl2, "RATE_BITS", 21),
        (mdl2_start, "MAX_DEGREE", 2**23),
        (measures, "S", 2**31),
        (model, "MAX_EDGES", 2**31),
        (model, "MAX_VERTICES", 2**30),
    ],
)
def test_a_constant_out_of_range_stops_the_run(module, name, value, monkeypatch):
    graph = model.Graph.from_edges([(0, 1)])
    monkeypatch.setattr(module, name, value)
    with pytest.raises(RuntimeError, match=rf"requires that .*{name.removeprefix('OVERLAP_')}\b"):
        run_bulk(graph, Method("mdl"))


def test_the_cache_key_covers_every_rule_that_kernels_import():
    used = set()
    for file in (ROOT / "docd_node/engines/arrays").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("docd_node.algorithm"):
                module = importlib.import_module(node.module)
                values = (getattr(module, alias.name) for alias in node.names)
                used |= {value if inspect.ismodule(value) else module for value in values}
    assert used == set(compiled.RULE_MODULES)
