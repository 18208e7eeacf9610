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
from docd_node.report import notebook, page_data
from tests.results.levelled import of_resolutions, two_groups_of_five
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

    def show(graph, *flags, html=None):
        if html:
            (tmp_path / "report.html").write_text(f"<meta charset=utf-8>{html}", encoding="utf-8")
        elif isinstance(graph, str):
            assert main(["report", graph, "--out", str(tmp_path), *flags]) == 0
        else:
            docd_node.save(docd_node.detect(graph, engine="sim"), tmp_path / "report.html", graph)
        page.goto((tmp_path / "report.html").as_uri())
        return page

    yield show
    page.close()
    assert problems == []


def words(page, selector):
    """The buttons in each element: a vertex's name, or a community's head."""
    each = "[...e.querySelectorAll('button')].map(b => b.dataset.head ?? b.textContent)"
    return page.eval_on_selector_all(selector, f"all => all.map(e => {each})")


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
    assert "Head: 8" in page.inner_text("#panel") and "18 members" in page.inner_text("#panel")
    find(page, "32")
    assert page.inner_text("#panel h3 bdi") == "33, 32"
    assert page.is_hidden("#replay")


def test_a_saved_result_is_drawn_as_it_is(show, tmp_path):
    docd_node.save(docd_node.detect("karate", "docd-literal"), tmp_path / "run")
    page = show("karate", "--result", str(tmp_path / "run"))
    assert page.locator("#hulls > *").count() == 15
    assert page.is_visible("#replay")


def test_communities_are_named_after_their_best_connected_members(show, tmp_path):
    graph, page = nx.les_miserables_graph(), show("les-miserables", "--method", "mdl")
    result = docd_node.detect(graph, "mdl")
    expected = {}
    for head, members in zip(result.heads, result.communities, strict=True):
        inside = graph.subgraph(members).degree
        expected[head] = ", ".join(sorted(members, key=lambda v: (-inside[v], v))[:2])
    links = page.locator("#communities .link").all()
    assert {link.get_attribute("data-head"): link.inner_text() for link in links} == expected
    assert main(["report", "les-miserables", "--method", "mdl", "--svg", "-o", str(tmp_path)]) == 0
    assert all(name in (tmp_path / "communities.svg").read_text() for name in expected.values())
    vertex = result.overlapped_vertices[0]
    find(page, vertex)
    rows = result.to_frame().query("vertex == @vertex")
    shown = re.findall(r"strength (\S+)", page.inner_text(".memberships"))
    assert list(map(float, shown)) == pytest.approx(list(rows.strength), abs=0.006)


@pytest.fixture(scope="module")
def levelled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("levelled")
    docd_node.save(result := of_resolutions("les-miserables"), folder)
    return result, str(folder)


@pytest.mark.parametrize("view", ["graph", "map", "map without members"])
def test_each_community_leads_to_its_parent_and_children(view, levelled, show, monkeypatch):
    result, folder = levelled
    if "without" in view:
        monkeypatch.setattr(page_data, "MAX_EDGES", 10)
    page = show("les-miserables", "--result", folder, "--view", view.split()[0], "--level", "0")
    fine, middle, coarse = result.levels
    assert page.inner_text("[aria-pressed=true]") == f"Level 0: {len(fine.heads)} communities"
    page.click("#levels button:has-text('Level 1')")
    assert page.locator("#marks > *").count() == (77 if view == "graph" else len(middle.heads))
    for head, parent in zip(middle.heads, middle.parents, strict=True):
        page.dispatch_event(f'#communities .link[data-head="{head}"]', "click")
        children = [h for h, p in zip(fine.heads, fine.parents, strict=True) if p == head]
        assert words(page, ".parent") == [[parent]]
        assert sorted(row[0] for row in words(page, ".children .row")) == children
    page.click(".parent .link")
    assert f"Head: {parent}" in page.inner_text("#panel") and not words(page, ".parent")
    assert page.inner_text(".tiles dd") == str(len(coarse.heads))
    page.click(f'.children .link[data-head="{head}"]')
    assert f"Head: {head}" in page.inner_text("#panel")
    assert page.inner_text("[aria-pressed=true]").startswith("Level 1")


