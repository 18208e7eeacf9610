import gzip
import json
import random

import pandas as pd
import pytest

import docd_node
from docd_node import InputError
from docd_node.cli.main import main
from docd_node.scoring.covers import Given, read_covers
from tests.results.cover_file import read_cover
from tests.results.levelled import of_covers
from tests.support import docd

COVER = [[1, 2, 3], [3, 4, 5, 6]]


def covers_equal(found, expected):
    return sorted(map(sorted, found)) == sorted(map(sorted, expected))


@pytest.mark.parametrize(
    "text",
    [
        "1 2 3\n3 4 5 6\n",
        "# comment\n\n1\t2\t3\t\r\n3\t4\t5\t6\r\n",
        "\ufeff1, 2, 3,\n3, 4, 5, 6",
        "1;2;3\n3;4;5;6\n",
        "Groups found in May\n1 2 3\n3 4 5 6\n",
        "circle0\t1\t2\t3\ncircle1\t3\t4\t5\t6\n",
        "1\t7 \n2\t7 \n3\t7 8 \n4\t8 \n5\t8 \n6\t8 \n",
        "1 a\n2 a\n3 a\n3 b\n4 b\n5 b\n6 b\n",
        "node community\n1 0\n2 0\n3 0\n3 1\n4 1\n5 1\n6 1\n",
        "Id,Label,Modularity Class\n1,,0\n2,x,0\n3,y,0\n3,y,1\n4,,1\n5,,1\n6,,1\n9,z,\n",
        "member,faction\n1,x\n2,x\n3,x\n3,y\n4,y\n5,y\n6,y\n",
        '"id","group"\n1,0\n2,0\n3,0\n3,1\n4,1\n5,1\n6,1\n',
        "[[1, 2, 3], [3, 4, 5, 6]]",
        '{"communities": [["1", "2", "3"], ["3", "4", "5", "6"]], "algorithm": "x"}',
        '{"a": [1, 2, 3], "b": [3, 4, 5, 6]}',
    ],
)
def test_a_cover_saved_another_way_is_the_same_cover(text, tmp_path):
    (tmp_path / "truth").write_bytes(text.encode())
    (tmp_path / "truth.gz").write_bytes(gzip.compress(text.encode()))
    for name in ("truth", "truth.gz"):
        assert covers_equal(read_cover(tmp_path / name, lambda note: None), COVER)


@pytest.mark.parametrize("description", ["na", "", "4", 'a "set", of 9', "https://example.org/a"])
def test_the_description_in_a_gmt_file_is_no_member(description, tmp_path):
    text = f"A\t{description}\t1\t2\t3\t\r\nEMPTY\tna\r\nB\t{description}\t3\t4\t5\t6\r\n"
    (tmp_path / "sets.gmt").write_bytes(text.encode())
    (tmp_path / "sets.GMT.gz").write_bytes(gzip.compress(text.encode()))
    for name in ("sets.gmt", "sets.GMT.gz"):
        assert covers_equal(read_cover(tmp_path / name, print), COVER)


@pytest.mark.parametrize("kind", ["int64", "object", "category", "string"])
@pytest.mark.parametrize("name", [None, "my clubs"])
def test_the_last_lines_of_a_printed_series_are_no_vertex(kind, name, tmp_path):
    series = pd.Series([7, 7, 7, 8, 8, 8], index=range(1, 7), name=name).astype(kind)
    (tmp_path / "truth").write_text(f"{series}\n")
    assert covers_equal(read_cover(tmp_path / "truth", print), [[1, 2, 3], [4, 5, 6]])


@pytest.mark.parametrize("shown", [lambda series: series, pd.Series.to_frame])
def test_a_table_that_pandas_has_shortened_is_refused(shown, tmp_path):
    (tmp_path / "truth").write_text(f"{shown(pd.Series([0, 1] * 100, name='community'))}\n")
    with pytest.raises(InputError, match="only some of the rows"):
        read_cover(tmp_path / "truth", print)


def test_a_guessed_layout_is_told_and_can_be_overridden(tmp_path):
    (tmp_path / "t").write_text("1 9\n2 9\n3 9\n")
    notes = []
    assert read_cover(tmp_path / "t", notes.append) == [[1, 2, 3]]
    assert "--truth-layout" in notes[0]
    assert read_cover(tmp_path / "t", pytest.fail, "communities") == [[1, 9], [2, 9], [3, 9]]


