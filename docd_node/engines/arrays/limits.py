"""The relations between constants that kernels rely on.

Kernels check no index and no overflow, so a constant that broke one of these would corrupt
memory or give a wrong result in silence.
"""

from docd_node.algorithm import measures
from docd_node.algorithm.mdl import constants as mdl
from docd_node.algorithm.mdl2 import constants as mdl2
from docd_node.engines.arrays import cover, instructions, threads
from docd_node.engines.arrays.mdl import overlap, start
from docd_node.engines.arrays.mdl2 import census
from docd_node.engines.arrays.mdl2 import start as mdl2_start
from docd_node.graphs import model

_INT8, _INT32, _UINT32, _INT64 = 2**7, 2**31, 2**32, 2**63


def check_limits() -> None:
    """Raise if a constant has been changed to a value that the kernels have no room for."""
    block, crowded = instructions.BLOCK, cover.CROWDED
    longest_run = max(*mdl.DISJOINT_SWEEPS, mdl.OVERLAP_SWEEPS, mdl.SWEEPS_AFTER_MERGE)
    world = mdl.world_volume(2 * model.MAX_EDGES)
    chances = [step.merge.chance for level in mdl2.LEVELS for step in level if step.merge]
    needs = {
        "MAX_MEMBERSHIPS labels fit in one BLOCK": 1 <= mdl.MAX_MEMBERSHIPS <= block,
        "CROWDED is a whole number of blocks": crowded >= block and crowded % block == 0,
        "SPARE holds a CROWDED list and a BLOCK": crowded + block < threads.SPARE,
        "a BATCH holds a BLOCK, and SPARE holds two": block <= threads.BATCH <= threads.SPARE // 2,
        "the number of SWEEPS in a run fits in int8": longest_run < _INT8,
        "MAX_DEGREE times EDGE fits in uint32": start.MAX_DEGREE * mdl.EDGE < _UINT32,
        "MAX_DEGREE fits in COUNT_BITS": start.MAX_DEGREE < 1 << overlap.COUNT_BITS,
        "a closeness above COUNT_BITS fits in int64": _INT32 << overlap.COUNT_BITS <= _INT64,
        "a volume with SURPLUS_BITS fits in int64": world << mdl.SURPLUS_BITS < _INT64,
        "mdl2's MAX_DEGREE times EDGE fits in int32": mdl2_start.MAX_DEGREE * mdl.EDGE < _INT32,
        "MAX_HOPS fits in HOP_BITS": mdl2.MAX_HOPS < (1 << census.HOP_BITS) - 1,
        "a volume, rounded up, with RATE_BITS and a merge's chance fits in int64": (
            world * 3 // 2 * max(1 << mdl2.CHANCE_BITS, *chances) << mdl2.RATE_BITS < _INT64
        ),
        "S fits in int32": measures.S < _INT32 - 1,
        "MAX_EDGES fits in int32": model.MAX_EDGES < _INT32,
        "two slots for each of MAX_VERTICES fit in MAX_SLOTS, and that in int32": (
            2 * model.MAX_VERTICES + crowded <= cover.MAX_SLOTS < _INT32
        ),
    }
    if broken := [need for need, holds in needs.items() if not holds]:
        raise RuntimeError(f"the array engine requires that {'; '.join(broken)}")
