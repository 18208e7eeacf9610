"""The same three communities, in the forms that tools and people give them."""

import json

import networkx as nx
import numpy as np
import pytest
import scipy.sparse

import docd_node
from docd_node import InputError
from tests.graphs.extras import skip_unless_readable

pd = pytest.importorskip("pandas")

NAMES = ["ant", "bee", "cat", "dog", "eel", "fox", "gnu", "hen", "owl"]
VERTICES = {
    "from 0": range(9),
    "from 1": range(1, 10),
    "mixed up": [7, 30, 2, 11, 0, 5, 8, 1, 19],
    "names": NAMES,
}
LABELS = {"numbers": [0, 1, 2], "words": ["red", "green", "blue"]}


def lines(head, form):
    def write(labels, path):
        rows = (form.format(v=v, c=c, i=i, n=i + 1) for i, (v, c) in enumerate(labels.items()))
        path.write_text(head + "".join(f"{row}\n" for row in rows))

    return write


def groups(labels):
    return {c: [v for v in labels if labels[v] == c] for c in labels.values()}


def dump(convert, show=json.dumps):
    return lambda labels, path: path.write_text(show(convert(labels)))


def listed(form):
    return lambda labels, path: path.write_text(
        "".join(f"{form(c, m)}\n" for c, m in groups(labels).items())
    )


def table(labels, names=("node", "group")):
    return pd.DataFrame(list(labels.items()), columns=names)


FILES = {
    "pairs.txt": lines("", "{v} {c}"),
    "reversed.txt": lines("", "{c}\t{v}"),
    "titled.csv": lines("Groups in May\n\nnode,group\n", "{v},{c}"),
    "titled-unknown.csv": lines("Groups in May,\nanimal,pen\n", "{v},{c}"),
    "unknown-reversed.csv": lines("pen,animal\n", "{c},{v}"),
    "excel.csv": lines("sep=;\nnode;group\n", "{v};{c}"),
    "r-vector.csv": lines('"","x"\n', '"{v}","{c}"'),
    "r-frame.csv": lines('"","name","membership"\n', '"{n}","{v}",{c}'),
    "r-unknown.csv": lines('"","animal","pen"\n', '"{n}","{v}",{c}'),
    "r-vector.txt": lines('"x"\n', '"{v}" {c}'),
    "r-frame.txt": lines('"node" "cluster"\n', '"{n}" "{v}" {c}'),
    "scanpy.csv": lines(",n_genes,leiden\n", "{v},10{i},{c}"),
    "scanpy-two.csv": lines(",louvain,leiden\n", "{v},0,{c}"),
    "gephi.csv": lines("Id,Label,timeset,modularity_class\n", "n{i},{v},,{c}"),
    "infomap.clu": lines("# v2.8\n# module level 1\n# node_id module flow\n", "{v} {c} 0.1{i}"),
    "infomap.tree": lines("# path flow name node_id\n", '{c}:{n} 0.1 "{v}" 9{i}'),
    "series.csv": lambda labels, path: pd.Series(labels).to_csv(path),
    "series-named.csv": lambda labels, path: pd.Series(labels, name="pen").to_csv(path),
    "series.json": lambda labels, path: pd.Series(labels).to_json(path),
    "series.xlsx": lambda labels, path: pd.Series(labels).to_excel(path),
    "frame.csv": lambda labels, path: table(labels).to_csv(path),
    "frame-unnamed.csv": lambda labels, path: table(labels, (0, 1)).to_csv(path),
    "frame-wide.csv": lambda labels, path: table(labels).to_csv(path, encoding="utf-16"),
    "frame.parquet": lambda labels, path: table(labels).to_parquet(path),
    "frame.json": lambda labels, path: table(labels).to_json(path),
    "records.json": lambda labels, path: table(labels).to_json(path, orient="records"),
    "labels.json": dump(dict),
    "lists.json": dump(lambda labels: {v: [c] for v, c in labels.items()}),
    "pairs.json": dump(lambda labels: list(labels.items())),
    "groups.json": dump(groups),
    "printed-dict.txt": dump(dict, repr),
    "printed-sets.txt": dump(lambda labels: list(map(frozenset, groups(labels).values())), repr),
    "printed-lists.txt": listed(lambda c, members: members),
    "printed-set-lines.txt": listed(lambda c, members: set(members)),
    "printed-arrays.txt": listed(lambda c, members: np.array(members)),
    "colons.txt": listed(lambda c, members: f"Community {c}: {', '.join(map(str, members))}"),
    "members.csv": lambda labels, path: pd.DataFrame(
        groups(labels).items(), columns=["community", "members"]
    ).to_csv(path, index=False),
}
OBJECTS = {
    "dict": dict,
    "items": lambda labels: labels.items(),
    "pairs": lambda labels: list(labels.items()),
    "dict of lists": lambda labels: {v: [c] for v, c in labels.items()},
    "groups": groups,
    "groups as items": lambda labels: groups(labels).items(),
    "own community": lambda labels: {v: set(groups(labels)[c]) for v, c in labels.items()},
    "series": pd.Series,
    "categories": lambda labels: pd.Series(labels, dtype="category"),
    "series of members": lambda labels: pd.Series(groups(labels)),
    "frame": table,
    "frame, unknown names": lambda labels: table(labels, ("animal", "pen")),
    "frame, indexed": lambda labels: table(labels).set_index("node"),
}


