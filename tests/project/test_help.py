"""The examples under `--help` can be copied, and are commands that docd accepts."""

import re
import shlex

import pytest

from docd_node.cli.main import COMMANDS, build_parser, main


def examples_of(command, capsys):
    with pytest.raises(SystemExit) as stop:
        main([command, "--help"])
    assert stop.value.code == 0
    return capsys.readouterr().out.partition("\nexamples:\n")[2].splitlines()


@pytest.mark.parametrize("command", COMMANDS)
def test_every_example_is_accepted(command, capsys):
    script = re.sub(r"(^| )#.*", "", "\n".join(examples_of(command, capsys)))
    for step in re.split(r"\n| (?:&&|\||>) ", script.replace("\\\n", " ")):
        if step.strip().startswith("docd "):
            _, *words = shlex.split(step)
            assert build_parser(words[0]).parse_args(words).command == words[0]


def test_a_narrow_terminal_does_not_wrap_the_examples(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    lines = examples_of("up", capsys)
    assert max(map(len, lines)) > 40
    assert all(line.startswith("  docd up ") for line in lines)
