"""The commands on a system with no fcntl, resource, fork, uvloop or signal handlers in its loop."""

import asyncio
import json
import subprocess
import sys

import pytest

from tests.support import BOW_TIE, BOW_TIE_COMMUNITIES

AS_ON_WINDOWS = """
# These choose their code by the system's name, which is still Linux.
import asyncio, os, runpy, signal, subprocess, sys

sys.modules.update(dict.fromkeys(["fcntl", "resource", "uvloop", "pwd", "grp", "termios"]))
for name in "fork register_at_fork chown fchmod geteuid getuid killpg setsid O_DIRECTORY".split():
    delattr(os, name)
for name in "SIGKILL SIGSTOP SIGCONT SIGCHLD SIGHUP pthread_sigmask sigwait".split():
    delattr(signal, name)
del asyncio.SelectorEventLoop.add_signal_handler, asyncio.SelectorEventLoop.remove_signal_handler
runpy.run_module("docd_node", run_name="__main__")
"""


def docd(*words):
    command = [sys.executable, "-c", AS_ON_WINDOWS, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


@pytest.mark.parametrize(
    ("command", "written"),
    [("compose", "docker-compose.yml"), ("kubernetes", "3-vertices.yaml"), ("keys", "ca.pem")],
)
def test_a_deployment_is_written(command, written, tmp_path):
    done = docd(command, "florentine", "--out", tmp_path, "--tls")
    assert done.returncode == 0, done.stderr
    assert (tmp_path / written).stat().st_size


async def test_collect_and_link_operate_daemons_elsewhere(docd_network, tmp_path):
    network = await docd_network(BOW_TIE[1:])
    await network.result()
    for words in (["link", "add", *BOW_TIE[0]], ["collect", "--json", "--out", tmp_path / "out"]):
        done = await asyncio.to_thread(docd, *words, "--config", network.collector_file())
        assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert (result["graph"]["edges"], result["communities"]) == (len(BOW_TIE), BOW_TIE_COMMUNITIES)


@pytest.mark.parametrize(
    ("words", "instead"), [("up karate", "docd detect"), ("node --id 1", "docd compose")]
)
def test_up_and_node_say_what_to_use_instead(words, instead):
    done = docd(*words.split())
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and instead in line


def test_detect_finds_the_communities_and_draws_them(tmp_path):
    done = docd("detect", "karate", "--json", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["heads"] == [4, 7, 8, 24, 28]
    assert (tmp_path / "report.html").exists()
