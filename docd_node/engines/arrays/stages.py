"""The order of each method's stages, and the driver that keeps shards in step."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from docd_node.engines.arrays.docd.formation import elect_heads, wave
from docd_node.engines.arrays.docd.merging import merge_pass
from docd_node.engines.arrays.docd.movement import move
from docd_node.engines.arrays.exchange import Steps
from docd_node.engines.arrays.limits import check_limits
from docd_node.engines.arrays.mdl import plan
from docd_node.engines.arrays.mdl.start import weigh
from docd_node.engines.arrays.mdl2 import start as mdl2_start
from docd_node.engines.arrays.mdl2.plan import next_level
from docd_node.engines.arrays.outcome import finish
from docd_node.engines.arrays.state import ShardState
from docd_node.engines.arrays.threads import ThreadPool
from docd_node.engines.arrays.triangles import orient
from docd_node.methods import Method

T = TypeVar("T")
Stage = Callable[[ShardState, ThreadPool], Steps[bool | None]]
"""One step of a method on one shard. It returns True, on every shard alike, to be run again."""
Mail = dict[int, list[Any]]
"""By shard: a parcel for every shard, or from every shard."""

DOCD: list[tuple[str, Stage]] = [
    ("triangles", orient),
    ("heads", elect_heads),
    ("wave", wave),
    ("movement", move),
    ("merging", merge_pass),
    ("result", finish),
]
MDL: list[tuple[str, Stage]] = [
    ("triangles", orient),
    ("weights", weigh),
    ("sweeps", plan.disjoint_sweeps),
    ("overlaps", plan.overlap_sweeps),
    ("merging", plan.merge_pass),
    ("result", plan.conclude),
]
MDL2: list[tuple[str, Stage]] = [
    ("triangles", orient),
    ("weights", mdl2_start.weigh),
    ("levels", next_level),
]


def stages_of(method: Method) -> list[tuple[str, Stage]]:
    check_limits()
    stages: list[tuple[str, Stage]] = method.kernels
    return stages


def describe(method: Method, stage: int, repeats: int) -> str:
    stages = stages_of(method)
    again = f", pass {repeats + 1}" if repeats else ""
    return f"stage {stage + 1} of {len(stages)}: {stages[stage][0]}{again}"


def deliver_locally(sent: Mail) -> Mail:
    return {taker: [sent[giver][taker] for giver in range(len(sent))] for taker in sent}


def drive(
    steps: Mapping[int, Steps[T]], deliver: Callable[[Mail], Mail] = deliver_locally
) -> dict[int, T]:
    """Run this process's shards to the end. `deliver` trades their parcels with all others."""
    received: Mapping[int, Any] = dict.fromkeys(steps)
    while True:
        sent, results = {}, {}
        for rank, step in steps.items():
            try:
                sent[rank] = step.send(received[rank])
            except StopIteration as stop:
                results[rank] = stop.value
        if not sent:
            return results
        if results:
            raise AssertionError("shards disagree on the number of exchanges")
        # The last parcels should be freed before the next arrive.
        del received
        received = deliver(sent)
