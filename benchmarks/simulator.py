"""The simulator's cost: on stars of two sizes, and its peak memory on a graph.

python -m benchmarks.simulator GRAPH
"""

import resource
import subprocess
import sys
import time

from docd_node.engines.sim import simulate
from docd_node.graphs.model import Graph
from docd_node.methods import Method


def star_seconds(leaves):
    star, times = Graph.from_edges((0, leaf + 1) for leaf in range(leaves)), []
    for _ in range(3):
        began = time.process_time()
        simulate(star, Method())
        times.append(time.process_time() - began)
    return min(times)


def main():
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    command = [sys.executable, "-m", "docd_node", "detect", sys.argv[1], "--engine", "sim"]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"the graph: {used.ru_utime + used.ru_stime:.1f} s, {used.ru_maxrss / 1000:.0f} MB")
    small, large = star_seconds(2_000), star_seconds(20_000)
    print(
        f"stars of 2,000 and 20,000 leaves: {small:.2f} s and {large:.2f} s, {large / small:.1f}x"
    )


if __name__ == "__main__":
    main()
