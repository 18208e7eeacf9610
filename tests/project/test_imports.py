"""Imports run one way, with no circle, and the daemon and the collector stay light."""

import ast
import subprocess
import sys

import networkx as nx
import pytest

from tests.support import ROOT

PACKAGE = ROOT / "docd_node"
CORE = {"protocol", "algorithm", "links", "rounds", "corrections"}
LINKS = {"protocol", "algorithm", "links"}
"""All that the daemon's shell sees of its core, whichever way its method runs."""
DATA_LAYERS = {"protocol", "algorithm", "graphs", "results"}
MAY_IMPORT = {
    "protocol": set(),
    "algorithm": {"protocol"},
    "links": LINKS,
    "rounds": LINKS,
    "corrections": LINKS,
    "config": LINKS,
    "node": LINKS | {"config"},
    "graphs": {"protocol"},
    "results": DATA_LAYERS,
    "scoring": DATA_LAYERS,
    "report": DATA_LAYERS | {"scoring"},
    "engines": DATA_LAYERS | {"rounds"},
    "sites": LINKS | {"corrections", "engines", "graphs"},
    "tracking": DATA_LAYERS | {"engines", "report", "api"},
    "paper": DATA_LAYERS | {"engines", "scoring", "report"},
    "operate": LINKS | {"config", "results"},
    "deploy": LINKS | {"config", "graphs", "operate"},
    "launch": LINKS | DATA_LAYERS | {"config", "node", "operate", "engines", "sites"},
    "testing": LINKS | DATA_LAYERS | {"config", "operate", "launch"},
}
BUILDS_ON = {"docd": set(), "mdl": set(), "mdl2": {"mdl"}}
"""Each method's folder, with the other methods whose code it may use."""
FOR_ALL = {"errors", "files", "methods", "__version__"}
IMPURE = {"asyncio", "aiohttp", "networkx", "numpy", "os", "random", "socket", "time", "datetime"}


def imports_of(layer):
    """Those in functions and behind TYPE_CHECKING too."""
    for file in (PACKAGE / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{file} has a relative import"
                yield from ((file, [*node.module.split("."), alias.name]) for alias in node.names)


def loaded_by(module):
    code = f"import sys, docd_node.cli.main, docd_node.{module}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


def test_every_layer_has_a_rule():
    layers = {folder.parent.name for folder in PACKAGE.glob("*/__init__.py")}
    assert layers == {*MAY_IMPORT, "cli"}
    assert nx.is_directed_acyclic_graph(
        nx.DiGraph({layer: allowed - {layer} for layer, allowed in MAY_IMPORT.items()})
    )


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_direction(layer):
    allowed = MAY_IMPORT[layer] | {layer} | FOR_ALL
    inner = [(file, name) for file, name in imports_of(layer) if name[0] == "docd_node"]
    assert [(file, name) for file, name in inner if not allowed.issuperset(name[1:2])] == []


@pytest.mark.parametrize("folder", ["algorithm", "engines/arrays"])
def test_shared_code_knows_no_method_and_methods_keep_apart(folder):
    prefix = ["docd_node", *folder.split("/")]
    builds_on = BUILDS_ON | ({"incremental": {"mdl", "mdl2"}} if "arrays" in folder else {})
    assert {each.parent.name for each in (PACKAGE / folder).glob("*/__init__.py")} == {*builds_on}
    strays = []
    for file, name in imports_of(folder):
        own, used = file.parent.name, set(name[len(prefix) :][:1]) & builds_on.keys()
        # These two list every method's stages and limits.
        if name[: len(prefix)] == prefix and file.name not in ("stages.py", "limits.py"):
            strays += [(file, other) for other in used - {own} - builds_on.get(own, set())]
    assert strays == []


def test_no_module_is_in_a_circle():
    graph = nx.DiGraph()
    for file, name in imports_of("."):
        # The last part of a name is a module, or something that the module before it defines.
        for parts in (name, name[:-1]):
            if name[0] == "docd_node" and (target := ROOT / f"{'/'.join(parts)}.py").exists():
                graph.add_edge(str(file.relative_to(PACKAGE)), str(target.relative_to(PACKAGE)))
                break
    assert graph.has_edge("api.py", "engines/choice.py")
    assert [sorted(part) for part in nx.strongly_connected_components(graph) if len(part) > 1] == []


@pytest.mark.parametrize("layer", sorted(CORE))
def test_the_core_has_no_io_and_no_clock(layer):
    assert [(file, name) for file, name in imports_of(layer) if name[0] in IMPURE] == []


@pytest.mark.parametrize("module", ["cli.node", "cli.collect", "cli.link", "launch.zygote"])
def test_the_daemon_and_the_collector_load_nothing_heavy(module):
    loaded = loaded_by(module)
    assert "aiohttp" in loaded
    assert not loaded & {"networkx", "numpy", "scipy", "numba", "yaml", "psutil", "cryptography"}


@pytest.mark.parametrize("module", ["cli.collect", "cli.link"])
def test_the_collector_does_not_load_the_daemon(module):
    assert [name for name in loaded_by(module) if name.startswith("docd_node.node")] == []
