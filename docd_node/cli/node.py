"""`docd node`: one daemon."""

import argparse
import os
from pathlib import Path

from docd_node.cli.method_options import add_method_arguments
from docd_node.config import settings
from docd_node.config.node import NodeConfig
from docd_node.node.daemon import run_daemon


def flag(name: str) -> str:
    return "--" + {"peers": "peer", "weights": "weight"}.get(name, name).replace("_", "-")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Every flag is also a key in a --config file and a DOCD_* variable, such as "
        "DOCD_STATE_DIR. Flags win over variables, and variables over files. Secrets have no "
        "flag: set token, read_token and keys in a file or as variables. SIGHUP reloads tokens "
        "and certificates."
    )
    parser.add_argument(
        "--config",
        action="append",
        type=Path,
        metavar="FILE",
        help="a TOML file of settings; repeatable (also DOCD_CONFIG, paths split by colons)",
    )
    parser.add_argument(
        "--peer",
        dest="peers",
        action="append",
        metavar="ID=HOST:PORT",
        help="a neighbour; repeatable. Write ID=none for one that cannot be dialled, and calls",
    )
    parser.add_argument(
        "--weight",
        dest="weights",
        action="append",
        metavar="ID=WEIGHT",
        help="for a method that uses weights: that of the link to a peer (default 1); repeatable",
    )
    for name, setting in settings.SETTINGS.items():
        if setting.metavar:
            parser.add_argument(flag(name), metavar=setting.metavar, help=setting.help)
        elif setting.help:
            parser.add_argument(flag(name), action="store_const", const=True, help=setting.help)
    add_method_arguments(parser)


def run(args: argparse.Namespace) -> int:
    listed = os.environ.get("DOCD_CONFIG", "").split(os.pathsep)
    files = [*map(Path, filter(None, listed)), *(args.config or ())]
    flags = {k: v for k, v in vars(args).items() if k in settings.SETTINGS and v is not None}

    def load() -> NodeConfig:
        layers = [
            *map(settings.from_file, files),
            settings.from_environment(os.environ),
            settings.parse_settings(flags, flag),
        ]
        return NodeConfig.from_settings(settings.merge(layers))

    run_daemon(load(), load, warnings=settings.unknown_variables(os.environ))
    return 0
