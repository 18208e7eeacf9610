import json
from pathlib import Path

from tests.compat.releases import TODAY


def test_every_released_flag_name_and_argument_is_still_there(first_release):
    program = Path(__file__).with_name("surface.py")
    then, now = (set(json.loads(release.python(program))) for release in (first_release, TODAY))
    assert {"docd up --runtime netns", "docd_node.testing.Harness.kill takes number"} <= then
    assert sorted(then - now) == []
