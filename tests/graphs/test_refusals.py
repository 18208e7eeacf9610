"""What only resembles a list of edges is read rightly, or refused with advice that works."""

import json
import re
import shlex

import networkx as nx
import numpy as np
import pytest
from scipy.spatial import KDTree

import docd_node
from docd_node import InputError
from docd_node.cli.main import main
from docd_node.graphs.read.load import load_graph
from tests.graphs.extras import Optional

pd = pytest.importorskip("pandas")
polars = Optional("polars")

LINKS = [{"source": 1, "target": 2}, {"source": 2, "target": 3}]
NAMED = [{"id": i, "label": name, "x": 0.5, "y": 1} for i, name in enumerate("abcd", 1)]
LONG = [1636961687321454339 + 1001 * i for i in range(6)]


@pytest.mark.parametrize(
    ("data", "shape"),
    [
        ({"network": {"items": NAMED, "links": LINKS}}, "a~b|b~c|d"),
        ({"people": [{"name": "z"}, {"name": "a"}], "ties": [{"from": "a", "to": "a"}]}, "a|z"),
        ({"result": [{"page": 1, "rows": LINKS}], "tags": ["x"]}, "1~2|2~3"),
        ({"log": [{"from": 5, "to": 6}], "g": {"nodes": [9], "edges": LINKS}}, "1~2|2~3|9"),
        ({"links": [{"rel": "self"}], "calls": [{"caller": 1, "callee": 2}]}, "1~2"),
        ({"nodes": [1, 2, 3], "links": LINKS[:1], "edges": LINKS[1:]}, "1~2|2~3"),
        ({"nodes": [1, 2], "links": []}, "1|2"),
        ({"edges": {"e1": LINKS[0], "e2": LINKS[1]}}, "1~2|2~3"),
        ({"nodes": [1, 2, 3], "edges": {"e1": [1, 2]}}, "1~2|3"),
        ([{"data": {"id": 9}}, {"data": {"id": "e", **LINKS[0]}}], "1~2|9"),
        ([{**LINKS[0], "links": [[7, 8]]}], "1~2"),
        ({"a": [{"id": "b"}], "b": []}, "a~b"),
    ],
)
def test_the_list_of_edges_is_found_at_any_depth(read, data, shape):
    assert read(json.dumps(data)).shape == shape


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"calls": LINKS, "mails": LINKS}, "several lists of edges: 'calls', 'mails'"),
        ({"graphs": [{"id": 1, "edges": LINKS}, {"id": 2, "edges": LINKS}]}, "several lists"),
        ({"graphs": [{"edges": LINKS}, {"edges": LINKS}]}, "several lists"),
        ({"people": NAMED, "places": NAMED}, "its lists are 'people', 'places'"),
        ({"net": {"items": NAMED, "ties": [{"p": 1, "q": 2}]}}, "'net.items', 'net.ties'"),
        ({"names": ["a", "b"], "matrix": [[0, 1], [1, 0]]}, "its lists are 'names', 'matrix'"),
        ({"edges": {"source": [1, 2], "target": [3, 4]}}, "'edges.source', 'edges.target'"),
        ({"graph": {"a": {"b": 1}, "b": {"c": 1}}}, "map to neighbours"),
        ({"events": [{"start": 1, "end": 2}]}, "its lists are 'events'"),
        ({"ann": {"age": 3, "city": "x"}, "bob": {"age": 4, "city": "y"}}, "map to neighbours"),
        ({"nodes": [5, 6], "adjacency": [[0, 1], [1, 0]]}, "a list of neighbours"),
        ([{"source": "a", "target": ["b", "c"]}], "several names"),
        ([{"source": "a", "target": "b;c"}, {"source": "b", "target": "c"}], "several names"),
    ],
)
def test_other_json_is_refused(read, data, message):
    with pytest.raises(InputError, match=message):
        read(json.dumps(data))


def test_columns_name_the_keys_of_nested_json(read):
    parts = [{"nodes": [{"@id": i} for i in (3, 1, 2)]}, {"edges": [{"@id": 7, "s": 1, "t": 2}]}]
    with pytest.raises(InputError, match=r"'nodes', 'edges'.*--columns"):
        read(json.dumps(parts))
    assert read(json.dumps(parts), columns=("s", "t")).shape == "1~2|3"


