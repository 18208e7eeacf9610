"""Sites behind a real nginx that ends TLS, and a page in a real browser that follows one."""

import http.client
import re
import shutil
import socket
import ssl
import subprocess
from contextlib import suppress
from itertools import combinations

import networkx as nx
import pytest

import docd_node
from docd_node.config.certificates import Authority
from tests.service.sites import KEY, READ_TOKEN, TOKEN, Site, events
from tests.support import ROOT, docd, wait_until

NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
pytestmark = pytest.mark.skipif(not NGINX, reason="needs nginx")

PAGE = (ROOT / "docs" / "applications.md").read_text(encoding="utf-8")
BARE = "location /docd/ { proxy_pass http://127.0.0.1:7400/; }"
(MANUALS,) = re.findall(r"```nginx\n(.*?)```", PAGE, re.S)
CONFIG = """
daemon off; master_process off; pid nginx.pid; error_log error.log;
events {{}}
http {{
    access_log off;
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
    uwsgi_temp_path temp; scgi_temp_path temp;
    server {{
        listen {address} ssl reuseport; ssl_certificate own.crt; ssl_certificate_key own.key;
        root .;
        {location}
    }}
}}
"""


class Proxied(Site):
    """Its callers know only the proxy."""

    def connect(self):
        trust = ssl.create_default_context(cafile=self.settings["proxy_ca"])
        return http.client.HTTPSConnection(self.proxy, timeout=90, context=trust)

    def request(self, verb, route, *arguments, **options):
        return super().request(verb, f"docd/{route}", *arguments, **options)


@pytest.fixture
def behind_nginx(new_site, ports, tmp_path):
    authority, running = Authority(), []
    (tmp_path / "ca.pem").write_text(authority.certificate)

    def make(location, edges, name="acme", other=None, **settings):
        if other:
            url = f"https://{ports(f'before {other}')}/docd"
            settings |= {"peers": {other: url}, "keys": {other: KEY}}
        site = new_site(edges, name, Proxied, proxy_ca=tmp_path / "ca.pem", **settings)
        address = ports(f"before {name}")
        site.proxy = str(address)
        for file, text in zip(("own.crt", "own.key"), authority.issue([address.host]), strict=True):
            (site.folder / file).write_text(text)
        location = location.replace("127.0.0.1:7400", str(site.address))
        (site.folder / "nginx.conf").write_text(CONFIG.format(address=address, location=location))
        command = [NGINX, "-p", f"{site.folder}/", "-c", "nginx.conf", "-e", "error.log"]
        running.append(nginx := subprocess.Popen(command))

        def listens():
            assert nginx.poll() is None
            with socket.socket() as probe:
                return probe.connect_ex(address[:2]) == 0

        wait_until(listens)
        return site.start()

    yield make
    for nginx in running:
        nginx.kill()
        nginx.wait()


class Application:
    """It keeps each vertex's communities from the stream, and reconnects when that breaks."""

    def __init__(self, site):
        self.site, self.view, self._events = site, {}, iter(())

    def follow_until(self, expected):
        while self.view != expected:
            name, data = None, None
            with suppress(http.client.HTTPException, OSError):
                name, data = next(self._events, (None, None))
            if name is None:
                self._events = events(
                    self.site.request("GET", "events?version=2", token=READ_TOKEN)
                )
            elif name == "reset":
                self.view = {}
            elif name == "membership":
                self.view[data["id"]] = data["communities"]
                self.view = {v: heads for v, heads in self.view.items() if heads}