def test_a_known_name_is_not_a_comment(tmp_path):
    (tmp_path / "t").write_text("#tags by topic\n#a #b\n")
    given = [Given.of(source, print) for source in ([["#a", "c"]], tmp_path / "t")]
    assert read_covers(given, None, print)[1] == [["#a", "#b"]]


def test_any_text_gives_a_cover_or_a_clear_error(tmp_path):
    pieces = [
        *'12 \t\n\r,;"\\#[]{}:\0é',
        "node",
        "group",
        "vertex,community\n",
        '"\\ud800"',
        "[" * 2000,
    ]
    outcomes = set()
    for seed in range(1500):
        rng = random.Random(seed)
        (tmp_path / "t").write_text("".join(rng.choices(pieces, k=rng.randint(0, 14))))
        try:
            assert all(read_cover(tmp_path / "t", lambda note: None))
            outcomes.add("read")
        except InputError as error:
            assert str(tmp_path / "t") in str(error)
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_a_piped_result_scores_one_against_its_own_communities(tmp_path):
    result = docd_node.detect("karate")
    docd_node.save(result, tmp_path / "truth.txt")
    text = json.dumps(result.to_json())
    run = docd("score", "-", tmp_path / "truth.txt", "--graph", "karate", "--json", input=text)
    scores = json.loads(run.stdout)
    assert [scores[name] for name in ("nmi", "omega", "f1")] == pytest.approx([1, 1, 1])
    assert scores["cm"] == pytest.approx(result.modularity._asdict())
    assert 0 < scores["overlapping_modularity"] < 1 and 0 < scores["conductance"] < 1
    assert run.stderr == ""


def test_a_level_of_a_stored_result_can_be_chosen(tmp_path, capsys):
    fine, coarse = {0: [0, 1], 2: [2, 3], 4: [4, 5]}, {0: [0, 1, 2, 3], 4: [4, 5]}
    result = of_covers([fine, coarse])
    docd_node.save(result, tmp_path / "found.json")
    (truth := tmp_path / "truth").write_text("0 1 2 3\n4 5\n")
    for level, equal in (("0", False), ("1", True)):
        assert (
            main(["score", str(tmp_path / "found.json"), str(truth), "--json", "--level", level])
            == 0
        )
        assert (json.loads(capsys.readouterr().out)["f1"] == 1) == equal
        assert (docd_node.score(result, truth, level=int(level)).f1 == 1) == equal
    with pytest.raises(InputError, match="no levels"):
        docd_node.detect("karate", level=0)


def test_the_encoding_applies_to_a_cover_that_is_not_utf_8(tmp_path, capsys):
    for name, encoding in (("found", "utf-8"), ("truth", "cp1251")):
        (tmp_path / name).write_text("Юля Яша Эдик\nЮлия Женя\n", encoding=encoding)
    words = ["score", str(tmp_path / "found"), str(tmp_path / "truth"), "--encoding", "cp1251"]
    assert main(words) == 0
    assert capsys.readouterr().out.count("1.0000") == 3


def test_covers_over_different_vertices(tmp_path, capsys):
    (tmp_path / "found").write_text("1 2 3 7\n4 5 6\n")
    (tmp_path / "truth").write_text("1 2 3\n4 5 6 8 9\n")
    words = ["score", str(tmp_path / "found"), str(tmp_path / "truth")]
    assert main(words) == 0
    printed = capsys.readouterr()
    assert "1 only in the found one, 2 only in the truth" in printed.err
    assert "McDaid" in printed.out and "over 9 vertices" in printed.out
    assert "1.0000" not in printed.out
    assert main([*words, "--restrict"]) == 0
    assert capsys.readouterr().out.count("1.0000") == 3


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["found"], "nothing to score against"),
        (["found", "missing"], "missing"),
        (["found", "empty"], "empty: no communities"),
        (["found", "other"], "share no vertex"),
        (["found", "--graph", "florentine"], "share no vertex"),
        (["found", "found", "--min-size", "9"], "9 or more members"),
        (["found", "found", "--min-size", "0"], "from 1 up"),
        (["found", "found", "--level", "0"], "only a result has levels"),
        (["found", "--graph", "karate", "--weights", "3"], "scores ignore weights"),
        (["-", "-"], "only one input"),
    ],
)
def test_bad_input(words, complaint, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in {"found": "1 2 3\n", "other": "a b c\n", "empty": "# nothing\n"}.items():
        (tmp_path / name).write_text(text)
    assert main(["score", *words]) == 2
    assert complaint in capsys.readouterr().err
