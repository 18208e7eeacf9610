"""The report, in a real browser."""

import re
import shutil

import networkx as nx
import pytest

import docd_node
from docd_node.cli.main import main
from docd_node.engines.sim import run_vertices
from docd_node.graphs.read.load import load_graph
from docd_node.methods import Method
from docd_node.report import page_data
from tests.support import expected_cover, needs_data

QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
QUIET += ["--disable-background-networking", "--disable-component-update"]
ORANGE = "#ffa02e"


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("chromium is not on PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a graph's report. The page may raise no error, and fetch nothing."""
    page = browser.new_page(viewport={"width": 1400, "height": 900}, offline=True)
    problems = []
    page.on("pageerror", problems.append)
    page.on("console", lambda message: problems.append(message.text))
    page.on("request", lambda r: r.url.endswith("report.html") or problems.append(r.url))

    def show(graph, *flags):
        if isinstance(graph, str):
            assert main(["report", graph, "--out", str(tmp_path), *flags]) == 0
        else:
            docd_node.save(docd_node.detect(graph, engine="sim"), tmp_path / "report.html", graph)
        page.goto((tmp_path / "report.html").as_uri())
        return page

    yield show
    page.close()
    assert problems == []


def words(page, selector):
    return page.eval_on_selector_all(
        selector, "all => all.map(e => [...e.querySelectorAll('button')].map(b => b.textContent))"
    )


def fills(page):
    return page.eval_on_selector_all("#marks > *", "all => all.map(e => e.getAttribute('fill'))")


def find(page, text):
    page.fill("#search", text)
    page.press("#search", "Enter")


@pytest.mark.parametrize("method", ["docd", "mdl"])
def test_each_vertex_shows_the_parents_and_overlaps_that_it_found_itself(method, show):
    page = show("karate", "--method", method)
    for outcome in run_vertices(load_graph("karate").adjacency(), Method(method)):
        page.dispatch_event(f'#marks > [data-i="{outcome.id}"]', "click")
        places = [[p.community, *([] if p.parent is None else [p.parent])] for p in outcome.places]
        groups = [[*group.communities, *group.vertices] for group in outcome.groups]
        assert words(page, ".memberships .row") == [list(map(str, row)) for row in places]
        assert words(page, ".overlaps .group") == [list(map(str, row)) for row in groups]


def test_overlapped_vertices_are_orange_and_shapes_alone_tell_communities_apart(show):
    page = show("karate")
    result = docd_node.detect("karate")
    assert [v for v, fill in enumerate(fills(page)) if fill == ORANGE] == result.overlapped_vertices
    shapes = page.eval_on_selector_all("#marks > *", "all => all.map(e => e.getAttribute('d'))")
    kinds = [heads[0] if len(heads) == 1 else "many" for heads in result.memberships.values()]
    assert len({*zip(shapes, kinds, strict=True)}) == len({*shapes}) == len({*kinds})
    text = page.inner_text(".costs").split()
    assert all(
        f"{n:,}" in text for n in (*result.rounds.values(), *result.messages_by_stage.values())
    )


def test_names_stay_text(show):
    names = ["</script><b>x", "<!--<script>", "<img src=x>", '"><i>', "$data", "__proto__", 2**70]
    graph = nx.relabel_nodes(
        nx.karate_club_graph(), dict(zip([7, 0, 1, 2, 3, 4, 8], names, strict=True))
    )
    graph.name = "</title><b>y"
    page = show(graph)
    assert page.inner_text("h1") == graph.name
    for name in map(str, names):
        find(page, name)
        assert page.inner_text("#panel h3 bdi") == name
        assert page.locator("#labels text").get_by_text(name, exact=True).count() == 1
    for step in range(int(page.get_attribute("#slider", "max"))):
        page.fill("#slider", str(step))
    assert page.locator("img, b:not(#caption > b:first-child), i:not(.bar > i)").count() == 0


@needs_data
def test_the_slider_replays_heads_wave_moves_and_merges(show):
    page = show("karate")
    final = fills(page)
    seen, captions = {}, []
    for step in range(int(page.get_attribute("#slider", "max")) + 1):
        page.fill("#slider", str(step))
        captions.append(page.inner_text("#caption"))
        if stage := re.match(r"Round \d+, (\w+)", captions[-1]):
            orange = {v for v, fill in enumerate(fills(page)) if fill == ORANGE}
            seen[stage[1]] = (page.locator("#hulls > *").count(), orange)
    for stage in ("formation", "movement", "merging"):
        cover = expected_cover("karate", stage=stage).values()
        overlapped = {v for v in range(34) if sum(v in members for members in cover) > 1}
        assert seen[stage] == (len(cover), overlapped)
    assert "15 vertices become heads" in captions[1] and "join communities" in captions[2]
    assert any(re.search(r"merging: head \d+ joins community", text) for text in captions)
    assert fills(page) == final


def test_play_advances_and_a_click_returns_to_the_result(show):
    page = show("karate")
    page.click("#play")
    page.locator("#caption", has_text="formation").wait_for()
    page.click('#marks > [data-i="2"]')
    assert page.inner_text("#caption").startswith("Result") and page.inner_text("#play") == "Replay"
    assert page.inner_text("#panel h3 bdi") == "2"


def test_search_table_and_zoom(show):
    page = show("les-miserables")
    page.fill("#search", "thénard")
    assert words(page, "#panel .chips") == [["Thenardier", "MmeThenardier"]]
    assert page.locator("#marks > .lit").count() == 2
    sizes = sorted(map(len, docd_node.detect("les-miserables").communities))
    column = page.locator("#communities td:nth-child(2)")
    assert list(map(int, column.all_inner_texts())) == sizes[::-1]
    page.click("#communities th:nth-child(2) button")
    assert list(map(int, column.all_inner_texts())) == sizes
    column.last.click()
    assert page.locator("#marks > .lit").count() == sizes[-1]
    whole = page.get_attribute("#picture", "viewBox")
    page.click("#zoom-in")
    assert page.get_attribute("#picture", "viewBox") != whole
    page.click("#zoom-fit")
    assert page.get_attribute("#picture", "viewBox") == whole


def test_a_large_graph_gets_a_map_whose_vertices_can_still_be_found(show):
    page = show(nx.ring_of_cliques(110, 5))
    assert page.locator("#marks > *").count() == 110
    page.click('#marks > [data-i="3"]')
    assert "5 members" in page.inner_text("#panel")
    assert page.locator(".tree path[transform]").count() == 5
    find(page, "549")
    assert page.inner_text("#panel h3 bdi") == "549"
    assert page.locator("#marks > .lit").count() == 1
    page.fill("#slider", "1")
    assert "110 vertices become heads" in page.inner_text("#caption")


def test_a_huge_graph_lists_its_largest_communities(show, monkeypatch):
    monkeypatch.setattr(page_data, "MAX_EDGES", 10)
    page = show("karate", "--view", "map")
    find(page, "8")
    assert "Community 8" in page.inner_text("#panel") and "18 members" in page.inner_text("#panel")
    assert page.is_hidden("#replay")


def test_a_saved_result_is_drawn_as_it_is(show, tmp_path):
    docd_node.save(docd_node.detect("karate", "docd-literal"), tmp_path / "run")
    page = show("karate", "--result", str(tmp_path / "run"))
    assert page.locator("#hulls > *").count() == 15
    assert page.is_visible("#replay")


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["florentine", "--result", "run"], "another graph"),
        (["karate", "--result", "run", "--method", "mdl"], "--method does nothing"),
        (["karate", "--result", "run/communities.txt"], "not JSON"),
        (["karate", "--out", "picture.png"], ".html or .svg"),
        (["karate", "--svg", "--out", "page.html"], "end in .svg"),
    ],
)
def test_bad_input(flags, complaint, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    docd_node.save(docd_node.detect("karate"), "run")
    assert main(["report", *flags]) == 2
    assert complaint in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
