"""The tutorial's commands, and the README's Python, run as written and print what is shown."""

import re
import shlex
import subprocess
import sys

from tests.support import DOCD, ROOT


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)


def test_the_tutorial(tmp_path):
    found = blocks("docs/tutorial.md")
    assert [kind for kind, _ in found] == ["sh", "text"] * 3
    for (_, commands), (_, shown) in zip(found[::2], found[1::2], strict=True):
        script = f'docd() {{ {shlex.join(DOCD)} "$@"; }}\n{commands}'
        done = subprocess.run(["sh", "-ec", script], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert shown in done.stdout
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    named = re.findall(r"`(calls/[\w.]+)`", page)
    assert named and all((tmp_path / name).stat().st_size for name in named)


def test_the_readmes_python():
    (code,) = [text for kind, text in blocks("README.md") if kind == "python"]
    assert "Valjean" in subprocess.check_output([sys.executable, "-c", code], text=True)
