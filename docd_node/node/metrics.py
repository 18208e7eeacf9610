"""Prometheus metrics, read from the daemon's own counters when they are scraped."""

from collections import Counter
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from docd_node.links.liveness import LINK_STATES
from docd_node.node.driver import Driver
from docd_node.node.link_routes import STATUS_OF_REFUSAL

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class _Readings(Collector):
    def __init__(self, driver: Driver, community_count: int) -> None:
        self._driver, self._community_count = driver, community_count

    def collect(self) -> Iterator[Metric]:
        driver, participant = self._driver, self._driver.participant
        position = participant.position
        for name, meaning, value in (
            ("round", "Round of the current epoch, or earliest step to take", position.round),
            ("epoch", "Number of the current epoch", position.epoch.number),
            ("settled", "1 when finished with no change in sight", participant.settled),
            ("pending", "1 with work to do or frames unacknowledged", participant.pending),
            ("waiting_for", "Peers that are awaited", len(position.waiting_for)),
            ("communities", "Communities that its vertices are in", self._community_count),
        ):
            yield GaugeMetricFamily(f"docd_{name}", meaning, value=value)
        for name, meaning, value in (
            ("rounds", "Rounds computed", participant.counts["rounds"]),
            ("epochs", "Epochs begun", participant.counts["epochs"]),
            (
                "duplicates",
                "Envelopes that were repeats or stale",
                participant.counts["duplicates"],
            ),
            ("sent_corrections", "Values sent, by receiver", participant.counts["corrections"]),
            ("sent_frames", "Frames sent, receipts apart", driver.traffic.frames_sent),
            ("sent_bytes", "Bytes of those frames", driver.traffic.bytes_sent),
            ("received_frames", "Frames received", driver.traffic.frames_received),
            ("received_bytes", "Bytes of those frames", driver.traffic.bytes_received),
        ):
            yield CounterMetricFamily(f"docd_{name}", meaning, value=value)
        links = GaugeMetricFamily("docd_links", "Links by state", labels=["state"])
        # Every label is there from the start, or no alert could see its first rise.
        states = Counter(link.state for link in participant.links.values())
        for state in LINK_STATES:
            links.add_metric([state], states[state])
        refused = CounterMetricFamily("docd_refused", "Refusals by reason", labels=["reason"])
        for reason in (*STATUS_OF_REFUSAL, "inconsistent"):
            refused.add_metric([reason], participant.refused[reason])
        yield from (links, refused)


def exposition(driver: Driver, community_count: int) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Readings(driver, community_count))
    ProcessCollector(registry=registry)
    return generate_latest(registry)
