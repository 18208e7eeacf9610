"""SIGHUP, and certificates that are not what a link needs."""

import datetime
import http.client
import signal
import ssl

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from docd_node.config.certificates import Authority
from tests.service.sites import KEY, READ_TOKEN, TOKEN, Site, events
from tests.support import wait_until

TLS = {"tls_ca": "ca.pem", "tls_cert": "own.crt", "tls_key": "own.key"}


class TlsSite(Site):
    def certify(self, authority, pair=None):
        texts = (authority.certificate, *(pair or authority.issue(["127.0.0.1"])))
        for name, text in zip(TLS.values(), texts, strict=True):
            (self.folder / name).write_text(text)
        self.authority = authority
        return self

    def connect(self):
        trust = ssl.create_default_context(cadata=self.authority.certificate)
        return http.client.HTTPSConnection(str(self.address), timeout=90, context=trust)


def hang_up(site, expected):
    before = site.log.count(expected)
    site.write_settings()
    site.process.send_signal(signal.SIGHUP)
    wait_until(lambda: site.log.count(expected) > before)


def test_tokens_are_reloaded_or_else_nothing_is(new_site):
    site = new_site([("a", "b")], read_token=READ_TOKEN).start()
    with site.request("GET", "events", token=READ_TOKEN) as stream:
        site.settings |= {"token": "a-new-token-to-write", "read_token": "short"}
        hang_up(site, "nothing was reloaded")
        assert "read_token" in site.get("status")["warnings"][0]
        site.settings |= {"read_token": "a-new-token-to-read", "seed": 4}
        hang_up(site, "it takes a restart to change seed")
        list(events(stream))
    tokens = (TOKEN, READ_TOKEN, "a-new-token-to-write", "a-new-token-to-read")
    assert [site.call("GET", "status", token=t)[0] for t in tokens] == [401, 401, 200, 200]


def linked(new_site, ports, name, other, address):
    edges = [(name[0], other[0], 1, other)]
    return new_site(edges, name, TlsSite, peers={other: address}, keys={other: KEY}, **TLS)


def test_certificates_and_the_authority_are_reloaded_for_calls_both_ways(new_site, ports):
    old, new = Authority(), Authority()
    acme = linked(new_site, ports, "acme", "bolt", ports("bolt")).certify(old).start()
    bolt = linked(new_site, ports, "bolt", "acme", None).certify(old).start()
    assert acme.get("status?wait=60")["settled"]
    for site in (acme, bolt):
        hang_up(site.certify(new), "reloaded the tokens")
    acme.patch([("a", "x")])
    bolt.restart()
    wait_until(lambda: bolt.get("status")["settled"] and acme.get("status")["settled"])
    acme.authority = old
    with pytest.raises(ssl.SSLCertVerificationError):
        acme.get("status")


def for_servers_only(authority):
    pem, key = authority.issue(["127.0.0.1"])
    usual = x509.load_pem_x509_certificate(pem.encode())
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(1)
    builder = x509.CertificateBuilder(usual.issuer, usual.subject, usual.public_key(), 7)
    builder = builder.not_valid_before(now - day).not_valid_after(now + day)
    for each in usual.extensions:
        usage = x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.SERVER_AUTH])
        builder = builder.add_extension(
            usage if each.oid == usage.oid else each.value, each.critical
        )
    made = builder.sign(authority._key, hashes.SHA256())
    return made.public_bytes(serialization.Encoding.PEM).decode(), key


def test_a_certificate_without_client_auth_is_named_as_the_cause(new_site, ports):
    authority = Authority()
    bolt = linked(new_site, ports, "bolt", "acme", None).certify(authority).start()
    acme = linked(new_site, ports, "acme", "bolt", ports("bolt"))
    acme.certify(authority, for_servers_only(authority)).start()
    assert "own.crt lacks the extended key usage clientAuth" in acme.get("status")["warnings"][0]
    assert "clientAuth" in wait_until(lambda: acme.get("status")["links"][0]["trouble"])
    assert bolt.get("status")["warnings"] == []
