"""Dispatch to a subcommand, and turn errors into a message and an exit status."""

import argparse
import importlib
import importlib.util
import io
import os
import sys
import textwrap
from collections.abc import Sequence
from types import ModuleType
from typing import NoReturn

from docd_node import __version__
from docd_node.errors import DocdError, InputError

# Each names a module here with `configure(parser)`, `run(args) -> int` and, if it likes, a text
# `EXAMPLES`. Only the chosen one is imported, which keeps the daemon free of the others' libraries.
COMMANDS = {
    "up": "run one daemon process per vertex and print the communities",
    "detect": "find the same communities without daemons",
    "track": "follow the communities of a graph that changes",
    "node": "run one daemon against its peers",
    "collect": "read the result from running daemons",
    "link": "add or remove a link between running daemons",
    "compose": "write a Docker Compose deployment, one container per vertex",
    "kubernetes": "write Kubernetes manifests, one pod per vertex",
    "keys": "write configuration and keys for daemons on separate hosts",
    "report": "draw a result as an HTML page or an SVG picture",
    "score": "compare a result with known communities",
    "diff": "say what changed between two results",
    "generate": "make a synthetic graph",
    "paper": "regenerate the paper's tables and figures",
}
# The commands that run daemons on this machine, and what to use where that cannot be done.
WITHOUT_POSIX = {
    "up": "use `docd detect` for the same communities, or `docd compose` for daemons in Docker",
    "node": "run the daemon in a container (`docd compose`, `docd kubernetes`)",
}


class _Parser(argparse.ArgumentParser):
    """Shows examples below the help, unwrapped so that each can be copied."""

    examples = ""

    def format_help(self) -> str:
        examples = textwrap.indent(textwrap.dedent(self.examples).strip("\n"), "  ")
        return super().format_help() + (examples and f"\nexamples:\n{examples}\n")


def build_parser(command: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="docd",
        description="Find overlapping communities in a network that nobody can see whole.",
        epilog="Start with: docd up karate",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"docd-node {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # Abbreviated flags would break whenever a flag is added.
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == command:
            module = _import_command(name)
            module.configure(sub)
            sub.examples = getattr(module, "EXAMPLES", "")
            sub.set_defaults(handler=module.run)
    return parser


def _import_command(name: str) -> ModuleType:
    if name in WITHOUT_POSIX and not _is_posix():
        raise InputError(
            f"`docd {name}` needs a POSIX system such as Linux or WSL: {WITHOUT_POSIX[name]}"
        )
    return importlib.import_module(f"docd_node.cli.{name}")


def _is_posix() -> bool:
    return hasattr(os, "fork") and all(map(importlib.util.find_spec, ("fcntl", "resource")))


def script() -> NoReturn:
    """`main`, in a process that is the command's own."""
    # numpy would start a thread for each core, which spins while the command starts.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.exit(main())


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A vertex name must not crash a command whose terminal cannot show it.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        args = build_parser(words[0] if words else None).parse_args(words or ["--help"])
        status: int = args.handler(args)
        sys.stdout.flush()
        return status
    except DocdError as error:
        print(f"docd: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("docd: interrupted", file=sys.stderr)
        return 1
    except BrokenPipeError:
        # The reader left, as `head` does. Stop Python from complaining again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (OSError, MemoryError) as error:
        print(f"docd: {str(error) or 'out of memory'}", file=sys.stderr)
        return 1