def cases():
    for vertices in VERTICES.values():
        for names in LABELS.values():
            for pattern in ([0, 0, 0, 1, 1, 1, 2, 2, 2], [0, 1, 2, 2, 0, 1, 1, 1, 0]):
                yield {v: names[i] for v, i in zip(vertices, pattern, strict=True)}


def same(labels, truth, **options):
    scores = docd_node.score(groups(labels).values(), truth, **options)
    return (scores.f1, scores.vertices_compared) == (1, len(labels))


@pytest.mark.parametrize("name", FILES)
def test_files(tmp_path, name):
    skip_unless_readable(name)
    for labels in cases():
        FILES[name](labels, tmp_path / name)
        assert same(labels, tmp_path / name), (tmp_path / name).read_bytes()[:99]


@pytest.mark.parametrize("name", OBJECTS)
def test_objects(name):
    for labels in cases():
        assert same(labels, OBJECTS[name](labels)), labels
        assert docd_node.score(OBJECTS[name](labels), groups(labels).values()).f1 == 1, labels


@pytest.mark.parametrize(
    "text", ["0\n0\n1\n1\n", "x\na\na\nb\nb\n", "[5, 5, 7, 7]", "0.0\n0.0\n1.0\n1.0\n"]
)
@pytest.mark.parametrize("base", [0, 1])
def test_bare_labels_follow_the_numbers_of_the_vertices(tmp_path, text, base):
    (tmp_path / "t").write_text(text)
    labels = dict(enumerate("aabb", base))
    assert same(labels, tmp_path / "t") and same(labels, np.array([3, 3, 4, 4]))
    assert docd_node.score(tmp_path / "t", groups(labels).values()).f1 == 1
    with pytest.raises(InputError, match="give each vertex with its label"):
        same(dict(zip(NAMES, "aabb", strict=False)), tmp_path / "t")


def test_bare_labels_follow_the_order_of_a_graph_unless_its_numbers_differ():
    labels = {"z": 0, "a": 0, "y": 1, "b": 1}
    assert same(labels, [0, 0, 1, 1], graph=nx.path_graph(labels))
    with pytest.raises(InputError, match="give each vertex with its label"):
        same({0: 0, 1: 0, 2: 1, 3: 1}, [0, 0, 1, 1], graph=nx.path_graph([0, 2, 1, 3]))


def test_numbered_lines_need_a_repeat_to_be_read(tmp_path):
    (tmp_path / "t").write_text("0 0 1\n1 2 3\n")
    assert same(dict(enumerate("aabb")), tmp_path / "t")
    (tmp_path / "t").write_text("0 2 3\n1 0 4\n2 1 5\n")
    with pytest.raises(InputError, match="number of its community"):
        same(dict(enumerate("bcaabc")), tmp_path / "t")


