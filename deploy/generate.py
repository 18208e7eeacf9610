"""Rewrite the generated files: the Dockerfiles, and the top-level Compose file with its plan."""

from pathlib import Path

from docd_node.deploy.compose import Layout, compose_files
from docd_node.deploy.containers import Options
from docd_node.deploy.folder import write_files
from docd_node.deploy.image import DOCKERFILE, SITES_DOCKERFILE
from docd_node.graphs.read.load import load_graph

LAYOUT = Layout(
    rebuilds=True,
    context=".",
    dockerfile="deploy/Dockerfile",
    plan="./deploy/karate.json",
    origin="Zachary's karate club, one container per vertex. Made by `python deploy/generate.py`.",
)


def generated_files() -> dict[str, str]:
    karate = load_graph("karate").adjacency()
    images = {LAYOUT.dockerfile: DOCKERFILE, "deploy/sites.Dockerfile": SITES_DOCKERFILE}
    return images | compose_files(karate, Options(), LAYOUT)


if __name__ == "__main__":
    for name in write_files(Path(__file__).resolve().parent.parent, generated_files()):
        print(f"wrote {name}")
