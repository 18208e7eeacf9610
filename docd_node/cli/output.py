"""The flags that say where a result goes, and its printing. Imports nothing heavy."""

import argparse
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from docd_node.cli.method_options import method_from
from docd_node.errors import InputError
from docd_node.files import writing
from docd_node.methods import Method
from docd_node.report import export
from docd_node.results import stored
from docd_node.results.levels import AUTO, MAX_LEVELS, LevelName
from docd_node.results.model import Result

if TYPE_CHECKING:
    from docd_node.graphs.model import Graph


def add_output_arguments(parser: argparse.ArgumentParser, *, has_graph: bool = True) -> None:
    """Add the output flags. Without the graph, only the exports that do not need it are offered."""
    kinds = list(export.FILES if has_graph else export.PLAIN_FILES)
    group = parser.add_argument_group("output")
    printed = group.add_mutually_exclusive_group()
    printed.add_argument("--json", action="store_true", help="print JSON instead of the summary")
    printed.add_argument(
        "--export",
        choices=kinds,
        metavar="KIND",
        help=f"print this instead of the summary: {', '.join(kinds)}",
    )
    add_level_argument(group, "print and export this level")
    group.add_argument(
        "--out",
        type=some_path,
        metavar="DIR",
        help="also write the result, its exports and an HTML report here"
        if has_graph
        else "also write the result and its exports here",
    )


def add_level_argument(parser: "argparse._ActionsContainer", purpose: str) -> None:
    parser.add_argument(
        "--level",
        type=lambda text: int(text) if text.strip().isdecimal() else text,
        choices=[*range(MAX_LEVELS), AUTO],
        metavar="N|auto",
        help=f"for a method with levels: {purpose}. 0 is the finest; auto, which is recommended, "
        "chooses a level for each region of the graph (default: the method's)",
    )


def check_level(level: LevelName | None, method: Method) -> None:
    """Refuse --level before a run that is certain to give no levels."""
    if level is not None and method.definition.default_level is None:
        raise InputError(f"--level does nothing with method {method.name}, which has no levels")


def some_path(text: str) -> Path:
    # An unset shell variable would otherwise mean the current folder.
    if not text:
        raise argparse.ArgumentTypeError("the path is empty")
    return Path(text)


def prepare_output(args: argparse.Namespace) -> None:
    """Check the flags and make the folder now, so that a long run does not end in a refusal."""
    if "method" in args:  # `collect` learns the method from the daemons.
        check_level(args.level, method_from(args))
    if args.out is not None:
        prepare_folder(Path(args.out), [*export.FILES.values(), stored.TRACE_FILE])


def prepare_folder(folder: Path, names: Iterable[str] = ()) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except FileExistsError:
        raise InputError(f"cannot write to {folder}: it is not a folder") from None
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    for name in names:
        if (folder / name).is_dir():
            raise InputError(f"cannot write {folder / name}: it is a folder")


def emit(result: Result, graph: "Graph | None", args: argparse.Namespace) -> None:
    """Print the result and fill `--out`. Either is done even if the other fails.

    If the result turns out to lack the level asked for, `--out` still gets all that it has.
    """
    kind = "json" if args.json else args.export
    if graph is not None:
        from docd_node.results.graph_edges import with_graph

        result = with_graph(result, graph)
    exports = export.Exports(result, graph)
    try:
        if args.level is not None:
            exports = export.Exports(result.at_level(args.level), graph)
        if kind is None:
            print_text(exports.result.summary())
        else:
            print_export(exports.render(kind))
    finally:
        if args.out is not None:
            exports.write_folder(Path(args.out), note)


def print_text(text: str) -> None:
    """Print text for a reader, in the terminal's encoding."""
    with writing("standard output"):
        print(text, flush=True)


def print_export(pieces: Iterable[str]) -> None:
    """Print an export, as UTF-8 whatever the locale."""
    with writing("standard output"):
        sys.stdout.flush()
        if hasattr(sys.stdout, "buffer"):
            sys.stdout.buffer.writelines(piece.encode() for piece in pieces)
        else:
            sys.stdout.writelines(pieces)
        sys.stdout.flush()


def note(text: str) -> None:
    print(f"docd: {text}", file=sys.stderr, flush=True)
