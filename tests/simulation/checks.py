"""What must hold throughout a schedule."""

from functools import lru_cache

from docd_node.corrections import feed
from docd_node.corrections.participant import LiveParticipant
from docd_node.engines.sim import run_vertices
from docd_node.links.records import Edit, Known, Received
from docd_node.protocol import frames
from docd_node.protocol.ids import in_order
from tests.simulation.machine import Violation


def fault_free(adjacency, method):
    """Each vertex's whole outcome, down to its history and message counts."""
    graph = tuple((v, tuple(in_order(adjacency[v]))) for v in in_order(adjacency))
    return _fault_free(graph, method)


@lru_cache(maxsize=16)
def _fault_free(graph, method):
    return {outcome.id: outcome for outcome in run_vertices(dict(graph), method)}


class Promises:
    """What a vertex has told the world, and so must still know after a crash.

    A forgetful vertex is healed by a new epoch, so the final result would not reveal it.
    """

    def __init__(self):
        self.incarnation = None
        self._report = None
        self._frames = {}

    def note(self, peer, frame):
        if frame.startswith((b"envelope", b"heartbeat"), 2):
            self._frames[peer, not frames.is_heartbeat(frame)] = frame

    def publish(self, participant):
        old, new = self._report, participant.report
        if old and not (new and (new == old or new.epoch.follows(old.epoch))):
            raise Violation(f"{participant.identity.id!r} no longer serves its last result")
        self._report = new

    def check(self, participant):
        me, sync = participant.identity.id, participant.sync
        if self.incarnation not in (None, participant.incarnation):
            raise Violation(f"{me!r} has forgotten its incarnation")
        for (peer, is_envelope), data in self._frames.items():
            frame = frames.decode(data)
            if frame.epoch != sync.epoch:
                kept = sync.epoch.follows(frame.epoch)
            elif is_envelope:
                kept = frame.round <= sync.round
            else:
                kept = frame.wanted <= (sync.wanted(peer) if peer in sync else 0)
            if not kept:
                raise Violation(f"what {me!r} acknowledged to {peer!r} is not on its disk")
        if self._report:
            self.publish(participant)


class LivePromises(Promises):
    """By corrections, all that a daemon promises is an answer."""

    def publish(self, participant):
        self._report = True

    def check(self, participant):
        if self._report and participant.results is None:
            raise Violation(f"{participant.identity.id!r} no longer serves its last result")


class Results:
    """Every result that was ever served, since those of passing epochs must be right too."""

    def __init__(self):
        self._served = {}

    def add(self, participant):
        report, links = participant.report, participant.links
        if report and report.epoch == participant.sync.epoch:
            lives = {u: links[u].incarnation for u in report.outcome.neighbours}
            self._served[report.epoch, participant.identity.id, participant.incarnation] = (
                report,
                lives,
            )

    def check(self, method):
        """Returns how many components' results there were."""
        left, count = dict(self._served), 0
        while left:
            component, whole = {}, True
            queue = [next(iter(left))]
            for key in queue:
                whole = whole and key in self._served
                if key in left:
                    report, lives = left.pop(key)
                    component[key[1]] = report.outcome
                    queue += [(key[0], u, life) for u, life in lives.items()]
            # A vertex that died before it finished has taken its part of the graph with it.
            if whole:
                count += 1
                graph = {v: outcome.neighbours for v, outcome in component.items()}
                if component != fault_free(graph, method):
                    raise Violation(f"epoch {queue[0][0]} served a wrong result for {graph}")
        return count


def check_bounds(participant):
    if isinstance(participant, LiveParticipant):
        if any(len(each._flight) > feed.WINDOW for each in participant._feeds.values()):
            raise Violation(f"{participant.identity.id!r} has too many batches under way")
        return
    sync = participant.sync
    held = (sync._inbox, sync._early, sync._last, sync._before_last)
    if max(map(len, held)) > len(sync.neighbours):
        raise Violation(f"{participant.identity.id!r} holds more than two rounds")


def check_journal(participant, saved, edits):
    """It holds one epoch, and each envelope of it once."""
    envelopes = [e for record in saved.later if type(record) is Received for e in record.envelopes]
    kinds = list(map(type, saved.later))
    degree = len(participant.sync.neighbours)
    if (
        saved.start.epoch != participant.sync.epoch
        or len(envelopes) != degree * participant.sync.round
        or kinds.count(Known) > degree
        or kinds.count(Edit) > edits
    ):
        raise Violation(f"the journal of {participant.identity.id!r} is not that of one epoch")
