"""What the collector last saw of each daemon, and how that is shown while it waits."""

import time

from docd_node.links.subgraph import Unmatched
from docd_node.operate.client import Target, kind_of
from docd_node.protocol.documents import Document, printable
from docd_node.protocol.ids import show_id

MAX_UNMATCHED_NAMED = 20


class LastSeen:
    """One daemon's latest `/status` or, if it did not answer, the reason."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.status: Document | None = None
        self.absence = f"{target} has not answered yet"
        self.asked = False
        self._position: object = None
        self.moved = self.seen = time.monotonic()
        """When it last made progress, and when it last answered."""

    def saw(self, status: Document) -> None:
        self.status, self.asked, self.seen = status, True, time.monotonic()
        self.target = self.target._replace(id=status["id"], kind=kind_of(status))
        position = (status["epoch"], status["round"], status.get("revision"), status.get("slices"))
        if self._position != position:
            self._position, self.moved = position, self.seen

    def missed(self, why: str) -> None:
        self.status, self.asked, self.absence = None, True, why

    @property
    def settled(self) -> bool:
        return bool(self.status and self.status["settled"])

    @property
    def warnings(self) -> list[str]:
        status = self.status or {}
        said = [f"{self.target}: {printable(warning)}" for warning in status.get("warnings", ())]
        # Until it has settled, the other site may just be about to list them.
        if self.settled and (count := status.get("unmatched_count")):
            some = (Unmatched(**each) for each in status["unmatched"][:MAX_UNMATCHED_NAMED])
            said += [each.describe(status["id"]) for each in some]
            if count > MAX_UNMATCHED_NAMED:
                said.append(f"{self.target} has {count:,} such edges; its /status lists more")
        return said

    @property
    def absent_for(self) -> float:
        return time.monotonic() - self.seen


def vertex_lines(daemons: list[LastSeen]) -> list[str]:
    width = max(len(str(each.target)) for each in daemons)
    lines = []
    for each in daemons:
        state = "unreachable"
        if status := each.status:
            state = f"{status['stage']:<10} round {status['round']:<5} epoch {status['epoch'][0]}"
            if status["waiting_for"]:
                state += f"  waits for {', '.join(map(show_id, status['waiting_for']))}"
        lines.append(f"{each.target!s:<{width}}  {printable(state, 120)}")
    return lines


def progress_line(daemons: list[LastSeen]) -> str:
    statuses = [each.status for each in daemons if each.status]
    running = [status for status in statuses if status["stage"] != "finished"]
    words = [f"{len(statuses)} of {len(daemons)} daemons up"]
    if running:
        ahead = max(running, key=lambda status: (status["epoch"][0], status["round"]))
        words.append(f"{printable(ahead['stage'])}, round {ahead['round']}")
    if epoch := max((status["epoch"][0] for status in statuses), default=0):
        words.append(f"epoch {epoch}")
    if len(running) < len(statuses):
        words.append(f"{len(statuses) - len(running)} finished")
    return "; ".join(words)
