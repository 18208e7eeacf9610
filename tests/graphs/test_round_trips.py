"""What other libraries write or hold gives the same graph back, or a refusal with a remedy."""

import json
import os
import random
import re

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from docd_node.errors import InputError
from docd_node.graphs.read.load import load_graph
from tests.graphs.extras import Optional, skip_unless_readable

pd = pytest.importorskip("pandas")
igraph, networkit = Optional("igraph"), Optional("networkit")
polars, rustworkx = Optional("polars"), Optional("rustworkx")

RUNS = int(os.environ.get("DOCD_ROUND_TRIPS", 24))
WORDS = "ant bee cat dog eel fox gnu hen ibis jay kiwi lynx mole newt owl pig quail rat".split()  # noqa: SIM905
NAMINGS = [
    lambda i: i,
    lambda i: 100 + 7 * i,
    lambda i: WORDS[i],
    lambda i: f"CDK{i + 1}",
    lambda i: f"é{i}",
    lambda i: f"{WORDS[i].title()} {WORDS[i * 5 % 7].title()}son",
]
REMEDY = re.compile(r"\b(give|pass|save|write|put|export|convert|remove)\b", re.IGNORECASE)


def random_graph(seed):
    chance = random.Random(seed)
    graph = nx.gnp_random_graph(chance.randint(2, 16), chance.uniform(0.1, 0.8), seed)
    graph.add_edge(0, 1)
    weigh = chance.choice([None, lambda: chance.randint(1, 6), lambda: chance.randint(1, 99) / 8])
    kinds = chance.random() < 0.3
    for _, _, data in graph.edges(data=True):
        data.update({"weight": weigh()} if weigh else {})
        data.update({"kind": chance.choice(["road", "rail"])} if kinds else {})
    return nx.relabel_nodes(graph, NAMINGS[seed % len(NAMINGS)])


def ig(graph):
    named = igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")
    named.vs["name"] = list(map(str, graph))
    return named


def nk(graph):
    return networkit.nxadapter.nx2nk(numbered(graph), "weight" if nx.is_weighted(graph) else None)


def numbered(graph, base=0):
    return nx.convert_node_labels_to_integers(graph, base)


def frame(graph):
    return nx.to_pandas_edgelist(graph)


def triples(graph):
    return list(graph.edges(data="weight") if nx.is_weighted(graph) else graph.edges)


def dump(convert):
    return lambda graph, path: path.write_text(json.dumps(convert(graph)))


def by_igraph(method):
    return lambda graph, path: getattr(ig(graph), method)(str(path))


def by_networkit(name):
    return lambda graph, path: networkit.writeGraph(nk(graph), str(path), networkit.Format[name])


def by_pandas(make, method, **options):
    return lambda graph, path: getattr(make(graph), method)(path, **options)


def unnamed(graph):
    return pd.DataFrame(triples(graph))


def renamed(graph):
    return frame(graph).rename(columns={"source": "boss", "target": "hand"})


def in_polars(graph):
    return polars.DataFrame(frame(graph).to_dict("list"))


def records(graph, source="source", target="target"):
    return [{source: u, target: v, **data} for u, v, data in graph.edges(data=True)]


def as_vosviewer(graph):
    items = [{"id": i, "label": str(v), "x": 0.1, "y": 0.2} for i, v in enumerate(graph, 1)]
    links = records(numbered(graph, 1), "source_id", "target_id")
    return {"network": {"items": items, "links": links, "clusters": [{"cluster": 1}]}}


def as_entities(graph):
    return {"entities": [{"name": v} for v in graph], "relationships": records(graph)}


def as_answer(graph):
    return {"ok": True, "results": [{"page": 1, "rows": records(graph, "from", "to")}]}


adjacency, dense, sparse = nx.to_pandas_adjacency, nx.to_numpy_array, nx.to_scipy_sparse_array

