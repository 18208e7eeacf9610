"""The timeline, in a real browser."""

from itertools import combinations

import pytest

from docd_node.cli.main import main
from docd_node.report import timeline
from tests.report.test_report import browser, find  # noqa: F401

ODD = "</script><img src=x onerror=alert(1)>"
LEFT, RIGHT = ["amy", "abe", "ann", ODD], ["bo", "bea", "ben", "bix", "bud", "bly"]
# Two groups are apart, together, and apart again. After a long pause one of them is back.
MEETINGS = [(t, group) for t in (0, 1, 4, 5) for group in (LEFT, RIGHT)]
MEETINGS += [(2, LEFT + RIGHT), (3, LEFT + RIGHT), (40, RIGHT)]


@pytest.fixture
def show(browser, tmp_path):  # noqa: F811
    """Opens a replay's page, which may raise no error and fetch nothing."""
    page = browser.new_page(viewport={"width": 1400, "height": 900}, offline=True)
    problems = []
    page.on("pageerror", problems.append)
    page.on("console", lambda message: problems.append(message.text))
    page.on("request", lambda r: r.url.endswith("report.html") or problems.append(r.url))

    def show(meetings=MEETINGS, every="1", window="1"):
        rows = (f'"{u}","{v}",{t}\n' for t, group in meetings for u, v in combinations(group, 2))
        (path := tmp_path / "rows.csv").write_text("source,target,t\n" + "".join(rows))
        flags = "--time", "t", "--every", every, "--window", window, "--out", str(tmp_path)
        assert main(["track", str(path), *flags]) == 0
        page.goto((tmp_path / "report.html").as_uri())
        return page

    yield show
    page.close()
    assert problems == []


def ids(page, selector):
    return page.eval_on_selector_all(selector, "all => all.map(e => Number(e.dataset.id))")


def test_a_merge_and_a_split_are_drawn_and_can_be_followed(show):
    page = show()
    assert ids(page, ".band") == [1, 2, 3, 4]
    assert (page.locator(".flow.link").count(), page.locator(".break").count()) == (2, 1)
    heights = [page.locator(f'[data-id="{c}"]').bounding_box()["height"] for c in (1, 4)]
    assert heights[0] < heights[1]

    page.locator('[data-id="2"]').click()
    assert (ids(page, ".band.lit"), ids(page, ".band.near")) == ([2], [1, 3])
    story = " ".join(page.inner_text("#panel").split())
    assert "3 · 10 members took in #1" in story and "5 · 6 members gave off #3" in story
    page.get_by_text("3 · 10 members").click()
    assert page.inner_text("#now") == "3 · 10 vertices and 45 edges"

    find(page, "onerror")
    assert page.inner_text("#panel h3").startswith(ODD) and not page.locator("img").count()
    assert ids(page, ".band.lit") == [1, 2, 3]
    assert page.locator("#trail .line").bounding_box()["width"] > 400
    page.keyboard.press("Escape")
    assert ids(page, ".band.lit") == []


def test_a_long_replay_is_thinned_and_says_so(show, monkeypatch):
    monkeypatch.setattr(timeline, "MAX_COLUMNS", 4)
    monkeypatch.setattr(timeline, "MAX_AT_ONCE", 1)
    page = show()
    assert ids(page, ".band") == [2, 4]
    assert "has 4 of the 8 steps" in page.inner_text("footer")
    assert "draws the 2 largest" in page.inner_text("footer")


@pytest.mark.parametrize(("window", "bands"), [("5", [1]), ("1", [])])
def test_one_step_or_none(show, window, bands):
    assert ids(show([(0, LEFT)], "5", window), ".band") == bands
