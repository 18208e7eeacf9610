"""Edge lists, CSV, adjacency lists and matrices, as people and programs write them."""

import random

import networkx as nx
import numpy as np
import pytest

from docd_node.errors import InputError
from docd_node.graphs.read.listing import number_distinct
from docd_node.graphs.read.load import load_graph

PATH = "1~2|2~3"
KITE = "1~2|1~3|2~3|3~4"
NAMES = "Ann~Bob|Bob~Cy"
SPACED = "Ann Lee~Bob|Bob~Cy Young"

# Name: the file, the graph, and a piece of the notes ("" for no note at all).
CASES = {
    "plain": ("1 2\n2 3\n", PATH, ""),
    "stray spaces": ("  1   2 \n\n\t2\t 3\t", PATH, ""),
    "tabs and spaces": ("1\t2\n2 3\n", PATH, ""),
    "tab then space": ("1\t2 0.5\n2\t3 1\n", PATH, "dropped weights"),
    "aligned by tabs": ("Ann\t\tBob\nBob\t\t\tCy\n", NAMES, ""),
    "comments": ("# a\n% b\n// c\n#d e f\n1 2 # g\n2 3 #h\n", PATH, ""),
    "comment after csv": ("1,2 # g\n2,3\n", PATH, ""),
    "comment after tsv": ("Ann\tBob\t# g\nBob\tCy\n", NAMES, ""),
    "comment after two tabs": ("Ann\tBob\t\t# g\nBob\tCy\n", NAMES, ""),
    "quoted hash": ('a\t"# b"\n', "# b~a", ""),
    "edge commented out": ("1 2\n#1 3\n2 3\n", PATH, "skipped 1 comment"),
    "lone vertices": ("9\n1 2\n2 3\nx\n", PATH + "|9|x", "not; kept it"),
    "one vertex": ("5\n", "5", ""),
    "loops and repeats": ("0 0\n1 2\n2 1\n1 2\n", "1~2|0", "1 self-loop, 2 repeated"),
    "text is not a number": ("007 7\n+7 7\n-0 0\n", "0~-0|7~+7|7~007", "kept it as a name"),
    "one float is a name": ("1 1.0\n1 2\n", "1~2|1~1.0", ""),
    "wide ids": (f"{2**70} -4\n", f"-4~{2**70}", ""),
    "mixed ids": ("a b\n1 2\n", "1~2|a~b", ""),
    "letters": ("a b\nc d\nu v\n", "a~b|c~d|u~v", ""),
    "hash in a name": ("C# F#\nF# a#b\n", "C#~F#|F#~a#b", ""),
    "hashtags": ("#a #b\n#b #c\n# note\n", "#a~#b|#b~#c", "as names"),
    "hashtags in csv": ("Source,Target\n#a,Bob\nBob,Cy\n", "#a~Bob|Bob~Cy", "as names"),
    "quoted": ('"Ann Lee" Bob\nBob "Cy Young"\n', SPACED, ""),
    "single quotes": ("'Ann Lee' 'Bob'\n'Bob' 'Cy Young'\n", SPACED, ""),
    "apostrophes": ("O'Neil d'Arc\n", "O'Neil~d'Arc", ""),
    "markup in a name": ("</script><b>x y\n", "</script><b>x~y", ""),
    "addresses": ("10.0.0.1:80 fe80::1\n", "10.0.0.1:80~fe80::1", ""),
    "urls": ("http://a/#x http://b/?a=1,2\nc d\ne f\n", "c~d|e~f|http://a/#x~http://b/?a=1,2", ""),
    "ideographic space": ("甲\u3000乙\n", "乙~甲", ""),
    "tsv with spaces": ("Ann Lee\tBob\nBob\tCy Young\nDi Ross\n", SPACED + "|Di Ross", "lone"),
    "tsv with commas": ("Lee, A\tRay, B\n", "Lee, A~Ray, B", ""),
    "tsv with a nickname": ('"Al" Y\tBob\n', '"Al" Y~Bob', ""),
    "csv": ("Ann Lee,Bob\nBob , Cy Young\n", SPACED, ""),
    "csv quotes": ('"Lee, A" , "Ray ""B"""\n', 'Lee, A~Ray "B"', ""),
    "backslash quotes": ('"a \\"b\\"","c"\n', 'a "b"~c', ""),
    "excel text formula": ('="007",="7"\n', "7~007", ""),
    "line break in a cell": ('from,to,why\n1,2,"a\n# b"\n2,3,c\n', PATH, ""),
    "empty cells": ("Source,Target\n1,2\n,\n2,3,,\n8,\n,9\n", PATH + "|8|9", ""),
    "margin": (",,\n,from,to\n,1,2\n,2,3\n", PATH, ""),
    "semicolons": ("Source;Target;Weight\n1;2;0,5\n2;3;1,5\n", PATH, "dropped weights"),
    "semicolons, no header": ("1;2;0,5\n2;3;1,5\n", PATH, "dropped weights"),
    "semicolons and names": ("Lee, A;Ray, B\n", "Lee, A~Ray, B", ""),
    "decimal commas": ("1 2 0,5\n2 3 1,5\n", PATH, "dropped weights"),
    "sep line": ("sep=;\na,b;c\n", "a,b~c", ""),
    "markdown": ("| from | to |\n|---|---|\n| 1 | 2 |\n| 2 | 3 |\n", PATH, ""),
    "psql": (" src | dst\n-----+-----\n 1 | 2\n 2 | 3\n(2 rows)\n", PATH, ""),
    "fenced": ("```csv\n1,2\n2,3\n```\n", PATH, ""),
    "from to": ("from to\n1 2\n2 3\n", PATH, ""),
    "u v": ("u v\n1 2\n2 3\n", PATH, ""),
    "node1 node2": ("node1,node2\n1,2\n2,3\n", PATH, ""),
    "node1 node2 over names": ("node1 node2\nAnn Bob\nBob Cy\n", NAMES, "for a header"),
    "node1 is a vertex": ("node1 node2\nnode3 node4\n", "node1~node2|node3~node4", ""),
    "source is a vertex": ("source a\na target\n", "a~source|a~target", ""),
    "from is a word": ("a b\nfrom to\nb from\n", "a~b|b~from|from~to", ""),
    "spaced header": ("Source Node Target Node\n1 2\n2 3\n", PATH, "for a header"),
    "upper case": ("SOURCE_ID,TARGET_ID\nAnn,Bob\nBob,Cy\n", NAMES, ""),
    "neo4j": (":START_ID,role,:END_ID\nAnn,x,Bob\nBob,y,Cy\n", NAMES, "for a header"),
    "other order": ("Id,Weight,Target,Source\n7,1,1,2\n8,1,2,3\n", PATH, "dropped weights"),
    "times are no ends": ("start,end,from,to\n5,6,1,2\n7,8,2,3\n", PATH, ""),
    "times beside a pair": ("user1,user2,start,end\n1,2,5,6\n2,3,7,8\n", PATH, ""),
    "gephi type": ("Source,Target,Type\n1,2,Directed\n2,3,Directed\n", PATH, "dropped direction"),
    "unknown header": ("foo,bar\n1,2\n2,3\n", PATH, "for a header"),
    "unknown header, names": ("Person,Knows\nAnn,Bob\nBob,Cy\n", NAMES, "for a header"),
    "header over weights": ("foo bar baz\nAnn Bob 1\nBob Cy 2\n", NAMES, "for a header"),
    "doubtful header": (
        "p q\na b\nb c\nc d\nd a\n",
        "a~b|a~d|b~c|c~d|p~q",
        "for an edge (--header",
    ),
    "codes are no header": (
        "CDK1,CDK2\nRB1,MYC\nMYC,MAX\nMAX,RB1\nMAX,ATM\n",
        "ATM~MAX|CDK1~CDK2|MAX~MYC|MAX~RB1|MYC~RB1",
        "",
    ),
    "words above codes": (
        "tf,bound\nRB1,MYC\nMYC,MAX\nMAX,RB1\nMAX,ATM\n",
        "ATM~MAX|MAX~MYC|MAX~RB1|MYC~RB1",
        "for a header",
    ),
    "R default names": ("V1,V2\nAnn,Bob\nBob,Cy\n", NAMES, "for a header"),
    "pandas without names": ("0,1\nAnn,Bob\nBob,Cy\n", NAMES, "for a header"),
    "longer names": ("payment_id,sender_iban,receiver_iban\n7,1,2\n8,2,3\n", PATH, ""),
    "stations": ("start_time,end_time,start_stop,end_stop\n5,6,1,2\n7,8,2,3\n", PATH, ""),
    "kinds beside ends": ("from_type,to_type,from_id,to_id\na,b,1,2\na,b,2,3\n", PATH, ""),
    "neo4j, all in one": (
        "_id,name,_start,_end\n1,a,,\n9,b,,\n,,1,2\n,,2,3\n",
        PATH + "|9",
        "for a header",
    ),
    "ends by shared names": (
        "case,who,whom\nx7,Ann,Bob\nx8,Bob,Cy\nx9,Bob,Ann\nx6,Cy,Bob\n",
        NAMES,
        "'who' and 'whom'",
    ),
    "a vertex's own id": ("id,boss,pay\n1,2,900\n2,3,800\n", PATH, "'id' and 'boss'"),
    "relation between numbers": ("1 knows 2\n2 likes 3\n", PATH, "columns 1 and 3"),
    "pandas numbers its columns": ("0,1,2\n1,2,0.5\n2,3,1.5\n", PATH, "'0' and '1'"),
    "index read back in": ("Unnamed: 0,0,1\n0,Ann,Bob\n1,Bob,Cy\n", NAMES, "'0' and '1'"),
    "lone first edge": (
        "Di,Ed,3\nAnn,Bob,1\nBob,Cy,2\nCy,Bob,1\nBob,Ann,1\n",
        NAMES + "|Di~Ed",
        "columns 1 and 2",
    ),
    "no-break space": ("Ann Lee,Bob\nBob,Cy Young\nAnn\xa0Lee,\n", SPACED, ""),
    "0,1 may be an edge": ("0,1\n1,2\n", "0~1|1~2", "for an edge (--header"),
    "0,1 twice": ("0,1\n0,1\n1,2\n2,3\n3,4\n", "0~1|1~2|2~3|3~4", "for a header"),
    "0,1 is a lone edge": ("0,1\n2,3\n3,4\n", "0~1|2~3|3~4", "for an edge (--header"),
    "a kind named like a column": (
        "person,friend,kind\nAnn,Bob,friend\nBob,Cy,work\n",
        NAMES,
        "for a header",
    ),
    "id1 above ida": ("id1,id2\nida,bob\nbob,cy\n", "bob~cy|bob~ida", "for a header"),
    "user1 above user_1": ("user1,user2,n\nuser_1,user_2,4\n", "user_1~user_2", "for a header"),
    "first of a series": (
        "A\tB\nC\tD\nD\tE\nE\tC\nE\tF\n",
        "A~B|C~D|C~E|D~E|E~F",
        "for an edge (--header",
    ),
    "fraction in the middle": ("1 0.5 2\n2 1.5 3\n", PATH, "columns 1 and 3"),
    "leading date": ("date,foo,bar\n2020-01-01,1,2\n2020-01-02,2,3\n", PATH, "'foo' and 'bar'"),
    "date, no header": ("2020-01-01,Ann,Bob\n2020-01-02,Bob,Cy\n", NAMES, "columns 2 and 3"),
    "commented header": ("# time src dst\n9 1 2\n9 2 3\n", PATH, ""),
    "title": ("My network\n\nSource,Target\nAnn,Bob\nBob,Cy\n", NAMES, "above the header"),
    "title of two cells": ("Year:,2\nfrom,to\n1,2\n2,3\n", PATH, "above the header"),
    "title over numbers": ("Calls from May to June\n1 2\n2 3\n", PATH, "for a header"),
    "title, unknown header": ("Calls\nPerson,Friend\nAnn,Bob\nBob,Cy\n", NAMES, "above the"),
    "two header rows": ("Who,Details\nnode1,node2\nAnn,Bob\nBob,Cy\n", NAMES, "above the"),
    "joined files": ("\ufefffrom,to\n1,2\n\ufefffrom,to\n2,3\n", PATH, "1 repeat of the header"),
    "totals": ("from,to,weight\n1,2,1\n2,3,1\nTotal,,2\n", PATH, "totals"),
    "pandas index": (",foo,bar\n0,Ann,Bob\n1,Bob,Cy\n", NAMES, "'foo' and 'bar'"),
    "pandas default names": (",0,1\n0,1,2\n1,2,3\n2,1,3\n3,3,4\n", KITE, "'0' and '1'"),
    "pandas floats": ("source,target\n1,2.0\n2,3.0\n9,\n", PATH + "|9", "whole numbers"),
    "numpy savetxt": ("1.0000000e+00 2.0000000e+00\n2.0000000e+00 3.0000000e+00\n", PATH, "whole"),
    "R row names": ('"from" "to"\n"1" 5 6\n"2" 6 7\n', "5~6|6~7", ""),
    "R NA": ("from,to\n1,2\n2,3\n8,NA\n9,NA\n", PATH + "|8|9", "an empty cell"),
    "R 1e+05": ("1 1e+05\n100000 2\n", "1~100000|2~100000", "whole numbers"),
    "NA is a country": ("NA,ZA\nZA,BW\n", "BW~ZA|NA~ZA", "kept 'NA'"),
    "look alike": ("Bob Ann\nbob Ann\n", "Ann~Bob|Ann~bob", "look alike"),
    "networkx data": ("1 2 {'weight': 1, 'c': 'x'}\n2 3 {}\n", PATH, "dropped weights"),
    "networkx grid": ("(0, 0) (0, 1) {}\n", "(0, 0)~(0, 1)", ""),
    "python pairs": ("('Ann Lee', 'Bob'),\n('Bob', 'Cy Young')\n", SPACED, ""),
    "weights": ("1 2 3\n2 3 1\n1 3 2\n3 4 1\n", KITE, "--format adjlist"),
    "weighted triangle": ("1 2 1\n2 3 1\n3 1 1\n", "1~2|1~3|2~3", "columns 1 and 2"),
    "some weights": ("1 2 0.5\n2 3\n", PATH, "dropped weights"),
    "zero weights": ("1 2 0\n2 3 -1\n", PATH, "zero or negative"),
    "weight and time": ("1 2 1 1500000000\n2 3 1 1500000009\n", PATH, "columns 1 and 2"),
    "edge labels": ("1 2 old friend\n2 3 foe\n", PATH, "columns 1 and 2"),
    "dashes": ("Ann -- Bob\nBob -- Cy\n", NAMES, "columns 1 and 3"),
    "triples": ("Ann knows Bob\nBob knows Cy\n", NAMES, "columns 1 and 3"),
    "arrows": ("Ann Lee -> Bob\nBob -> Cy Young\n", SPACED, ""),
    "counts first": ("5 7\n1 2\n1 3\n2 3\n3 4\n2 1\n3 1\n4 3\n", KITE + "|5", "the counts"),
    "matrix market counts": ("4 4 2\n1 2\n2 3\n", PATH + "|4", "the counts"),
    "could be counts": ("3 2\n1 2\n1 3\n", "1~2|1~3|2~3", "for an edge (--header"),
    "no counts above lone vertices": ("3 2\n0\n1\n", "2~3|0|1", ""),
    "v1 v2 beside v0": ("v1 v2\nv0\n", "v1~v2|v0", ""),
    "users and movies": ("userId,movieId\n1,2\n2,3\n", PATH, "numbered apart"),
    "a stray full stop": ("Ann Bob\nBob. Cy\n", "Ann~Bob|Bob.~Cy", "look alike"),
    "snap cut short": ("# Nodes: 3 Edges: 9\n1\t2\n2\t3\n", PATH, "cut short"),
    "konect": ("% asym posweighted\n% 2 4 4\n1 2 5\n2 3 1\n", PATH + "|4", "direction, weights"),
    "konect two-mode": ("% bip unweighted\n1 1\n1 2\n", "c1~r1|c2~r1", "two-mode"),
    "adjacency": ("1 2 3\n2 3\n3 4\n4\n", KITE, "its neighbours"),
    "adjacency both ways": ("1 2 3\n2 1 3\n3 1 2 4\n4 3\n", KITE, "its neighbours"),
    "regular adjacency": ("1 2 4\n2 1 3\n3 2 4\n4 1 3\n", "1~2|1~4|2~3|3~4", "its neighbours"),
    "adjacency of names": ("a,b,c\nb,c\nc\n", "a~b|a~c|b~c", "its neighbours"),
    "adjacency with colons": ("1: 2 3\n2: [3]\n3: 4, 1\n4:\n", KITE, "its neighbours"),
    "column of neighbours": ('node,neighbors\n1,"2,3"\n3,2 4\n', KITE, "for a header"),
    "matrix": ("0 1 0\n1 0 1\n0 1 0\n", "0~1|1~2", "adjacency matrix"),
    "named matrix": (",Ann,Bob,Cy\nAnn,0,2,\nBob,2,,1\nCy,0,1,0\n", NAMES, "dropped weights"),
    "numbered matrix": (",1,2,3\n1,0,1,0\n2,0,0,1\n3,0,0,0\n", PATH, "dropped direction"),
    "tabbed matrix": ("\t1\t2\t3\n1\t0\t1\t0\n2\t1\t0\t1\n3\t0\t1\t0\n", PATH, "matrix"),
    "matrix, top names": ("Ann,Bob,Cy\n0,1,0\n1,0,1\n0,1,0\n", NAMES, "matrix"),
    "R matrix": (
        'Ann.Lee Bob Cy.Young\n"Ann Lee" 0 1 0\nBob 1 0 1\n"Cy Young" 0 1 0\n',
        SPACED,
        "matrix",
    ),
    "incidence": (",e,f,g\nAnn,1,0,0\nBob,1,0,1\n", "Ann~e|Bob~e|Bob~g|f", "two-mode"),
}


