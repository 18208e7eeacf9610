"""A site with more vertices than a page or a piece of work holds."""

import json
from itertools import takewhile

import pytest

from docd_node.engines.bulk import run_bulk
from docd_node.graphs.model import Graph
from docd_node.links import sheet_page
from docd_node.methods import Method
from docd_node.node.reading_routes import MAX_PAGE
from docd_node.results.model import Result
from tests.service.sites import TOKEN, edges_in, events
from tests.support import docd

TRIANGLES = MAX_PAGE // 3 + 10
EDGES = [(3 * t + i, 3 * t + (i + 1) % 3, 1 + i) for t in range(TRIANGLES) for i in range(3)]


@pytest.mark.slow
def test_every_way_of_reading_it_gives_the_central_result(new_site, tmp_path):
    graph = Graph.from_edges([e[:2] for e in EDGES], weights=[e[2] for e in EDGES])
    central, site = run_bulk(graph, Method("mdl2")), new_site(EDGES).start()
    assert site.get("status?wait=60")["settled"]
    (tmp_path / "token").write_text(TOKEN)
    done = docd("collect", str(site.address), "--token-file", tmp_path / "token", "--json")
    assert Result.from_json(json.loads(done.stdout)) == central

    page = site.get("result?limit=1200&ids=text&nonsense=1")
    assert (page["next"], page["ignored"]) == ("1199", ["nonsense"])
    assert [own["id"] for own in page["vertices"]] == [str(v) for v in range(1200)]
    assert page["vertices"][-1]["weights"] == [3, 2]
    assert site.get("result?after=text")["vertices"] == []
    with site.request("GET", "result?sheet=1") as response:
        body = response.read()
    assert sheet_page.decode(body)[0]["next"] == MAX_PAGE - 1 and len(body) < 200 * MAX_PAGE

    listed = site.get("communities?limit=10000")
    assert listed["settled"]
    assert [each["members"] for each in listed["communities"]] == central.communities
    assert f"docd_communities {len(central.heads)}.0" in site.get("metrics")
    assert len(edges_in(site.get("edges"))[1]) == len(EDGES)
    with site.request("GET", "events") as response:
        told = takewhile(lambda event: event[0] != "ready", events(response))
        assert {data["id"]: data["communities"] for _, data in told} == central.memberships
