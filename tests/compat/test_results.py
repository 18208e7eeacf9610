"""mdl2's results are fixed. Its engines share their constants, so only stored values show that."""

import json
from pathlib import Path

import pytest

import docd_node
from docd_node.algorithm.mdl import constants as mdl
from docd_node.algorithm.mdl2 import constants as mdl2
from tests.compat.digests import CASES, digests

FIXTURES = Path(__file__).with_name("fixtures")


@pytest.mark.parametrize("engine", ["sim", "bulk"])
@pytest.mark.parametrize("name", CASES)
def test_every_level_is_as_released(name, engine):
    assert digests(name, engine) == json.loads((FIXTURES / "mdl2-digests.json").read_text())[name]


def test_so_are_the_constants_whose_smallest_change_those_graphs_do_not_show():
    assert (mdl2.RATE_BITS, mdl2.FRAGMENT_BORDER_PERCENT, mdl2.ANY_AFFINITY) == (20, 40, -(2**62))
    assert (mdl.SURPLUS_BITS, mdl.SURROUNDINGS) == (20, 80)


def test_a_released_result_with_levels_opens_whole():
    file = FIXTURES / "mdl2-karate.json"
    stored, loaded = json.loads(file.read_text()), docd_node.load(file)
    fresh = docd_node.detect("karate", "mdl2")
    for result in (loaded, fresh):
        today = json.loads(json.dumps(result.to_json()))
        assert {key: today.get(key) for key in stored} == stored
    assert len(loaded.levels) == 4 and loaded.levels == fresh.levels