@pytest.mark.parametrize("case", CASES)
def test_is_read_with_no_option(read, case):
    content, shape, note = CASES[case]
    found = read(content)
    assert found.shape == shape
    assert note in found.notes if note else not found.notes


@pytest.mark.parametrize(
    ("content", "options", "shape"),
    [
        ("1 2 3\n", {"format": "adjlist"}, "1~2|1~3"),
        ("1 2 3 4\n2 3\n", {"format": "edgelist"}, PATH),
        ("0 2\n2 0\n", {"format": "matrix"}, "0~1"),
        ("a pp b c\nd\n", {"format": "sif"}, "a~b|a~c|d"),
        ("a b,c\n", {"format": "csv"}, "a b~c"),
        ("9 1 2\n8 2 3\n", {"columns": (2, 3)}, PATH),
        ("Title\nx,Boss,y,Worker\n9,1,9,2\n", {"columns": ("boss", "Worker")}, "1~2"),
        ("source target\n1 2\n", {"header": False}, "1~2|source~target"),
        ("p q\na b\n", {"header": True}, "a~b"),
        ("3 2\n1 2\n1 3\n", {"header": True}, "1~2|1~3"),
        ("1:2\n2:3\n", {"delimiter": ":"}, PATH),
        ("a,b c\n", {"delimiter": "space"}, "a,b~c"),
    ],
)
def test_options_settle_it(read, content, options, shape):
    assert read(content, **options).shape == shape


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", r":1: no vertices"),
        ("# only this\n", r":1: no vertices"),
        ("Source,Target\n", r":1: .*below the header"),
        ("1 2\n1 3\n3 4 5 6\n", r":3: 4 fields where other lines have 2.*--format adjlist"),
        ("1 2\n2 3 foo bar\n", r":2: 4 fields"),
        ("Ann Bob\nAnn Lee Cy\n", r":2: 3 fields.*quotes"),
        ("source,target,weight\nLee, Ann,Bob,3\n", r":2: 4 fields where the header has 3"),
        ('a,b\n"c,d\ne,f\n', r":2: a quote is not closed"),
        ('a b\n"c d\n', r":2: a quote is not closed"),
        ("1,2\n2,3\n3 4\n", r":3: .*another delimiter"),
        ("1 2\n2 3\n4 1\n3,4\n", r":4: .*another delimiter"),
        ("a,b\n1.23457E+17,5\n", r":2: a spreadsheet has rounded"),
        (f"1 2\n2 {'9' * 5000}\n", r":2: a vertex id has 1 to 4000"),
        ("Id,Label,Age\n1,Ann,30\n2,Bob,40\n", r":1: this is a table of vertices"),
        (",a,b,c\na,0,1,0\nb,1,0,?\nc,0,1,0\n", r":3: in this matrix, '\?' is not a number"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\nTotal,1,2,1\n", r":5: .*'Total' has no column"),
        ("0 1 0 1 1\n1 0 1 0 0\n0 1 0 0 0\n1 0 0 0 0\n", r"looks like a matrix"),
        ("Lord,Vassal\nAnn,Bob\nBob,Cy\nCy,Di\nDi,Ann\n", r"give --header or --no-header"),
        ("9000 1 2\n9020 2 3\n9020 3 1\n9040 3 4\n", r"give --columns 2,3 \('1' to '2'\) or --col"),
        ("SUID,interaction,name\n7,pp,a (pp) b\n8,pp,b (pp) c\n", r"cannot tell which columns"),
        ("from_bank,to_bank,from_iban,to_iban\na,a,1,2\na,b,2,3\n", r"--columns from_iban,to_iban"),
        ("Ann Lee E1\nBob Ray E1\nBob Ray E2\n", r"cannot tell .* \"quotes\""),
        ("Ann Lee Bob {}\n", r":1: over two fields before the attributes"),
        ("0 1 2 3 4 5\n1 2 3 4 5 0\n", r"2 rows of 6 numbers"),
        ("0 1 2\n2 0 1\n1 2 0\n", r"give --format matrix or --format edgelist"),
        ("source,weight\na,1\nb,2\nc,1\n", r"an edge needs two"),
        ("1 1 2\n2 2 3\n3 3 4\n4 4 5\n", r"--columns 2,3"),
        ("0,1\n5,6\n6,7\n", r"'0,1', may be a header or an edge"),
        (
            "0,1\n" + "".join(f"{i * 7 % 11},{i * 5 % 13}\n" for i in range(1, 12)),
            "may be a header",
        ),
        ("0,1,2\n" + "".join(f"{i},{i + 1},{1990 + i}\n" for i in range(1, 12)), "may be a header"),
        ("a -> b -> c\n", r":1: a chain"),
        ("This is no graph.\nThis is a letter to you.\nYours, Ann\n", r"fields where"),
    ],
)
def test_malformed_tables_name_the_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ("a", "nope")}, "no column 'nope' among 'a', 'b'"),
        ({"columns": (0, 1)}, "numbered from 1 to 2"),
        ({"columns": (1, 1)}, "two different columns"),
        ({"delimiter": "ab"}, "one character"),
        ({"format": "xls"}, "unknown format"),
        ({"format": "matrix", "header": False}, "not a matrix"),
        ({"encoding": "nope"}, "unknown encoding"),
    ],
)
def test_wrong_options(read, options, message):
    with pytest.raises(InputError, match=message):
        read("a,b\n1,2\n2,3\n4,5\n", **options)


