"""The one secret from which a deployment's keys and tokens follow. No daemon ever holds it.

Keys are derived rather than drawn, so writing a deployment again, or after an interruption, gives
every link the key that it had.
"""

import hashlib
import hmac
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from docd_node.config import settings
from docd_node.config.secrets import new_secret
from docd_node.errors import InputError
from docd_node.protocol.ids import VertexId, in_order

KEYRING_FILE = "keyring"
KEYRING_VERSION = 1
AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE = TLS_FILES = ("ca.pem", "tls.crt", "tls.key")


@dataclass
class Keyring:
    seed: str = field(default_factory=new_secret, repr=False)
    authority: str = ""
    certificates: dict[str, list[str]] = field(default_factory=dict, repr=False)
    """For each vertex's safe name: its host, its certificate and the private key."""
    authority_key: str = field(default="", repr=False)
    """Signs the certificates of hosts that join later. The first release did not store it."""

    @classmethod
    def read(cls, file: Path) -> "Keyring":
        try:
            stored = json.loads(file.read_bytes())
            version = stored["version"]
            if version == KEYRING_VERSION:
                issued = stored["certificates"].items()
                certificates = {name: [str(a), str(b), str(c)] for name, (a, b, c) in issued}
                seed, key = settings.secret(stored["seed"]), str(stored.get("authority_key", ""))
                return cls(seed, str(stored["authority"]), certificates, key)
        except OSError as error:
            raise InputError(f"{file}: {error.strerror}") from None
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise InputError(f"{file} is damaged: restore it, or pass --new-keys") from None
        raise InputError(f"{file}: version {version!r}; this release reads {KEYRING_VERSION}")

    def to_json(self) -> str:
        head = {"note": "Written by docd. Keep it secret.", "version": KEYRING_VERSION}
        return json.dumps({**head, **vars(self)}, indent=1) + "\n"

    def link_key(self, u: VertexId, v: VertexId) -> str:
        return self._derive("link", *in_order((u, v)))

    def token(self, vertex: VertexId) -> str:
        return self._derive("token", vertex)

    def certify(self, hosts: Mapping[str, str]) -> bool:
        """Issue a certificate for each name whose host has none.

        Returns whether the existing ones had to be replaced, for want of the authority's key.
        """
        new = {n: host for n, host in hosts.items() if self.certificates.get(n, [""])[0] != host}
        if not new:
            return False
        # Not in the image, and not needed there.
        from docd_node.config.certificates import Authority

        replaced = bool(self.certificates) and not self.authority_key
        if not self.authority_key:
            self.certificates, new = {}, dict(hosts)
        try:
            stored = (self.authority, self.authority_key) if self.authority_key else None
            authority = Authority(stored)
        except (ValueError, TypeError):
            raise InputError("the keyring is damaged: restore it, or pass --new-keys") from None
        self.authority, self.authority_key = authority.certificate, authority.private_key
        self.certificates |= {name: [host, *authority.issue([host])] for name, host in new.items()}
        return replaced

    def vertex_secrets(
        self, vertex: VertexId, name: str, neighbours: Iterable[VertexId], tls: bool
    ) -> tuple[dict[str, Any], dict[str, str]]:
        """All that one vertex may know: settings, and the files beside them that they name."""
        own: dict[str, Any] = {"token": self.token(vertex)}
        own["keys"] = {u: self.link_key(vertex, u) for u in neighbours}
        if not tls:
            return own, {}
        if name not in self.certificates:
            raise InputError(f"the keyring has no certificate for {name}")
        own |= {"tls_cert": CERTIFICATE_FILE, "tls_key": KEY_FILE, "tls_ca": AUTHORITY_FILE}
        _, certificate, key = self.certificates[name]
        return own, {CERTIFICATE_FILE: certificate, KEY_FILE: key, AUTHORITY_FILE: self.authority}

    def _derive(self, *purpose: VertexId) -> str:
        return hmac.new(self.seed.encode(), json.dumps(purpose).encode(), "sha256").hexdigest()


def fingerprint(*texts: str) -> str:
    """A short hash of the texts. A new one makes Compose or Kubernetes replace a container."""
    return hashlib.sha256(json.dumps(texts).encode()).hexdigest()[:16]
