"""The flags that choose a method."""

import argparse

from docd_node.methods import METHODS, Method


def add_method_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("method")
    group.add_argument(
        "--method",
        choices=METHODS,
        help="docd (default) is the paper's algorithm, and docd-literal its equations as printed. "
        "Choose mdl2, with --level auto, for the best communities. It uses weights, and its "
        "daemons follow a graph that keeps changing",
    )
    group.add_argument("--seed", type=int, help="seed of every random choice (default 0)")
    group.add_argument(
        "--resolution",
        type=float,
        help="mdl only: above 1 gives finer communities, below 1 coarser ones (default 1)",
    )


def method_from(args: argparse.Namespace) -> Method:
    resolution = 1.0 if args.resolution is None else args.resolution
    return Method(args.method or "docd", args.seed or 0, resolution)
