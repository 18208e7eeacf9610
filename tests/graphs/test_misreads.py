"""Small inputs in the shapes that other tools write, with the right value for each."""

import csv
import json
import runpy

import pytest

from docd_node.cli.main import main
from docd_node.errors import InputError
from tests.support import DATA, needs_data


def outcome(command, capsys):
    """The counts of vertices and edges, or the score; None for a refusal."""
    program, *words = command.split()
    if program == "python":
        try:
            runpy.run_path(words[0])
        except InputError:
            return None
        printed = capsys.readouterr().out.split()
        return " ".join(printed[:2]) if printed[1:] else f"nmi {float(printed[0]):g}"
    if main(words):
        return None
    data = json.loads(capsys.readouterr().out)
    if "nmi" in data:
        return f"nmi {data['nmi']:g}"
    return "{vertices} {edges}".format(**data["graph"])


@needs_data
@pytest.mark.parametrize("folder", ["misreads", "misreads-2"])
def test_each_is_read_rightly_or_may_be_refused(monkeypatch, capsys, folder):
    monkeypatch.chdir(DATA / folder)
    with open("expected.tsv") as file:
        _, *rows = csv.reader(file, delimiter="\t")
    assert rows
    for name, command, right, may_refuse in rows:
        assert outcome(command, capsys) in (right, None if may_refuse == "yes" else right), name
