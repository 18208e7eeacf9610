"""HOST:PORT, with IPv6 addresses in brackets; or the URL of a daemon behind a proxy."""

import contextlib
import ipaddress
import re
from typing import NamedTuple

from docd_node.errors import InputError

_LABEL = r"[A-Za-z0-9_-]{1,63}"
_ADDRESS = re.compile(
    rf"(?:\[([0-9A-Fa-f:.]+(?:%[\w.-]+)?)\]|({_LABEL}(?:\.{_LABEL})*\.?)):([0-9]{{1,5}})"
)
_HTTPS = "https://"
_URL = re.compile(
    rf"{_HTTPS}(\[[^]/]*\]|[^:/]*)(:[^/]*)?((?:/(?!\.\.?(?:/|$))[\w.~-]+)*)/?", re.ASCII
)


def is_url(address: str) -> bool:
    return address.startswith(_HTTPS)


def url_of(address: str, route: str, tls: bool) -> str:
    """`tls` decides for an address that is only HOST:PORT."""
    scheme = "" if is_url(address) else _HTTPS if tls else "http://"
    return f"{scheme}{address}/{route}"


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        match = _ADDRESS.fullmatch(text)
        if not match or not 0 < int(match[3]) < 65536 or (match[1] and not _ip(match[1])):
            raise InputError(
                f"{text!r} is not an address: write HOST:PORT, such as 127.0.0.1:7400, "
                "node3.example.org:7400 or [::1]:7400"
            )
        return cls(match[1] or match[2], int(match[3]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        address = _ip(self.host)
        return address.is_loopback if address else self.host.lower() == "localhost"


class Url(NamedTuple):
    """Where a daemon behind a proxy is called."""

    proxy: Address
    path: str

    @classmethod
    def parse(cls, text: str) -> "Url":
        if match := _URL.fullmatch(text):
            with contextlib.suppress(InputError):
                return cls(Address.parse(match[1] + (match[2] or ":443")), match[3])
        raise InputError(
            f"{text!r} is not an address: write HOST:PORT or, for a daemon behind a proxy, "
            "https://HOST[:PORT][/PATH] with only letters, digits and ._~- in the path"
        )

    def __str__(self) -> str:
        return f"{_HTTPS}{str(self.proxy).removesuffix(':443')}{self.path}"


def _ip(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
