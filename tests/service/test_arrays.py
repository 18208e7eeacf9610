"""Which protocol a site speaks, and what it does while it has no kernels."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from http.client import HTTPException
from itertools import count

import pytest

import docd_node
from tests.service.sites import KEY
from tests.support import BOW_TIE, wait_until

pytestmark = pytest.mark.parametrize("site_protocol", [None])


def communities(site, route="communities?wait=60"):
    return [each["members"] for each in site.get(route)["communities"]]


def test_a_lone_site_uses_arrays_until_it_gets_a_link_and_loses_nothing(new_site):
    acme = new_site(BOW_TIE[1:]).start()
    batch = acme.patch(add=BOW_TIE[:1])["batch"]
    alone = communities(acme, f"communities?batch={batch}")
    assert acme.get("status")["site_protocol"] == 2
    assert alone == docd_node.detect(BOW_TIE, "mdl2").communities
    bolt = new_site([(7, 6, 1, "acme")], "bolt", peers={"acme": acme.address}, keys={"acme": KEY})
    link = {"id": "bolt", "address": str(bolt.start().address), "key": KEY}
    assert acme.call("PUT", "links", link)[1]["site_protocol"] == 1
    assert communities(acme, "communities") == alone
    acme.patch(add=[(6, 7, 1, "bolt")])
    for _ in range(2):
        wait_until(lambda: 7 in acme.get("result?vertex=6&wait=60")["vertices"][0]["neighbours"])
        assert len(acme.edges()) == len(BOW_TIE) + 1
        assert acme.restart().get("status")["site_protocol"] == 1


def test_a_site_keeps_its_changes_and_its_answers_when_it_changes_protocol(new_site):
    site = new_site(BOW_TIE[1:], site_protocol=1).start()
    site.patch(add=BOW_TIE[:1])
    expected = site.get("result?wait=60")["vertices"]
    for protocol in (2, 1):
        site.process.terminate()
        assert site.process.wait() == 0
        site.settings["site_protocol"] = protocol
        assert site.start().get("result")["vertices"] == expected
        assert site.get("result?wait=60")["vertices"] == expected


def test_without_numba_a_lone_site_runs_and_the_second_protocol_is_refused(
    new_site, tmp_path, monkeypatch
):
    (tmp_path / "numba.py").write_text("raise ImportError('no numba here')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    site = new_site(BOW_TIE).start()
    assert site.get("status?wait=60")["site_protocol"] == 1
    site.kill()
    assert "needs numba, which does not load (ImportError: no numba" in site.refusal(
        "--site-protocol=2"
    )


@pytest.mark.skipif(not shutil.which("prlimit"), reason="needs prlimit")
@pytest.mark.parametrize(("mib", "protocol"), [(260, 1), (1200, 2)])
def test_a_lone_site_loads_numba_only_if_its_limit_has_room(new_site, mib, protocol):
    site = new_site(BOW_TIE).start(before=["prlimit", f"--as={mib * 2**20}"])
    status = site.get("status?wait=60")
    assert (status["settled"], status["site_protocol"]) == (True, protocol)


def test_it_answers_takes_changes_and_stops_while_it_compiles(new_site, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "empty"))
    site = new_site(BOW_TIE).start()
    wait_until(lambda: list((tmp_path / "empty").rglob("*.nbc")))
    assert site.get("health") == {"status": "ok"}
    assert site.patch(add=[(0, 9)])["stage"] == "starting"
    site.process.terminate()
    assert site.process.wait() == 0 and "Traceback" not in site.log
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    assert "0-9" in site.start().edges()


def test_no_confirmed_change_is_lost_when_requests_share_writes_and_the_site_is_killed(new_site):
    site = new_site(peers={"bolt": None}, keys={"bolt": KEY}, site_protocol=1).start()
    confirmed = set()

    def keep_adding(client):
        with suppress(OSError, HTTPException):
            for number in count():
                site.patch(add=[(client, number)])
                confirmed.add(f"{number}-{client}")

    with ThreadPoolExecutor(8) as clients:
        running = [clients.submit(keep_adding, name) for name in "abcdefgh"]
        wait_until(lambda: len(confirmed) > 300 or any(each.done() for each in running))
        site.kill()
    assert [each.result() for each in running] and len(confirmed) > 300
    assert confirmed <= site.start().edges()