@pytest.mark.parametrize("extra", ["", "weight", "neighbours"])
def test_small_integer_graphs_are_never_taken_for_something_else(read, extra):
    for seed in range(150):
        chance = random.Random(seed)
        graph = nx.gnp_random_graph(chance.randint(4, 10), chance.uniform(0.2, 0.8), seed)
        rows = [chance.sample(e, 2) + [chance.randint(1, 5)] * bool(extra) for e in graph.edges]
        rows += [[v] for v in nx.isolates(graph)]
        if extra == "neighbours":
            rows = [[v, *graph[v]] for v in graph]
        chance.shuffle(rows)
        delimiter = chance.choice(" \t,;")
        text = "".join(delimiter.join(map(str, row)) + "\n" for row in rows)
        assert read(text).graph.adjacency() == {v: sorted(graph[v]) for v in graph}, text


MOVED = ["{time} {u} {v}", "{time}\t{u}\t{v}\t3A\t3B", "{i},{u},{v}", "{late},{u},{v}"]
MOVED += ["e{i},{u},{v}", "{u} likes {v}", "when,who,whom\n{late},{u},{v}"]
MOVED += ["room,who,whom\n{few},{u},{v}", "{u} {few} {v}", "{few},{u},{v}", "{u},{late},{v}"]
TRAILING = ["{u} {v} {few}", "{u} {v} {many}", "{u},{v},{few},{late}", "p,q,r\n{u},{v},{few}"]
TRAILING += ["{u},{v},{kind}", "{u},{v},{i}", "{u} {v} {time}", "{u},{v},1", "{u},{v},2020"]


