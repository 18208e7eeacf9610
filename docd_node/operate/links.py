"""Telling both ends of a link that it is added or removed."""

import asyncio
from collections.abc import Callable

from docd_node.config.secrets import new_secret
from docd_node.errors import DocdError, InputError
from docd_node.operate.client import Client, Target, Unreachable, kind_of
from docd_node.protocol.documents import Document, printable
from docd_node.protocol.ids import VertexId


async def add_link(
    client: Client, first: Target, second: Target, weight: float | None = None
) -> str:
    """Add or renew the link at both ends or at neither, and return its fresh key."""
    a, b = await client.status(first), await client.status(second)
    first, second = client.named(first), client.named(second)
    if a["id"] == b["id"]:
        raise InputError("a link needs two different vertices")
    for setting in ("method", "params", "run"):
        if a[setting] != b[setting]:
            raise InputError(f"{first} has {setting} {a[setting]!r}, but {second} {b[setting]!r}")
    if kind_of(a) != kind_of(b):
        raise InputError("a site and a vertex daemon cannot be linked")
    if weight is not None and (a.get("site") or "revision" not in a):
        why = "a link between sites" if a.get("site") else f"a link under method {a['method']}"
        raise InputError(f"{printable(why)} has no weight")
    weight = weight or _present_weight(a, b)
    await _check_takes_changes(client, first, a["id"])
    await _check_takes_changes(client, second, b["id"])
    key = new_secret()
    # An end that failed is undone too, since a request that timed out may have taken effect.
    told: list[tuple[Target, Document, VertexId]] = []
    try:
        for end, status, other, peer in ((first, a, second, b["id"]), (second, b, first, a["id"])):
            told.append((end, status, peer))
            order = {"id": peer, "address": str(other.address), "key": key, "weight": weight}
            await client.call(end, "PUT", "links", order)
    except (DocdError, asyncio.CancelledError) as error:
        undone = await asyncio.gather(*(_undo(client, *each, key) for each in told))
        if isinstance(error, asyncio.CancelledError):
            raise
        outcome = "the link was not added"
        if unsure := [str(end) for (end, *_), done in zip(told, undone, strict=True) if not done]:
            outcome += (
                f", but {' and '.join(unsure)} may have kept half of it: "
                "repeat this command, or remove the link"
            )
        raise type(error)(f"{error}; {outcome}") from None
    return key


def _present_weight(a: Document, b: Document) -> float | None:
    """The weight that either end has for the link, which the other must then be told too."""
    ends = ((a, b["id"]), (b, a["id"]))
    held = {e.get("weight") for own, u in ends for e in own["links"] if e["id"] == u} - {None}
    if len(held) > 1:
        raise InputError(f"the ends have the weights {min(held)} and {max(held)}: give --weight")
    return held.pop() if held else None


async def _check_takes_changes(client: Client, end: Target, own_id: VertexId) -> None:
    """Ask to remove the link from the vertex to itself, which needs the token and never exists."""
    status, body = await client.fetch(end, "DELETE", "links", {"id": own_id})
    if status == 401:
        raise InputError(f"{end}: {printable(body.decode(errors='replace'))}")


async def _undo(client: Client, end: Target, before: Document, peer: VertexId, key: str) -> bool:
    """Take back an order to add a link. Returns whether the end is known to be as `before`."""
    try:
        status, _ = await client.fetch(end, "POST", "links/undo", {"id": peer, "key": key})
        had_it = any(each["id"] == peer and each["state"] != "removed" for each in before["links"])
        if status != 404 or had_it:
            return status == 200
        # The first release has no such route, but can remove a link that is new.
        status, _ = await client.fetch(end, "DELETE", "links", {"id": peer})
    except DocdError:
        return False
    return status in (200, 404)


async def remove_link(
    client: Client, first: Target, second: Target, warn: Callable[[str], None]
) -> None:
    """Remove the link at each end that answers. One is enough, since the other may be lost."""
    ends, peers = (first, second), []
    failures: list[Unreachable] = []
    for end in ends:
        try:
            status = await client.status(end)
            peers.append((status["id"], {link["id"] for link in status["links"]}))
        except Unreachable as error:
            if end.id is None or failures:
                raise
            failures.append(error)
            peers.append((end.id, set()))
    holders = [i for i in (0, 1) if peers[1 - i][0] in peers[i][1]]
    if not holders:
        raise InputError(
            f"there is no link between {client.named(first)} and {client.named(second)}"
        )
    for i in holders:
        await client.call(ends[i], "DELETE", "links", {"id": peers[1 - i][0]})
    for failure in failures:
        warn(f"{failure}; the other end will tell it, should it return")
