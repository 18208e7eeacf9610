"""Calling daemons' operator routes, and the file that lists daemons with their tokens."""

import json
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any, NamedTuple, Self
from urllib.parse import urlencode

import aiohttp

from docd_node.config import settings
from docd_node.config.address import Address, Url, url_of
from docd_node.config.tls import tls_context
from docd_node.errors import InputError, RunError
from docd_node.links import sheet_page
from docd_node.protocol.documents import FORMAT_VERSION, KEEP_ALIVE_S, Document, printable
from docd_node.protocol.ids import VertexId, show_id
from docd_node.protocol.shapes import Refusal

REQUEST_TIMEOUT_S = 10.0


class Target(NamedTuple):
    """A daemon to call: its address and, where they are known, its id and its token."""

    address: Address | Url
    id: VertexId | None = None
    token: str | None = None
    kind: str = "daemon"
    """`vertex` or `site`, once that is known."""

    def __str__(self) -> str:
        return str(self.address) if self.id is None else f"{self.kind} {show_id(self.id)}"


def kind_of(document: Document) -> str:
    return "site" if document.get("site") else "vertex"


class Unreachable(RunError):
    """A daemon did not answer, or cannot serve the request just now. Trying again may work."""


class Roster(NamedTuple):
    """A collector's configuration file: `[daemons]`, `[tokens]`, and `token` and `tls_ca`."""

    targets: list[Target]
    tls_ca: Path | None = None
    token: str | None = None
    """The token for daemons that have none under `[tokens]`."""

    @classmethod
    def read(cls, files: list[Path]) -> "Roster":
        parsers: Mapping[str, Any] = {
            "daemons": settings.by_peer(settings.remote_address),
            "tokens": settings.by_peer(settings.secret),
            "token": settings.secret,
            "tls_ca": settings.path,
        }
        values = settings.merge(settings.from_file(file, parsers) for file in files)
        tokens = values.get("tokens", {})
        targets = [Target(at, v, tokens.get(v)) for v, at in values.get("daemons", {}).items()]
        return cls(targets, values.get("tls_ca"), values.get("token"))

    def to_toml(self) -> str:
        shared = {"tls_ca": self.tls_ca, "token": self.token}
        return settings.to_toml(
            {
                **{name: value for name, value in shared.items() if value},
                "daemons": {target.id: target.address for target in self.targets},
                "tokens": {target.id: target.token for target in self.targets if target.token},
            }
        )


class Client:
    def __init__(
        self, tls_ca: Path | None = None, socket_factory: aiohttp.SocketFactoryType | None = None
    ) -> None:
        tls = tls_ca and tls_context(tls_ca)
        self._tls = tls is not None
        self._kind: str | None = None
        connector = aiohttp.TCPConnector(
            limit=0, use_dns_cache=False, ssl=tls or True, socket_factory=socket_factory
        )
        self._session = aiohttp.ClientSession(connector=connector, auto_decompress=False)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        await self._session.close()

    def named(self, target: Target) -> Target:
        """Sites and vertex daemons do not mix, so any answer says what the silent ones are."""
        return target._replace(kind=self._kind or target.kind)

    async def status(self, target: Target, wait: float = 0) -> Document:
        return await self.call(target, "GET", "status", wait=wait)

    async def result(self, target: Target, **query: VertexId) -> Document:
        return await self.call(target, "GET", f"result?{urlencode(query)}".rstrip("?"))

    async def events(self, target: Target) -> AsyncIterator[tuple[str, Document]]:
        """The name and data of each event, until the daemon is Unreachable."""
        # This also checks the token, the format and who is there.
        await self.status(target)
        timeout = aiohttp.ClientTimeout(sock_connect=REQUEST_TIMEOUT_S, sock_read=3 * KEEP_ALIVE_S)
        async with self._request(target, "GET", "events", timeout=timeout) as response:
            if response.status == 404:
                raise InputError(f"{target} has no stream of events; upgrade docd-node there")
            if response.status != 200:
                raise Unreachable(f"{target}: {printable(await response.text(errors='replace'))}")
            name, rest = "", b""
            async for chunk in response.content.iter_any():
                *lines, rest = (rest + chunk).split(b"\n")
                for field, _, value in (line.partition(b": ") for line in lines):
                    if field == b"event":
                        name = value.decode(errors="replace")
                    elif field == b"data":
                        yield name, json.loads(value)
        raise Unreachable(f"{target} has stopped")

    async def call(
        self, target: Target, verb: str, route: str, order: object = None, wait: float = 0
    ) -> Document:
        status, body = await self.fetch(target, verb, route, order, wait)
        target = self.named(target)
        try:
            document = _document_in(body)
        except Refusal as error:
            raise InputError(f"{target} gave a result that makes no sense: {error}") from None
        except (ValueError, RecursionError):
            document = None
        said = document.get("error") if isinstance(document, dict) else None
        cause = printable(str(said or body.decode(errors="replace")))
        if status >= 500:
            raise Unreachable(f"{target}: {cause}")
        if status == 401 or (status != 200 and said):
            raise InputError(f"{target}: {cause}")
        if status != 200 or not isinstance(document, dict) or "format_version" not in document:
            raise InputError(f"what listens on {target.address} is not a docd daemon")
        if document["format_version"] != FORMAT_VERSION:
            raise InputError(f"{target} answers in a later format; upgrade docd-node here")
        if target.id is not None and document["id"] != target.id:
            found = f"{kind_of(document)} {show_id(document['id'])}"
            raise InputError(f"{target.address} is {found}, not {target}")
        self._kind = kind_of(document)
        return document

    async def fetch(
        self, target: Target, verb: str, route: str, order: object = None, wait: float = 0
    ) -> tuple[int, bytes]:
        timeout = aiohttp.ClientTimeout(REQUEST_TIMEOUT_S + wait)
        params = {"wait": wait} if wait else None
        async with self._request(
            target, verb, route, params=params, json=order, timeout=timeout
        ) as response:
            return response.status, await response.read()

    @asynccontextmanager
    async def _request(
        self, target: Target, verb: str, route: str, **options: Any
    ) -> AsyncIterator[aiohttp.ClientResponse]:
        try:
            async with self._session.request(
                verb,
                url_of(str(target.address), route, self._tls),
                headers={"Authorization": f"Bearer {target.token}"} if target.token else None,
                allow_redirects=False,
                **options,
            ) as response:
                yield response
        except aiohttp.ClientSSLError as error:
            raise InputError(f"{target}: TLS failed: {printable(str(error))}") from None
        except (aiohttp.ClientError, OSError, TimeoutError) as error:
            cause = "nothing listens there" if _refused(error) else str(error) or "no answer"
            raise Unreachable(f"{self.named(target)} is unreachable: {printable(cause)}") from None


def _document_in(body: bytes) -> Any:
    if not body.startswith(sheet_page.MAGIC):
        return json.loads(body)
    heading, page = sheet_page.decode(body)
    return heading | {"sheet": page} if isinstance(heading, dict) else None


def _refused(error: BaseException) -> bool:
    return isinstance(getattr(error, "os_error", None), ConnectionRefusedError)