def check_ends(read, form, edges):
    """Ends in the first two columns must be read. Others may be refused, but never mistaken."""
    header, _, row = form.rpartition("\n")
    chance = random.Random(0)
    rows = (
        row.format(
            u=u,
            v=v,
            i=i,
            time=31220 + i // 3 * 20,
            late=chance.randrange(10**9, 2 * 10**9),
            few=chance.randint(1, 9),
            many=chance.randint(1, 100),
            kind=chance.choice(["road", "rail"]),
        )
        for i, (u, v) in enumerate(edges)
    )
    try:
        found = read("\n".join([header, *rows])).graph
    except InputError as error:
        assert form not in TRAILING and "give --columns" in str(error)
    else:
        assert set(map(frozenset, found.edges())) == set(map(frozenset, edges))


@pytest.mark.parametrize("form", MOVED + TRAILING)
def test_other_columns_of_numbers_are_never_taken_for_an_end(read, form):
    for graph in nx.karate_club_graph(), nx.gnm_random_graph(700, 2500, 1), nx.complete_graph(70):
        check_ends(read, form, list(graph.edges))


@pytest.mark.parametrize("form", TRAILING)
def test_stars_paths_and_repeated_edges_are_ordinary(read, form):
    chance, karate = random.Random(0), list(nx.karate_club_graph().edges)
    for graph in nx.star_graph(1100), nx.path_graph(50), nx.complete_bipartite_graph(6, 9):
        check_ends(read, form, list(graph.edges))
    check_ends(read, form, [(leaf, 0) for leaf in range(1, 41)])
    check_ends(read, form, [("hub", f"leaf{i}") for i in range(40)])
    check_ends(read, form, chance.choices(karate, k=400))