def test_a_change_of_level_keeps_the_places_and_the_chosen_vertex(levelled, show):
    result, folder = levelled
    page = show("les-miserables", "--result", folder)
    places = "all => all.map(e => e.getAttribute('transform'))"
    before = page.eval_on_selector_all("#marks > *", places)
    find(page, "Valjean")
    for n in (0, 2, 1):
        page.click(f"#levels button:has-text('Level {n}')")
        level = result.at_level(n)
        assert [row[0] for row in words(page, ".memberships .row")] == level.memberships["Valjean"]
        assert fills(page).count(ORANGE) == len(level.overlapped_vertices)
        assert page.eval_on_selector_all("#marks > *", places) == before
        assert page.is_visible("#replay") == (n == result.level)


@pytest.mark.parametrize("view", ["graph", "map"])
def test_level_auto_says_where_each_community_is_from(view, show):
    result = docd_node.detect("les-miserables", "mdl2", level="auto")
    page = show("les-miserables", "--method", "mdl2", "--view", view)
    page.click("#levels button:has-text('Auto')")
    assert page.inner_text("[aria-pressed=true]") == f"Auto: {len(result.heads)} communities"
    for head, level in zip(result.heads, result.community_levels, strict=True):
        link = f'#communities .link[data-head="{head}"]'
        assert page.inner_text(f"tr:has({link.split()[1]}) td:nth-child(6)") == str(level)
        page.dispatch_event(link, "click")
        assert f"Chosen from level {level}" in page.text_content("#panel")
    page.click(".origin .link")
    assert page.inner_text("[aria-pressed=true]").startswith(f"Level {level}")
    assert f"Head: {head}" in page.inner_text("#panel")


def test_a_notice_goes_with_its_level(show, tmp_path):
    nx.write_weighted_edgelist(two_groups_of_five(), path := tmp_path / "five.edges")
    page = show(str(path), "--weights=3", "--method=mdl2", "--level=auto")
    assert page.locator(".notice").count() == 0
    page.click("#levels button:has-text('Level 1')")
    assert page.inner_text(".notice").startswith("One community holds nearly all")
    page.click("#levels button:has-text('Auto')")
    assert page.locator(".notice").count() == 0


def test_a_notebook_shows_the_report_in_a_frame_that_cannot_reach_it(show):
    name = '"></iframe><b>&amp;'
    graph = nx.relabel_nodes(nx.karate_club_graph(), {33: name})
    page = show(None, html=docd_node.show(docd_node.detect(graph), graph)._repr_html_())
    frame = page.frames[1]
    frame.locator("#communities td").first.wait_for()
    find(frame, name)
    assert frame.inner_text("#panel h3 bdi") == name
    assert page.locator("body > *").count() == 1
    assert frame.evaluate("window.origin") == "null"


def test_a_notebook_gets_less_of_a_report_that_is_too_large(monkeypatch):
    graph = nx.ring_of_cliques(4, 25)
    result = docd_node.detect(graph)
    pieces = [docd_node.show(result, graph)._repr_html_()]
    for _ in range(2):
        monkeypatch.setattr(notebook, "MAX_BYTES", len(pieces[-1]) - 1)
        pieces.append(docd_node.show(result, graph)._repr_html_())
        assert len(pieces[-1]) < len(pieces[-2])
    assert ["&quot;members&quot;:" in piece for piece in pieces] == [True, False, False]
    assert "Map of communities" in pieces[1] and "docd_node.save" in pieces[2]


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["florentine", "--result", "run"], "another graph"),
        (["karate", "--result", "run", "--method", "mdl"], "--method does nothing"),
        (["karate", "--result", "run/communities.txt"], "not JSON"),
        (["karate", "--level", "0"], "--level does nothing with method docd"),
        (["karate", "--result", "run", "--level", "0"], "docd has no levels"),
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
