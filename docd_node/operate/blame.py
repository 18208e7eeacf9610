"""Working out from the daemons' statuses why a run has not finished."""

import time
from itertools import pairwise

from docd_node.operate.client import kind_of
from docd_node.operate.last_seen import LastSeen
from docd_node.protocol.documents import Document, printable
from docd_node.protocol.ids import VertexId, show_id

MAX_NAMED = 5


class Restarts:
    """The new epochs that a collector has seen begin, each of which starts the run again."""

    def __init__(self) -> None:
        self._highest: dict[VertexId, int] = {}
        self._latest = 0
        self._times: list[float] = []
        self._origin: VertexId | None = None

    def watch(self, daemons: list[LastSeen]) -> None:
        for status in (each.status for each in daemons if each.status):
            number, origin = status["epoch"]
            # A daemon's first answer is no news, and nor is an epoch that others have shown.
            if number > max(self._highest.get(status["id"], number), self._latest):
                self._latest, self._origin = number, origin
                self._times.append(time.monotonic())
            self._highest[status["id"]] = number

    def describe(self, daemons: list[LastSeen]) -> str | None:
        """A sentence about the restarts, if they have recurred and seem to be going on."""
        gaps = [later - earlier for earlier, later in pairwise(self._times)]
        if not gaps or time.monotonic() - self._times[-1] > 2 * max(gaps) + 1:
            return None
        text = f"changes keep restarting the run ({len(self._times)} times so far)"
        for each in daemons:
            if each.status and each.status["id"] == self._origin:
                why = each.status.get("last_restart")
                text += f", last at {each.target}" + (f", where {printable(why)}" if why else "")
        return text


def failures(daemons: list[LastSeen]) -> list[str]:
    """Bugs that daemons have met. Waiting does not help."""
    return [
        f"{each.target}: {printable(each.status['failure'])}; its log has the traceback"
        for each in daemons
        if each.status and each.status.get("failure")
    ][:MAX_NAMED]


def problems(daemons: list[LastSeen]) -> list[str]:
    """Disagreements between peers that keep the run from going on."""
    # A peer that does not answer may be restarting with the cause mended, which can take long.
    absent = {each.target.id for each in daemons if not each.status}
    return [
        f"{each.target}: {printable(link['problem'], 600)}"
        for each in daemons
        if each.status
        for link in each.status["links"]
        if link["problem"] and link["id"] in each.status["waiting_for"] and link["id"] not in absent
    ][:MAX_NAMED]


def blame(daemons: list[LastSeen], restarts: str | None = None) -> str:
    """What holds the run up. Most vertices wait only for others that are waiting themselves."""
    causes = [*filter(None, [restarts]), *_silences(daemons)]
    if causes:
        more = f"; and {len(causes) - MAX_NAMED} more" if len(causes) > MAX_NAMED else ""
        return "; ".join(causes[:MAX_NAMED]) + more
    statuses = [each.status for each in daemons if each.status]
    if running := [status for status in statuses if status["waiting_for"]]:
        last = min(running, key=lambda status: (status["epoch"][0], status["round"]))
        awaited = ", ".join(map(show_id, last["waiting_for"][:MAX_NAMED]))
        return f"{_name(last)} is in round {last['round']}, waiting for {awaited}"
    for status in statuses:
        for link in status["links"] if not status["settled"] else ():
            if link["state"] in ("held", "joining", "suspected"):
                ends = f"{_name(status)} to {show_id(link['id'])}"
                return f"every daemon has finished, but the link from {ends} is {link['state']}"
    if any(status.get("pending") for status in statuses):
        return "corrections are still under way"
    return "every daemon has finished, but not on the links that were expected"


def _name(status: Document) -> str:
    return f"{kind_of(status)} {show_id(status['id'])}"


def _silences(daemons: list[LastSeen]) -> list[str]:
    """The daemons that neighbours wait for and do not hear, and then any others that are absent."""
    statuses = {each.status["id"]: each.status for each in daemons if each.status}
    absences = {each.target.id: each.absence for each in daemons if not each.status}
    waiters: dict[VertexId, list[VertexId]] = {}
    reasons: dict[VertexId, str] = {}
    for v, status in statuses.items():
        for link in status["links"]:
            u = link["id"]
            if u in status["waiting_for"] and (link["state"] != "up" or u not in statuses):
                waiters.setdefault(u, []).append(v)
                if link["trouble"]:
                    where = f" at {link['address']}" if link["address"] else ""
                    reasons[u] = printable(f"{where}: {link['trouble']}")
    awaited = [
        (
            absences.get(u)
            or f"{kind_of(statuses[waiting[0]])} {show_id(u)} is silent{reasons.get(u, '')}"
        )
        + f" (awaited by {', '.join(map(show_id, waiting[:MAX_NAMED]))})"
        for u, waiting in waiters.items()
    ]
    return awaited + [s.absence for s in daemons if not s.status and s.target.id not in waiters]
