"""Reading daemons' results, and putting them together."""

import dataclasses
from collections.abc import Callable, Collection, Mapping, Sequence

from docd_node.algorithm.outcome import Answer, Group, Outcome, Place
from docd_node.algorithm.sheet import Sheet
from docd_node.errors import InputError
from docd_node.links import sheet_page
from docd_node.links.sheet_page import SheetPage
from docd_node.methods import Method
from docd_node.operate.client import Client, Target, Unreachable
from docd_node.protocol.documents import Document
from docd_node.protocol.ids import VertexId, id_key, in_order, show_id
from docd_node.protocol.shapes import Refusal
from docd_node.results.assemble import assemble, assemble_gathered
from docd_node.results.gathered import Gathered, Numbers
from docd_node.results.model import Result

Neighbourhoods = Mapping[VertexId, Collection[VertexId]]


class Reading:
    """One daemon's result, with all of a site's pages."""

    def __init__(self, heading: Document) -> None:
        self.heading = heading
        """The fields of the first page. It is settled only if the result stood throughout."""
        self.pages: list[SheetPage] = []
        """Their sheets have numbers for ids."""
        self.outcomes: list[Outcome] = []
        """Under a method that runs in rounds."""
        self.has_weights = True

    def add(self, document: Document, numbers: Numbers) -> int:
        """Take a page in either form, and return how many vertices it has."""
        if not isinstance(page := document.pop("sheet", None), SheetPage):
            page = self._from_json(document.pop("vertices", [document]))
        self.pages.append(page._replace(sheet=numbers.sheet(page.sheet)))
        same = document.get("revision") == self.heading.get("revision")
        self.heading["settled"] &= document["settled"] and same
        return len(page.sheet.ids)

    def _from_json(self, vertices: Sequence[Document]) -> SheetPage:
        self.outcomes += [_outcome_from(own) for own in vertices if "levels" not in own]
        self.has_weights &= all("weights" in own for own in vertices)
        weights = {
            own["id"]: dict(zip(own["neighbours"], own["weights"], strict=True))
            for own in vertices
            if "weights" in own
        }
        dropped, unmatched = (
            tuple((own["id"], u) for own in vertices for u in own.get(name, ()))
            for name in ("dropped", "unmatched")
        )
        return SheetPage(Sheet.of(list(map(_answer_from, vertices)), weights), dropped, unmatched)


async def read_result(
    client: Client,
    target: Target,
    numbers: Numbers,
    tell: Callable[[int], None] = lambda _: None,
    only_settled: bool = False,
) -> Reading:
    """`tell` hears the size of each page. With `only_settled`, it stops at one that is not."""
    # Vertex daemons, sites in rounds and earlier releases answer in JSON all the same.
    form = {"sheet": sheet_page.VERSION}
    page = await client.result(target, **form)
    if "levels" in page and "weights" not in page:
        # A vertex of an earlier release gives its weights only in its status.
        links = {link["id"]: link.get("weight") for link in (await client.status(target))["links"]}
        page["weights"] = [links.get(u) or 1.0 for u in page["neighbours"]]
    reading = Reading(page)
    while True:
        try:
            tell(reading.add(page, numbers))
        except Refusal as error:
            raise InputError(f"{target} gave a result that makes no sense: {error}") from None
        if page.get("next") is None or (only_settled and not reading.heading["settled"]):
            return reading
        page = await client.result(target, after=page["next"], **form)
        if page["epoch"] != reading.heading["epoch"]:
            raise Unreachable(f"{target} has finished another run meanwhile")


class Readings:
    """Those of all daemons. In a snapshot, a vertex that is moving may be at two sites."""

    def __init__(self, each: Sequence[Reading], numbers: Numbers, snapshot: bool = False) -> None:
        if len({reading.heading["id"] for reading in each}) < len(each):
            raise InputError("two of the addresses lead to the same vertex id")
        self._each, self._numbers = each, numbers
        self._pages = [page for reading in each for page in reading.pages]
        self._whole = Gathered([page.sheet for page in self._pages], numbers)
        if self._whole.has_repeats and not snapshot:
            self._refuse_repeats()

    @property
    def has_vertices(self) -> bool:
        return bool(self._whole.ids)

    @property
    def are_of_sites(self) -> bool:
        return any(reading.heading.get("site") for reading in self._each)

    def _held(self) -> list[tuple[VertexId, Document]]:
        """Each vertex, with the heading of its daemon."""
        names: dict[VertexId, VertexId] = {n: v for v, n in self._numbers.items()}
        pages = [(page, each.heading) for each in self._each for page in each.pages]
        return [(names[number], heading) for page, heading in pages for number in page.sheet.ids]

    def _refuse_repeats(self) -> None:
        holders: dict[VertexId, Document] = {}
        for vertex, heading in self._held():
            if (other := holders.setdefault(vertex, heading)) is not heading:
                both = " and ".join(map(show_id, (other["id"], heading["id"])))
                raise InputError(f"vertex {show_id(vertex)} is held by both sites {both}")

    def fit_together(self) -> bool:
        """Whether both ends of every edge report that edge, and the same epoch."""
        if not self._whole.fits or len({tuple(r.heading["epoch"]) for r in self._each}) < 2:
            return self._whole.fits
        epochs = {vertex: heading["epoch"] for vertex, heading in self._held()}
        ids, sources, targets, _ = self._whole.edges.table()
        return all(epochs[ids[u]] == epochs[ids[v]] for u, v in zip(sources, targets, strict=True))

    def neighbourhoods(self) -> Neighbourhoods:
        return {vertex: self._whole.edges.neighbours(vertex) for vertex in self._whole.ids}

    def combine(self, absent: Collection[VertexId]) -> Result:
        """`absent` are vertices that are known to be lost, whether or not a neighbour says so."""
        if not self.has_vertices:
            raise InputError("these sites hold no vertices")
        holding = [each for each in self._each if each.pages[0].sheet.ids]
        first, *headings = (each.heading for each in holding)
        if any(other[k] != first[k] for other in headings for k in ("method", "params")):
            raise InputError("these daemons do not all run the same method")
        method = Method(first["method"], **first["params"])
        if method.definition.is_live:
            whole = assemble_gathered(self._whole, method, all(r.has_weights for r in holding))
        else:
            outcomes = {own.id: own for each in holding for own in each.outcomes}
            whole = dataclasses.replace(
                assemble(outcomes.values(), method),
                largest_envelope=max(each.heading["largest_envelope"] for each in holding),
            )
        dropped = {edge for page in self._pages for edge in page.dropped}
        gone = {u for _, u in dropped}.difference(self._whole.ids)
        cut = {edge for edge in dropped if edge[1] not in gone}
        cut |= {edge for page in self._pages for edge in page.unmatched}
        links = {(min(edge, key=id_key), max(edge, key=id_key)) for edge in cut}
        return dataclasses.replace(
            whole,
            # Only in a snapshot can a neighbour be missing that has not been dropped.
            lost=in_order({*absent, *gone, *self._whole.strangers}),
            dropped_links=sorted(links, key=lambda edge: list(map(id_key, edge))),
        )


def _places(listed: list[Document]) -> tuple[Place, ...]:
    return tuple(Place._make(map(place.get, Place._fields)) for place in listed)


def _answer_from(result: Document) -> Answer:
    levels = tuple(map(_places, result.get("levels", ())))
    return Answer(result["id"], tuple(result["neighbours"]), levels)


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