def test_a_vertex_with_no_label_is_in_no_community(tmp_path):
    series = pd.Series({0: 1, 1: 1, 2: None, 3: 2, 4: 2, 5: None})
    series.to_csv(tmp_path / "t.csv")
    series.to_csv(tmp_path / "r.csv", na_rep="NA")
    for truth in (series, tmp_path / "t.csv", tmp_path / "r.csv"):
        assert same({0: 1, 1: 1, 3: 2, 4: 2}, truth)


def test_a_spreadsheet_s_habits_change_nothing(tmp_path):
    (tmp_path / "t").write_text("node,group\nAnn\xa0Lee,1\nBob,1.0\nCy,\uff11\nDi,2\nTotal,5\n")
    assert same({"Ann Lee": 1, "Bob": 1, "Cy": 1, "Di": 2}, tmp_path / "t")


def test_communities_of_two_stay_communities():
    ring = [[0, 1], [1, 2], [2, 3], [3, 0]]
    star = [(1, 0), (2, 0), (3, 0)]
    for cover in (ring, star):
        assert docd_node.score(list(map(set, cover)), cover).f1 == 1


def test_pajek_partitions_count_from_one(tmp_path):
    (tmp_path / "t.clu").write_text("*Vertices 4\n1\n1\n2\n2\n")
    assert same(dict(enumerate("aabb", 1)), tmp_path / "t.clu")


def test_a_table_with_several_columns_of_unknown_names_is_refused():
    with pytest.raises(InputError, match="name the columns"):
        docd_node.score([[0, 1]], pd.DataFrame({"node": [0, 1], "p": [1, 1], "q": [1, 2]}))


def test_clusterings_of_other_libraries():
    igraph, networkit = pytest.importorskip("igraph"), pytest.importorskip("networkit")
    graph = igraph.Graph.TupleList([("z", "a"), ("y", "b")])
    assert same({"z": 0, "a": 0, "y": 1, "b": 1}, graph.connected_components())
    assert same(dict(enumerate("aabb")), networkit.Partition(4, [0, 0, 1, 1]))


def test_a_result_scores_one_against_its_own_table():
    result = docd_node.detect("les-miserables")
    assert docd_node.score(result, result.to_frame()).f1 == 1
    assert docd_node.score(result, result.memberships).f1 == 1


THREE = [[0, 1, 2], [3, 4, 5], [6, 7, 8]]
HOT = np.eye(3, dtype=int).repeat(3, axis=0)


@pytest.mark.parametrize(
    "truth",
    [
        HOT,
        HOT.astype(bool).tolist(),
        HOT.argmax(axis=1)[:, None],
        "".join(f"{a} {b} {c}\n" for a, b, c in HOT),
        "0,0,0,1,1,1,2,2,2\n",
        "0,1\n" + "".join(f"{v},{v // 3}\n" for v in range(9)),
        "".join(f"{v} {v // 3} 0.{v + 1}\n" for v in range(9)),
        "".join(f"{v} Group {'ABC'[v // 3]}\n" for v in range(9)),
        "node,topic,share\n" + "".join(f"{v},{v // 3},0.{v % 2 + 1}\n" for v in range(9)),
    ],
)
def test_labels_are_not_taken_for_members(tmp_path, truth):
    if isinstance(truth, str):
        (tmp_path / "t").write_text(truth)
        truth = tmp_path / "t"
    assert docd_node.score(THREE, truth).nmi == pytest.approx(1)


def test_what_is_no_cover_is_refused(tmp_path):
    (tmp_path / "wide.csv").write_text("red,blue\n0,3\n1,4\n2,5\n")
    for truth in HOT * 0.7 + 0.1, scipy.sparse.csr_matrix(HOT), tmp_path / "wide.csv":
        with pytest.raises(InputError, match=r"expected lists|name the columns"):
            docd_node.score(THREE, truth)
