"""A request's query parameters. An answer names those that nothing has read."""

import asyncio
import json
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar
from urllib.parse import quote

from aiohttp import web

from docd_node.config import settings
from docd_node.errors import InputError
from docd_node.protocol.documents import Document, printable

T = TypeVar("T")
IGNORED_HEADER = "Docd-Ignored"
TOKEN_PARAMETER = "access_token"
_MAX_NAMED = 20
_ENTRIES_AT_ONCE = 500

_ID_FIELDS = {
    *("id", "next", "neighbours", "waiting_for", "dropped", "unmatched", "own", "other"),
    *("site", "vertex", "vertices", "members", "community", "communities", "parent", "levels"),
    *("head", "before"),
}
"""The fields in which every whole number, however deep in lists, is an id."""


class Query:
    def __init__(self, request: web.Request) -> None:
        self._given = request.query
        self._read = {TOKEN_PARAMETER}
        self._fields: list[str] = []
        self.ids_as_text = self.get("ids", settings.choice("text", "typed"), "typed") == "text"

    def get(self, name: str, parse: Callable[[Any], T], default: T) -> T:
        self._read.add(name)
        try:
            return parse(self._given[name]) if name in self._given else default
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    def ignore_fields(self, names: Iterable[str]) -> None:
        """Name these fields of the request's body too."""
        self._fields = sorted(names)

    @property
    def ignored(self) -> list[str]:
        """Of a parameter that is given twice, only the first is read."""
        given = self._given
        names = (n for n in given if n not in self._read or len(set(given.getall(n))) > 1)
        return [printable(name, 80) for name in dict.fromkeys([*names, *self._fields])][:_MAX_NAMED]

    @property
    def headers(self) -> dict[str, str]:
        return {IGNORED_HEADER: ", ".join(map(quote, self.ignored))} if self.ignored else {}

    def shape(self, document: Document) -> Document:
        """The document with its ids in the form that was asked for."""
        return _with_text_ids(document) if self.ids_as_text else document

    def answer(self, document: Document, status: int = 200) -> web.Response:
        return web.json_response(self._whole(document), status=status, headers=self.headers)

    def _whole(self, document: Document) -> Document:
        return self.shape(document) | ({"ignored": self.ignored} if self.ignored else {})

    async def answer_in_pieces(
        self, document: Document, name: str, entries: Iterator[Document]
    ) -> web.Response:
        """With a long list under `name`. The daemon serves its links while it writes that."""
        pieces: list[str] = []
        while some := list(map(self.shape, islice(entries, _ENTRIES_AT_ONCE))):
            pieces.append(json.dumps(some)[1:-1])
            await asyncio.sleep(0)
        opening = json.dumps(self._whole(document)).removesuffix("}")
        return web.json_response(
            text=f'{opening}, "{name}": [{", ".join(pieces)}]}}', headers=self.headers
        )


def _with_text_ids(document: Document) -> Document:
    changed = {name: _convert(value, name in _ID_FIELDS) for name, value in document.items()}
    if "epoch" in document:
        number, origin = document["epoch"]
        changed["epoch"] = [number, _convert(origin, True)]
    if "history" in document:
        changed["history"] = [[*when, _convert(ids, True)] for *when, ids in document["history"]]
    return changed


def _convert(value: Any, holds_ids: bool) -> Any:
    if isinstance(value, dict):
        return _with_text_ids(value)
    if isinstance(value, list | tuple):
        return [_convert(each, holds_ids) for each in value]
    return str(value) if holds_ids and type(value) is int else value
