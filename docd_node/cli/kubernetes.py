"""`docd kubernetes`: manifests, one pod per vertex."""

import argparse
import dataclasses
import shlex

from docd_node.cli.deploy_options import add_deployment_arguments, daemons_in_words, deployment_from
from docd_node.cli.output import note
from docd_node.deploy.image import CONTEXT, IMAGE
from docd_node.deploy.kubernetes import Cluster, write_kubernetes


def configure(parser: argparse.ArgumentParser) -> None:
    add_deployment_arguments(parser)
    add = parser.add_argument_group("cluster").add_argument
    add("--name", default=Cluster.name, help="begins every object's name (default %(default)s)")
    add("--namespace", metavar="NAME", help="an existing namespace (default: kubectl's)")
    add("--image", help=f"as the cluster pulls it (default {IMAGE}; with numba, {IMAGE}-sites)")
    add("--storage", metavar="SIZE", help="keep each journal on a claim of this size, such as 1Gi")
    add("--storage-class", metavar="NAME", help="of those claims (default: the cluster's)")


def run(args: argparse.Namespace) -> int:
    cluster = Cluster(**{f.name: getattr(args, f.name) for f in dataclasses.fields(Cluster)})
    adjacency, options = deployment_from(args)
    tag = write_kubernetes(adjacency, options, cluster, args.out, note)
    note(f"wrote manifests for {daemons_in_words(adjacency, options)} in {args.out}")
    build = shlex.join(["docker", "build", "-t", tag, str(args.out / CONTEXT)])
    note(f"next: {build}, and push it or load it into the cluster")
    note(f"then: kubectl apply --server-side -f {shlex.quote(str(args.out))}")
    return 0