@pytest.mark.parametrize(
    ("location", "transport"), [(BARE, "post"), (MANUALS, "websocket")], ids=["bare", "manual"]
)
def test_an_application_writes_reads_and_subscribes_across_a_kill(
    behind_nginx, location, transport
):
    own, theirs = list(combinations("abcd", 2)), list(combinations("wxyz", 2))
    acme = behind_nginx(location, [("d", "w", 1, "bolt")], other="bolt", read_token=READ_TOKEN)
    bolt = behind_nginx(location, [*theirs, ("w", "d", 1, "acme")], "bolt", "acme")
    graph, application = nx.Graph([("d", "w"), *theirs]), Application(acme)

    def change(add=(), remove=()):
        graph.remove_nodes_from(remove)
        graph.add_edges_from(add)
        return acme.patch(add, [(v,) for v in remove])["batch"]

    def check(batch):
        page = acme.get(f"result?batch={batch}")["vertices"]
        around = {v: sorted(graph[v]) for v in graph if v < "w"}
        assert {each["id"]: each["neighbours"] for each in page} == around
        central = docd_node.detect(graph, "mdl2")
        application.follow_until({v: central.memberships[v] for v in around})
        return central

    check(change(own))
    batch = change([("e", "b"), ("e", "c")], remove="a")
    acme.kill()
    assert acme.call("GET", "status")[0] == 502
    acme.start()
    check(batch)
    central = check(change([("f", "e")]))
    wait_until(lambda: acme.get("status")["links"][0]["transport"] == transport)

    (acme.folder / "token").write_text(TOKEN)
    urls = [f"https://{site.proxy}/docd/" for site in (acme, bolt)]
    access = ("--tls-ca", acme.settings["proxy_ca"], "--token-file", acme.folder / "token")
    assert docd("collect", *urls, *access, "--export", "lines").stdout.splitlines() == [
        " ".join(members) for members in central.communities
    ]


def long_border(name, other):
    """Its list alone is over nginx's default limit of 1 MiB for a request."""
    pairs = ((u, v) for u in range(15) for v in range(15))
    return [(f"{name[0] * 3000}{u}", f"{other[0] * 3000}{v}", 1, other) for u, v in pairs]


def test_a_large_batch_passes_nginxs_default_limit(behind_nginx):
    for name, other in (("acme", "bolt"), ("bolt", "acme")):
        site = behind_nginx(BARE, long_border(name, other), name, other, method="mdl")
    wait_until(lambda: site.get("status")["round"] > 1)


def test_a_proxy_that_refuses_even_a_chunk_is_named(behind_nginx):
    strict = BARE.replace("{", "{ client_max_body_size 8k;")
    for name, other in (("acme", "bolt"), ("bolt", "acme")):
        site = behind_nginx(strict, long_border(name, other)[:9], name, other, method="mdl")
    assert "client_max_body_size" in wait_until(lambda: site.get("status")["links"][0]["problem"])


def test_a_page_of_an_allowed_origin_follows_the_stream(behind_nginx, new_site):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium")
    ids = [str(10**18 + v) for v in range(4)]
    allowed, other = (behind_nginx("", (), name) for name in ("allowed", "other"))
    origins = [f"https://{allowed.proxy}/"]
    site = behind_nginx(MANUALS, combinations(ids, 2), read_token=READ_TOKEN, allow_origins=origins)
    (script,) = re.findall(r"```js\n(.*?)```", PAGE, re.S)
    script = script.replace("acme.example.org", site.proxy).replace("READ-TOKEN", READ_TOKEN)
    flags = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=flags)

        def visit(server):
            (server.folder / "index.html").write_text(f"<script>{script}</script>")
            page = browser.new_page(ignore_https_errors=True)
            page.goto(f"https://{server.proxy}/")
            return page

        def shows(page, vertices):
            wanted = [[v, [vertices[0]]] for v in vertices]
            condition = "wanted => `${[...communitiesOf].sort()}` == `${wanted}`"
            page.wait_for_function(condition, arg=wanted, timeout=60_000)

        page = visit(allowed)
        shows(page, ids)
        fetch = """([url, token]) =>
            fetch(url, {headers: {Authorization: `Bearer ${token}`}})
                .then(r => r.status, () => 0)"""
        asked = [f"https://{site.proxy}/docd/communities", READ_TOKEN]
        assert page.evaluate(fetch, asked) == 200
        # The vertex goes while the page is cut off, and the proxy answers 502 meanwhile.
        site.kill()
        site.write_edges(combinations(ids[1:], 2))
        refusals = site.folder / "error.log"
        wait_until(lambda: "Connection refused" in refusals.read_text())
        site.start()
        shows(page, ids[1:])
        stranger = visit(other)
        assert stranger.evaluate(fetch, asked) == 0
        assert stranger.evaluate("communitiesOf.size") == 0
        browser.close()