@pytest.mark.parametrize(("count", "k"), [(12, 3), (200, 3), (200, 15), (5000, 4)])
@pytest.mark.parametrize("itself", [True, False])
def test_nearest_neighbours(read, count, k, itself):
    points = np.random.default_rng(k).normal(size=(count, 3))
    nearest = KDTree(points).query(points, k + 1)[1][:, 1 - itself :]
    wanted = load_graph(dict(enumerate(nearest.tolist()))).adjacency()
    frame = pd.DataFrame(nearest)
    for source in (nearest, nearest.tolist(), frame):
        with pytest.raises(InputError, match="pass"):
            load_graph(source)
    for text in (frame.to_csv(), frame.add_prefix("V").to_csv(index=False)):
        with pytest.raises(InputError, match="--format adjlist --header"):
            read(text)
    assert read(frame.to_csv(), format="adjlist", header=True).graph.adjacency() == wanted


VALUES = np.random.default_rng(0).normal(size=(30, 4))
EDGE_INDEX = [[0, 1, 0, 2, 3], [1, 2, 2, 3, 4]]


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (pd.DataFrame(VALUES, columns=list("abcd")), "measurements"),
        (pd.DataFrame(VALUES[:, :2], columns=["x", "y"]), "measurements"),
        (pd.DataFrame(VALUES.round(2)).add_prefix("pc").assign(kind="iris"), "measurements"),
        (pd.DataFrame({"gene": [f"g{i}" for i in range(30)], "fold": VALUES[:, 0]}), "measure"),
        (pd.DataFrame(EDGE_INDEX), "transpose"),
        (pd.DataFrame(EDGE_INDEX).iloc[:, :4], "transpose"),
        (pd.DataFrame([list("abacd"), list("bccde")]), "transpose"),
        (pd.DataFrame(EDGE_INDEX, index=["source", "target"]), "transpose"),
        (pd.DataFrame({"from": ["a", "b"], "to": ["b|c", "c"]}), "several names"),
        (pd.DataFrame({"from": ["a", "b"], "to": ["b, c", "c"]}), "several names"),
        (pd.DataFrame({"from": ["1", "2"], "to": ["2 3", "3"]}), "several names"),
        (pd.DataFrame({"from": ["p", "q"], "to": ["{'a', 'b'}", "{'c'}"]}), "several names"),
        (pd.DataFrame({"from": ["p", "q"], "to": ["a; b", "b; c; d"]}), "several names"),
        (pd.DataFrame({"from": ["p", "q"], "to": [["a", "b"], ["c"]]}), "several names|a pair"),
    ],
)
def test_a_table_of_something_else(read, frame, cause):
    with pytest.raises(InputError, match=cause):
        load_graph(frame)
    for index in (True, False):
        with pytest.raises(InputError, match=cause):
            read(frame.to_csv(index=index), "table.csv")


@pytest.mark.parametrize(
    "edges",
    [
        [("sp|P1|A", "sp|P2|B"), ("sp|P2|B", "tr|P3|C")],
        [("Lee, Ann", "Ann, Bo"), ("Lee", "Ann, Bo")],
        [("1.1", f"1.{i}") for i in range(2, 9)],
        [(f"{i}.5", f"{i + 1}.5") for i in range(9)],
        [("[1, 2]", "[2, 3]")],
    ],
)
def test_names_that_only_look_like_lists_or_measurements(read, edges):
    graph = read("".join(f"{u}\t{v}\n" for u, v in edges), header=False).graph
    assert set(map(frozenset, graph.edges())) == set(map(frozenset, edges))


def test_a_row_of_sources_is_no_list_of_neighbours(read):
    with pytest.raises(InputError, match="transpose"):
        read("a,b,a,c,d\nb,c,c,d,e\n")


def test_a_list_can_be_one_name(read):
    assert read("a,b|c\nb,c\n", "g.csv", format="edgelist").graph.vertex_count == 4


def test_headings_above_the_header(read):
    assert read(",,Looks,\nVertex 1,Vertex 2,Color,Width\na,b,,2\nb,c,,1\n").shape == "a~b|b~c"


def test_a_float_that_has_lost_digits_is_never_an_id(tmp_path):
    frame = pd.DataFrame({"source": LONG, "target": [*LONG[1:], None]})
    whole = frame.dropna()
    sources = [whole, whole.to_numpy(), whole.to_numpy().tolist(), nx.from_pandas_edgelist(whole)]
    sources.append(np.array([[2**24 + i, i] for i in range(6)], np.float32))
    for name, write in {
        "g.csv": frame.to_csv,
        "full.csv": lambda path: frame.to_csv(path, float_format="%.1f"),
        "g.parquet": frame.to_parquet,
        "g.json": lambda path: whole.to_json(path, orient="records"),
        "g.txt": lambda path: np.savetxt(path, whole),
        "g.graphml": lambda path: nx.write_graphml(sources[3], path),
    }.items():
        write(tmp_path / name)
        sources.append(tmp_path / name)
    for source in sources:
        with pytest.raises(InputError, match="lost digits"):
            load_graph(source)
    exact = {"source": np.array(LONG[:-1], np.uint64), "target": LONG[1:], "weight": 0.5}
    assert load_graph(pd.DataFrame(exact)).ids == LONG


