import json
from pathlib import Path

import pytest

from tests.compat.releases import TODAY


@pytest.mark.parametrize("earlier", ["first_release", "second_release"])
def test_every_released_flag_name_and_argument_is_still_there(earlier, request):
    program = Path(__file__).with_name("surface.py")
    releases = (request.getfixturevalue(earlier), TODAY)
    then, now = (set(json.loads(release.python(program))) for release in releases)
    assert {"docd up --runtime netns", "docd_node.testing.Harness.kill takes number"} <= then
    assert sorted(then - now) == []
