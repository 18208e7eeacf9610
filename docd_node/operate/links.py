"""Telling both ends of a link that it is added or removed."""

from collections.abc import Callable

from docd_node.config.secrets import new_secret
from docd_node.errors import InputError
from docd_node.operate.client import Client, Target, Unreachable
from docd_node.protocol.ids import VertexId


async def add_link(client: Client, first: Target, second: Target) -> str:
    """Returns the link's fresh key. Nothing changes unless both ends answer, and are alike."""
    a, b = await client.status(first), await client.status(second)
    if a["id"] == b["id"]:
        raise InputError("a link needs two different vertices")
    for setting in ("method", "params", "run"):
        if a[setting] != b[setting]:
            raise InputError(f"{first} has {setting} {a[setting]!r}, but {second} {b[setting]!r}")
    key = new_secret()
    await client.call(first, "PUT", "links", _link_to(second, b["id"], key))
    await client.call(second, "PUT", "links", _link_to(first, a["id"], key))
    return key


def _link_to(target: Target, vertex: VertexId, key: str) -> dict[str, object]:
    return {"id": vertex, "address": str(target.address), "key": key}


async def remove_link(
    client: Client, first: Target, second: Target, warn: Callable[[str], None]
) -> None:
    """One end is enough, so that the link to a lost vertex can be removed."""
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
        raise InputError(f"there is no link between {first} and {second}")
    for i in holders:
        await client.call(ends[i], "DELETE", "links", {"id": peers[1 - i][0]})
    for failure in failures:
        warn(f"{failure}; the other end will tell it, should it return")