def test_whole_floats_below_that_are_integers(read):
    assert read("1.2e+10 9007199254740991.0\n").shape == "12000000000~9007199254740991"


@pytest.mark.parametrize("method", ["mdl2", "docd"])
@pytest.mark.parametrize("stacked", [False, True])
def test_the_advice_for_signed_correlations_works(tmp_path, capsys, method, stacked):
    values = np.kron([[0.9, -0.4], [-0.4, 0.9]], np.ones((3, 3)))
    frame = pd.DataFrame(values, list("abcdef"), list("abcdef"))
    path, flags = tmp_path / "r.csv", ["--method", method, "--json"]
    if stacked:
        frame.stack().reset_index().to_csv(path, index=False)
        main(["detect", str(path), "--method", "mdl2"])
        assert "--weights 3" in capsys.readouterr().err
        flags += ["--weights", "3"] * (method == "mdl2")
    else:
        frame.to_csv(path)
    main(["detect", str(path), *flags])
    advice = re.search(r"(--weights 3 )?--weights-above 0", capsys.readouterr().err)[0]
    assert main(["detect", str(path), *flags, *shlex.split(advice)]) == 0
    assert json.loads(capsys.readouterr().out)["graph"]["edges"] == 6
    result = docd_node.detect(docd_node.read_graph(frame, weights_above=0), method)
    assert sorted(map(sorted, result.communities)) == [list("abc"), list("def")]


def test_a_limit_on_weights_applies_to_a_long_list_and_needs_weights(read):
    rows = "from,to,weight\n" + "".join(f"{i},{i + 1},{i % 5 - 2}\n" for i in range(5000))
    graph = read(rows, weights_above=1).graph
    assert (graph.vertex_count, graph.edge_count, graph.weights) == (5001, 1000, None)
    with pytest.raises(InputError, match=r":5002: .* is not a number"):
        read(rows + "1,7,nan\n", weights_above=1)
    with pytest.raises(InputError, match="no weights"):
        read("1 2\n", weights_above=0)
    with pytest.raises(InputError, match="above a number"):
        read(rows, weights_above="0")


def test_what_may_be_one_vertex_or_two_is_noted(caplog):
    load = docd_node.read_graph
    assert load(pd.DataFrame({"source": [1, 2], "target": ["2", "3"]})).vertex_count == 4
    assert re.search("kept (2 and '2'|'2' and 2) apart", caplog.text)
    rows = pd.DataFrame({"user": [1, 1, 2], "movie": [2, 3, 1]})
    for source in (rows, pd.crosstab(rows.user, rows.movie)):
        caplog.clear()
        load(source)
        assert "'user' 1 and 'movie' 1 are one vertex" in caplog.text


def test_an_object_that_is_not_understood_is_named():
    class Lookalike:
        def tocoo(self):
            pass

    nested = {"network": {"items": NAMED, "links": LINKS}}
    for source in (Lookalike(), nested, polars.Series([1, 2]), pd.Index([1]), nx.Graph):
        with pytest.raises(InputError, match=f"^{type(source).__name__}: "):
            load_graph(source)


def test_known_communities_in_any_frame():
    truth = polars.DataFrame({"vertex": [1, 2, 3], "community": ["a", "a", "b"]})
    assert docd_node.score([[1, 2], [3]], truth).nmi == pytest.approx(1)


def test_markup_with_an_empty_id_or_a_changing_weight(read):
    graph = nx.Graph([("a", "b"), ("c", "")])
    found = read("\n".join(nx.generate_graphml(graph)))
    assert (found.shape, "empty id" in found.notes) == ("a~b|c", True)
    values = '<attvalue for="weight" value="9" end="2"/><attvalue for="weight" value="0"/>'
    gexf = f'<gexf><graph><edges><edge source="a" target="b"><attvalues>{values}</attvalues>'
    gexf += "</edge></edges></graph></gexf>"
    assert read(gexf).shape == "a~b"
    with pytest.raises(InputError, match="changing over time"):
        read(gexf, weighted=True)