# Each has flags: e, it holds only edges, so lone vertices are lost; 0 or 1, vertices are numbered
# from there; w, its weights are used unasked; 3, they are on request; ?, it may be refused;
# s, it may be refused if names have spaces.
WRITERS = {
    "nx.edgelist": (nx.write_edgelist, "ews"),
    "nx-bare.edgelist": (lambda g, p: nx.write_edgelist(g, p, data=False), "es"),
    "nx-comma.edgelist": (lambda g, p: nx.write_edgelist(g, p, delimiter=","), "ew"),
    "nx-tab.edgelist": (lambda g, p: nx.write_edgelist(g, p, delimiter="\t"), "ew"),
    "nx-weighted.txt": (nx.write_weighted_edgelist, "e3s"),
    "nx-adjlist.txt": (nx.write_adjlist, "s"),
    "nx-multiline.txt": (nx.write_multiline_adjlist, "ws"),
    "nx.gml": (nx.write_gml, "w"),
    "nx.graphml": (nx.write_graphml, "w"),
    "nx.gexf": (nx.write_gexf, "w"),
    "nx.net": (nx.write_pajek, "w"),
    "nx-graph6.txt": (nx.write_graph6, "0?"),
    "nx-drawing.txt": (nx.write_network_text, "?"),
    "nx-link.json": (dump(nx.node_link_data), "w"),
    "nx-adjacency.json": (dump(nx.adjacency_data), "w"),
    "nx-cytoscape.json": (dump(nx.cytoscape_data), "w"),
    "nx-lists.json": (dump(nx.to_dict_of_lists), ""),
    "nx-dicts.json": (dump(nx.to_dict_of_dicts), "w"),
    "nx-data.json": (dump(lambda g: list(g.edges(data=True))), "ew"),
    "vosviewer.json": (dump(as_vosviewer), "w"),
    "entities.json": (dump(as_entities), "w"),
    "answer.json": (dump(as_answer), "ew"),
    "wrapped.json": (dump(lambda g: {"data": {"view": nx.node_link_data(g)}}), "w"),
    "polars.csv": (by_pandas(in_polars, "write_csv"), "ew"),
    "polars.json": (by_pandas(in_polars, "write_json"), "ew"),
    "polars.parquet": (by_pandas(in_polars, "write_parquet"), "ew"),
    "matrix.json": (dump(lambda g: dense(g).tolist()), "0w?"),
    "pandas.csv": (by_pandas(frame, "to_csv"), "ew"),
    "pandas-no-index.csv": (by_pandas(frame, "to_csv", index=False), "ew"),
    "pandas-german.csv": (by_pandas(frame, "to_csv", sep=";", decimal=","), "ew"),
    "pandas-shuffled.tsv": (by_pandas(lambda g: frame(g)[::-1], "to_csv", sep="\t"), "ew"),
    "pandas-unnamed.csv": (by_pandas(unnamed, "to_csv"), "e?"),
    "pandas-renamed.csv": (by_pandas(renamed, "to_csv"), "ew?"),
    "pandas-matrix.csv": (by_pandas(adjacency, "to_csv"), "w?"),
    "pandas-matrix-no-index.csv": (by_pandas(adjacency, "to_csv", index=False), "w?"),
    "pandas.txt": (by_pandas(frame, "to_string"), "ews"),
    "pandas.html": (by_pandas(frame, "to_html"), "?"),
    "pandas.xlsx": (by_pandas(frame, "to_excel"), "ew"),
    "pandas-matrix.xlsx": (by_pandas(adjacency, "to_excel"), "w?"),
    "pandas.parquet": (by_pandas(frame, "to_parquet"), "ew"),
    "pandas-matrix.parquet": (
        by_pandas(lambda g: adjacency(g).rename(columns=str), "to_parquet"),
        "w?",
    ),
    "pandas.csv.zip": (by_pandas(frame, "to_csv"), "ew"),
    "pandas-matrix.json": (by_pandas(adjacency, "to_json"), "w?"),
    "pandas-unnamed.json": (by_pandas(unnamed, "to_json"), "e?"),
    **{
        f"pandas-{orient}.json": (by_pandas(frame, "to_json", orient=orient), "ew")
        for orient in ("columns", "index", "records", "split", "table")
    },
    "igraph.txt": (by_igraph("write_edgelist"), "e0"),
    "igraph-matrix.txt": (by_igraph("write_adjacency"), "0"),
    "igraph.dot": (by_igraph("write_dot"), "w"),
    "igraph.gml": (by_igraph("write_gml"), "w"),
    "igraph.graphmlz": (by_igraph("write_graphmlz"), "w"),
    "igraph.net": (by_igraph("write_pajek"), "w"),
    "igraph.lgl": (by_igraph("write_lgl"), "w"),
    "igraph.ncol": (by_igraph("write_ncol"), "ew"),
    "igraph.leda": (by_igraph("write_leda"), "?"),
    "networkit.metis": (by_networkit("METIS"), "1w"),
    "networkit.txt": (by_networkit("EdgeListTabOne"), "e13"),
    "networkit.gexf": (by_networkit("GEXF"), "0w"),
    "networkit.graphml": (by_networkit("GraphML"), "0w"),
    "networkit.snap": (by_networkit("SNAP"), "?"),
    "scipy.mtx": (lambda g, p: scipy.io.mmwrite(p, sparse(g)), "1w"),
    "scipy-dense.mtx": (lambda g, p: scipy.io.mmwrite(p, dense(g)), "1w"),
    "scipy-half.mtx": (lambda g, p: scipy.io.mmwrite(p, scipy.sparse.triu(sparse(g))), "1w"),
    "scipy.npz": (lambda g, p: scipy.sparse.save_npz(p, sparse(g)), "?"),
    "numpy-matrix.txt": (lambda g, p: np.savetxt(p, dense(g)), "0w?"),
    "numpy-half.txt": (lambda g, p: np.savetxt(p, np.triu(dense(g))), "0w?"),
    "numpy-edges.txt": (lambda g, p: np.savetxt(p, triples(numbered(g))), "e03?"),
}
OBJECTS = {
    "networkx": (lambda g: g, "w"),
    "directed": (nx.DiGraph, "w"),
    "multigraph": (nx.MultiGraph, "w"),
    "edges": (lambda g: g.edges, "ew"),
    "edges with data": (lambda g: g.edges(data=True), "ew"),
    "edges with weight": (lambda g: g.edges(data="weight"), "ew"),
    "directed edges": (lambda g: nx.DiGraph(g).in_edges, "ew"),
    "multigraph edges": (lambda g: nx.MultiGraph(g).edges, "ew"),
    "multigraph edges with data": (lambda g: nx.MultiGraph(g).edges(keys=True, data=True), "ew"),
    "multigraph neighbours": (lambda g: nx.MultiGraph(g).adj, "w"),
    "neighbours": (lambda g: g.adj, "w"),
    "adjacency()": (lambda g: g.adjacency(), "w"),
    "dict of dicts": (nx.to_dict_of_dicts, "w"),
    "dict of numbers": (lambda g: {u: {v: g[u][v].get("weight", 1) for v in g[u]} for u in g}, "w"),
    "dict of lists": (nx.to_dict_of_lists, ""),
    "weights by edge": (lambda g: nx.get_edge_attributes(g, "weight", 1), "ew"),
    "triples": (triples, "e3"),
    "node-link": (nx.node_link_data, "?"),
    "nodes": (lambda g: g.nodes(data=True), "?"),
    "degrees": (lambda g: g.degree, "?"),
    "frame": (frame, "ew"),
    "frame, unnamed": (unnamed, "e3?"),
    "frame, renamed": (renamed, "ew?"),
    "frame, indexed by source": (lambda g: frame(g).set_index("source"), "ew"),
    "frame, indexed by both": (lambda g: frame(g).set_index(["source", "target"]), "ew"),
    "frame, values": (lambda g: frame(g).to_numpy(), "e?"),
    "frame, records": (lambda g: frame(g).to_records(), "ew"),
    "frame, tuples": (lambda g: frame(g).itertuples(), "ew"),
    "frame, matrix": (adjacency, "w?"),
    "frame, matrix with names in a column": (lambda g: adjacency(g).reset_index(), "w?"),
    "frame, matrix as a dict": (lambda g: adjacency(g).to_dict(), "w?"),
    "crosstab": (lambda g: pd.crosstab(frame(g).source, frame(g).target), "e"),
    "series, stacked": (lambda g: adjacency(g).stack(), "w?"),
    "series of sizes": (lambda g: frame(g).groupby(["source", "target"]).size(), "e"),
    **{
        f"frame, {orient}": (lambda g, orient=orient: frame(g).to_dict(orient), "ew")
        for orient in ("dict", "list", "series", "split", "tight", "records", "index")
    },
    "arrow": (lambda g: pytest.importorskip("pyarrow").Table.from_pandas(frame(g)), "ew"),
    "arrow, batch": (lambda g: in_polars(g).to_arrow().to_batches()[0], "ew"),
    "polars": (in_polars, "ew"),
    "polars, lazy": (lambda g: in_polars(g).lazy(), "ew"),
    "polars, matrix": (lambda g: polars.from_pandas(adjacency(g).reset_index()), "w?"),
    "rustworkx": (lambda g: rustworkx.networkx_converter(g), "w"),
    "igraph": (lambda g: igraph.Graph.from_networkx(g), "w"),
    "igraph, edges": (lambda g: ig(g).get_edgelist(), "e0"),
    "igraph, lists": (lambda g: ig(g).get_adjlist(), "0?"),
    "igraph, matrix": (lambda g: ig(g).get_adjacency(), "0"),
    "igraph, frame": (lambda g: ig(g).get_edge_dataframe(), "e0w"),
    "networkit": (nk, "0w"),
    **{
        f"sparse {kind}": (lambda g, kind=kind: sparse(g, format=kind), "0w")
        for kind in ("csr", "coo", "dok", "lil")
    },
    "sparse, find": (lambda g: scipy.sparse.find(sparse(g)), "e03?"),
    "dense": (dense, "0w?"),
    "dense, half": (lambda g: np.triu(dense(g)), "0w?"),
    "dense, true or false": (lambda g: dense(g) > 0, "0"),
    "dense, with NaN": (lambda g: dense(g, nonedge=np.nan), "0w?"),
    "dense, nonzero": (lambda g: dense(g).nonzero(), "e0"),
    "array of edges": (lambda g: np.array(triples(numbered(g))), "e03?"),
}


