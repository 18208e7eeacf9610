"""TLS contexts. One authority vouches for servers and for peers."""

import ssl
from pathlib import Path

from docd_node.errors import InputError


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
