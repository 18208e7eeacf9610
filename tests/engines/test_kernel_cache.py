"""A cache of kernels that is damaged, or cannot be written, costs only the time to compile."""

import os
import subprocess
import sys

import pytest

pytest.importorskip("numba")
resource = pytest.importorskip("resource")

PROGRAM = """
from docd_node.engines.arrays.compiled import kernel

@kernel
def double(n):
    return 2 * n

print(double(21), sum(double.stats.cache_hits.values()))
"""


def run(folder, **options):
    """The kernel's answer, and whether it came from the cache."""
    program = folder / "program.py"
    if not program.exists():
        program.write_text(PROGRAM)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-B", program]
    return subprocess.check_output(command, env=environment, text=True, **options).split()


def fill_the_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))


@pytest.mark.parametrize(("ending", "kept"), [("nbi", 0), ("nbc", 100)])
def test_a_damaged_file_is_replaced(tmp_path, ending, kept):
    run(tmp_path)
    (file,) = tmp_path.glob(f"cache/**/*.{ending}")
    file.write_bytes(file.read_bytes()[:kept])
    assert run(tmp_path, preexec_fn=fill_the_disk) == ["42", "0"]
    assert run(tmp_path) == ["42", "0"]
    assert run(tmp_path) == ["42", "1"]
