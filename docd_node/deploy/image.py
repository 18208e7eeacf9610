"""The container image, its layout, and a build context for it that needs no checkout."""

import contextlib
import hashlib
import importlib.metadata
import json
from pathlib import Path
from typing import NamedTuple

import docd_node
from docd_node.deploy.folder import MARK, check_replaceable
from docd_node.errors import InputError
from docd_node.files import write_atomically

IMAGE = f"docd-node:{docd_node.__version__}"
REQUIREMENTS = ("aiohttp>=3.14", "msgpack>=1.1", "prometheus-client>=0.16", "uvloop>=0.18")
SITES_REQUIREMENTS = ("numba>=0.68,<0.69", "numpy>=1.24", "psutil>=5.9.4")
"""An older numba knows its cache by the times of files, which an image's layers round off."""
USER = 10001
STATE_DIR = "/var/lib/docd"
SECRETS_DIR = "/run/docd"
CONTEXT = "image"

_KERNELS = """\
# Compiled for any processor of this architecture, since a cluster's need not be the builder's.
ENV NUMBA_CPU_NAME=generic
ENV NUMBA_CACHE_LOCATOR_CLASSES=docd_node.deploy.kernel_cache.ReadOnly
ENV OPENBLAS_NUM_THREADS=1
RUN python -m docd_node.sites.kernels
"""


def _dockerfile(purpose: str, requirements: tuple[str, ...], last_steps: str = "") -> str:
    # Nothing here needs BuildKit, which docker-compose 1.29 does not always use.
    return f"""\
# {MARK}. {purpose}
FROM python:3.11-slim AS build
RUN python -m venv --without-pip /opt/docd
RUN pip --python /opt/docd/bin/python install --no-cache-dir \\
    {" ".join(map(json.dumps, requirements))}
COPY pyproject.toml README.md LICENSE /src/
COPY docd_node /src/docd_node
RUN pip wheel --no-cache-dir --no-deps --wheel-dir /wheels /src
RUN pip --python /opt/docd/bin/python install --no-index --no-deps /wheels/*.whl

FROM python:3.11-slim
# The base image has no bytecode, and a read-only container would compile it at every start.
RUN python -m compileall -q -x '/(tests?|site-packages)/' \\
    "$(python -c 'import sysconfig; print(sysconfig.get_path("stdlib"))')"
COPY --from=build /opt/docd /opt/docd
# A new volume takes its owner from the folder that it is mounted on.
RUN install -d -o {USER} -g {USER} -m 700 {STATE_DIR}
ENV PATH=/opt/docd/bin:$PATH
{last_steps}USER {USER}:{USER}
EXPOSE 7400
# No shell in between: docd is process 1, and stops cleanly on SIGTERM and SIGINT.
ENTRYPOINT ["docd"]
CMD ["node"]
"""


DOCKERFILE = _dockerfile(
    "The image runs `docd node` and `docd collect`, and has nothing that reads a graph.",
    REQUIREMENTS,
)
SITES_DOCKERFILE = _dockerfile(
    "The image for sites with site_protocol 2, which has numba and the compiled kernels.",
    REQUIREMENTS + SITES_REQUIREMENTS,
    _KERNELS,
)


class Recipe(NamedTuple):
    tag: str
    dockerfile: str


def recipe(on_arrays: bool) -> Recipe:
    return Recipe(f"{IMAGE}-sites", SITES_DOCKERFILE) if on_arrays else Recipe(IMAGE, DOCKERFILE)


_PROJECT = f"""\
[build-system]
requires = ["hatchling>=1.26"]
build-backend = "hatchling.build"

[project]
name = "docd-node"
version = "{docd_node.__version__}"
license = "MIT"
license-files = ["LICENSE"]

[project.scripts]
docd = "docd_node.cli.main:script"

[tool.hatch.build.targets.wheel]
packages = ["docd_node"]
"""


def check_context(folder: Path) -> None:
    """Refuse a folder where the build context would replace files that docd did not write."""
    context = folder / CONTEXT
    check_replaceable(context, ["Dockerfile"])
    ours = (context / "Dockerfile").exists()
    if not ours and context.exists() and (not context.is_dir() or any(context.iterdir())):
        raise InputError(f"{context} was not written by this command: move it, or change --out")


def write_context(folder: Path, recipe: Recipe) -> None:
    context = folder / CONTEXT
    files = {context / name: contents for name, contents in _context_files(recipe).items()}
    write_atomically(context / "Dockerfile", files[context / "Dockerfile"])
    for stale in set((context / "docd_node").rglob("*.py")) - files.keys():
        stale.unlink()
    for file, contents in files.items():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(contents)


def context_digest(recipe: Recipe) -> str:
    """Changes whenever a file of the build context does."""
    digest = hashlib.sha256()
    for name, contents in sorted(_context_files(recipe).items()):
        digest.update(f"{name} {len(contents)}\n".encode() + contents)
    return digest.hexdigest()[:12]


def _context_files(recipe: Recipe) -> dict[str, bytes]:
    """A copy of this very package, so that the containers run the release that wrote them."""
    package = Path(docd_node.__file__).parent
    files = {
        "Dockerfile": recipe.dockerfile.encode(),
        "pyproject.toml": _PROJECT.encode(),
        "README.md": b"The build context of docd-node's container image.\n",
        "LICENSE": _licence(package).encode(),
    }
    for file in package.rglob("*"):
        if file.is_file() and (file.suffix == ".py" or file.name == "py.typed"):
            files[f"docd_node/{file.relative_to(package).as_posix()}"] = file.read_bytes()
    return files


def _licence(package: Path) -> str:
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        if text := importlib.metadata.distribution("docd-node").read_text("licenses/LICENSE"):
            return text
    return (package.parent / "LICENSE").read_text(encoding="utf-8")
