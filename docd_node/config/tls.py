"""TLS contexts. One authority vouches for servers and for peers."""

import contextlib
import ssl
from pathlib import Path

from docd_node.errors import InputError

_INVALID_PURPOSE = 26
"""OpenSSL's X509_V_ERR_INVALID_PURPOSE."""


def tls_context(
    authority: Path, certificate: Path | None = None, key: Path | None = None, server: bool = False
) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER if server else ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    if server:
        # Probes and the collector have no certificate; the link routes insist on one.
        context.verify_mode = ssl.CERT_OPTIONAL
    try:
        context.load_verify_locations(authority)
    except OSError as error:
        raise InputError(f"cannot load the TLS authority {authority}: {error}") from None
    if certificate:
        try:
            context.load_cert_chain(certificate, key, password="")
        except OSError as error:
            raise InputError(f"cannot load {certificate} with key {key}: {error}") from None
    return context


def serves_for_dialling(authority: Path, certificate: Path | None, key: Path | None) -> bool:
    """Whether the certificate's key usage lets a client show it.

    A peer that refuses it just hangs up, so the daemon finds out by shaking hands with itself.
    """
    client_side = tls_context(authority, certificate, key)
    client_side.check_hostname, client_side.verify_mode = False, ssl.CERT_NONE
    there, back = ssl.MemoryBIO(), ssl.MemoryBIO()
    client = client_side.wrap_bio(back, there)
    server = tls_context(authority, certificate, key, server=True).wrap_bio(there, back, True)
    try:
        for end in (client, server) * 3:
            with contextlib.suppress(ssl.SSLWantReadError):
                end.do_handshake()
    except ssl.SSLError as error:
        return getattr(error, "verify_code", None) != _INVALID_PURPOSE
    return True