@pytest.mark.parametrize(
    "form", ["{u},{kind},{v}", "{kind},{u},{v}", "{u} {few} {v}", "{few} {u} {v}", "{u},{late},{v}"]
)
def test_a_star_with_a_column_before_or_between_its_ends(read, form):
    for names in range(41), [f"p{i}" for i in range(41)]:
        check_ends(read, form, [(names[0], leaf) for leaf in names[1:]])
        check_ends(read, form, [(leaf, names[0]) for leaf in names[1:]])


@pytest.mark.parametrize(
    "neighbours",
    [
        {"a": ["x", "y"], "b": ["y", "z"]},
        {"a": {1: 1, 2: 1}, "b": {1: 2, 2: 3}},
        {0: {2: 1, 3: 1}, 1: {2: 1, 3: 1}},
        {word: ["the"] for word in ("nodes", "data", *"abcdef")},
    ],
)
def test_a_dict_of_neighbours_is_not_taken_for_a_table(neighbours):
    edges = {frozenset((u, v)) for u in neighbours for v in neighbours[u]}
    assert set(map(frozenset, load_graph(neighbours).edges())) == edges


def test_names_that_share_a_hash_stay_apart():
    class Clashing(str):
        def __hash__(self):
            return 7

    firsts, positions = number_distinct(np.array(list(map(Clashing, "abacbc")), dtype=object))
    assert (firsts.tolist(), positions.tolist()) == ([0, 1, 3], [0, 1, 0, 2, 1, 2])
