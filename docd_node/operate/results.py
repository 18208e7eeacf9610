"""Reading daemons' results, and putting them together."""

import dataclasses
from collections.abc import Collection, Mapping

from docd_node.algorithm.outcome import Answer, Group, Outcome, Place
from docd_node.errors import InputError
from docd_node.methods import Method
from docd_node.operate.client import Client, Target, Unreachable
from docd_node.protocol.documents import Document
from docd_node.protocol.ids import VertexId, id_key, in_order, show_id
from docd_node.results.assemble import assemble, assemble_levels
from docd_node.results.model import Result

ByVertex = Mapping[VertexId, Document]


async def read_result(client: Client, target: Target) -> Document:
    """A daemon's result, with all of a site's pages. It is settled only if it stood throughout."""
    whole = page = await client.result(target)
    while page.get("next") is not None:
        page = await client.result(target, after=page["next"])
        if page["epoch"] != whole["epoch"]:
            raise Unreachable(f"{target} has finished another run meanwhile")
        whole["vertices"] += page["vertices"]
        whole["settled"] &= page["settled"] and page.get("revision") == whole.get("revision")
    if "levels" in whole and "weights" not in whole:
        # A vertex of an earlier release gives its weights only in its status.
        links = {link["id"]: link.get("weight") for link in (await client.status(target))["links"]}
        whole["weights"] = [links.get(u) or 1.0 for u in whole["neighbours"]]
    return whole


def by_vertex(documents: Collection[Document], snapshot: bool = False) -> ByVertex:
    """Each vertex's result, in the form that a vertex daemon gives it.

    In a snapshot, a vertex that is moving may be at two sites.
    """
    if len({document["id"] for document in documents}) < len(documents):
        raise InputError("two of the addresses lead to the same vertex id")
    results: dict[VertexId, Document] = {}
    for document in documents:
        for own in document.get("vertices", [document]):
            if not snapshot and (other := results.get(own["id"])):
                both = " and ".join(map(show_id, (other["holder"], document["id"])))
                raise InputError(f"vertex {show_id(own['id'])} is held by both sites {both}")
            results[own["id"]] = document | own | {"holder": document["id"]}
    return results


def fit_together(results: ByVertex) -> bool:
    """Whether both ends of every edge report that edge, and the same epoch."""
    neighbours = {v: set(result["neighbours"]) for v, result in results.items()}
    return all(
        v in neighbours.get(u, ()) and results[u]["epoch"] == result["epoch"]
        for v, result in results.items()
        for u in neighbours[v]
    )


def combine(results: ByVertex, absent: Collection[VertexId]) -> Result:
    """`absent` are vertices that are known to be lost, whether or not a neighbour says so."""
    if not results:
        raise InputError("these sites hold no vertices")
    first = next(iter(results.values()))
    if any(result[k] != first[k] for result in results.values() for k in ("method", "params")):
        raise InputError("these daemons do not all run the same method")
    dropped = {(v, u) for v, result in results.items() for u in result["dropped"]}
    cut = {edge for edge in dropped if edge[1] in results}
    cut |= {(v, u) for v, result in results.items() for u in result.get("unmatched", ())}
    method = Method(first["method"], **first["params"])
    if method.definition.is_live:
        whole = assemble_levels(map(_answer_from, results.values()), method, _weights(results))
    else:
        whole = dataclasses.replace(
            assemble(map(_outcome_from, results.values()), method),
            largest_envelope=max(result["largest_envelope"] for result in results.values()),
        )
    # Only in a snapshot can a neighbour be missing that has not been dropped.
    around = {u for result in results.values() for u in (*result["neighbours"], *result["dropped"])}
    links = {(min(edge, key=id_key), max(edge, key=id_key)) for edge in cut}
    return dataclasses.replace(
        whole,
        lost=in_order({*absent, *(around - results.keys())}),
        dropped_links=sorted(links, key=lambda edge: list(map(id_key, edge))),
    )


def _weights(results: ByVertex) -> dict[VertexId, dict[VertexId, float]] | None:
    if not all("weights" in result for result in results.values()):
        return None
    return {v: dict(zip(r["neighbours"], r["weights"], strict=True)) for v, r in results.items()}


def _places(listed: list[Document]) -> tuple[Place, ...]:
    return tuple(Place._make(map(place.get, Place._fields)) for place in listed)


def _answer_from(result: Document) -> Answer:
    return Answer(result["id"], tuple(result["neighbours"]), tuple(map(_places, result["levels"])))


def _outcome_from(result: Document) -> Outcome:
    return Outcome(
        result["id"],
        tuple(result["neighbours"]),
        _places(result["memberships"]),
        tuple(Group(tuple(z["communities"]), tuple(z["vertices"])) for z in result["overlaps"]),
        tuple(result["members"]),
        tuple(result["rounds"].items()),
        tuple((stage, name, count) for stage, name, count in result["messages"]),
        tuple((when, stage, tuple(cl)) for when, stage, cl in result["history"]),
    )
