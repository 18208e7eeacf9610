"""`collect` and `link` run on an operator's own machine, which may be Windows."""

import asyncio
import subprocess
import sys

LIKE_WINDOWS = """
import asyncio, os, sys
sys.modules.update(fcntl=None, resource=None, uvloop=None)
del os.fork
del asyncio.SelectorEventLoop.add_signal_handler
from docd_node.cli.main import main
sys.exit(main())
"""


async def test_collect_and_link_need_nothing_of_posix(docd_network, tmp_path):
    network = await docd_network([(0, 1), (1, 2)])
    await network.result()
    for words in (["link", "add", "0", "2"], ["collect", "--out", tmp_path / "out"]):
        command = [sys.executable, "-c", LIKE_WINDOWS, *words, "--config", network.collector_file()]
        done = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    assert "3 edges" in done.stdout
    assert (tmp_path / "out" / "communities.txt").read_text().split() == ["0", "1", "2"]