def check(source, graph, flags):
    """Whether it was read. A source that may be refused still may not give another graph."""
    spaced = "s" in flags and " " in str(next(iter(graph)))
    if "0" in flags or "1" in flags:
        graph = numbered(graph, "1" in flags)
    weighted = nx.is_weighted(graph) and bool({"w", "3"} & set(flags))
    try:
        found = load_graph(source, weighted=weighted, weight=3 if "3" in flags else "weight")
    except InputError as error:
        assert ("?" in flags or spaced) and REMEDY.search(str(error)), error
        return False
    assert found.adjacency() == {v: sorted(graph[v]) for v in graph if graph[v] or "e" not in flags}
    if weighted:
        weights = [1] * found.edge_count if found.weights is None else found.edge_weights().tolist()
        assert weights == [graph.edges[edge]["weight"] for edge in found.edges()]
    return True


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", WRITERS)
def test_files(tmp_path, name):
    skip_unless_readable(name)
    write, flags = WRITERS[name]
    for seed in range(RUNS):
        graph, path = random_graph(seed), tmp_path / f"{seed}-{name}"
        if name.endswith((".lgl", ".ncol")) and not re.fullmatch(r"[!-~]+", str(next(iter(graph)))):
            continue
        write(graph, path)
        check(path, graph, flags)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", OBJECTS)
def test_objects(name):
    make, flags = OBJECTS[name]
    for seed in range(RUNS):
        check(make(graph := random_graph(seed)), graph, flags)


@pytest.mark.filterwarnings("ignore")
def test_an_ordinary_graph_is_refused_only_in_forms_that_are_never_read(tmp_path):
    graph = nx.karate_club_graph()
    graph.graph.clear()
    refused = {
        name for name, (make, flags) in OBJECTS.items() if not check(make(graph), graph, flags)
    }
    for name, (write, flags) in WRITERS.items():
        skip_unless_readable(name)
        write(graph, tmp_path / name)
        refused |= set() if check(tmp_path / name, graph, flags) else {name}
    assert refused == {
        *("node-link", "nodes", "degrees", "igraph, lists", "nx-graph6.txt", "nx-drawing.txt"),
        *("pandas.html", "igraph.leda", "networkit.snap", "scipy.npz"),
    }
