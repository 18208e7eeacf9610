"""docd track: what changed since the last call, or step by step through edges that have times."""

import argparse
import contextlib
import json
from collections import Counter
from collections.abc import Iterator

import numpy as np

from docd_node.cli.graph_input import READING_OPTIONS, add_graph_arguments, graph_from
from docd_node.cli.output import note, prepare_folder, print_export, print_text, some_path
from docd_node.cli.progress import ProgressLine, bar
from docd_node.errors import InputError
from docd_node.graphs.read.reading import WEIGHT
from docd_node.results.levels import MAX_LEVELS
from docd_node.results.summary import plural
from docd_node.tracking import history
from docd_node.tracking.engine import why_no_kernels
from docd_node.tracking.stream import Stream, read_stream, steps_of
from docd_node.tracking.times import Schedule, parse_length
from docd_node.tracking.tracker import METHOD, Tracker
from docd_node.tracking.update import KINDS, tally

EXAMPLES = """
docd track imports.csv --state tracker.json    # again whenever imports.csv has changed
docd track payments.csv --time date --every 1d --window 30d --out payments
docd track mentions.csv --time chapter --every 1 --window 5 --json
"""
_SETTINGS = ("level", "seed")
_REPLAY_ONLY = ("every", "window", "count", "out")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(method=METHOD)
    add_graph_arguments(parser)
    mode = parser.add_argument_group("what to do (one of these)").add_mutually_exclusive_group()
    mode.add_argument(
        "--state",
        type=some_path,
        metavar="FILE",
        help="print what changed since the last call with this file, which keeps the graph and "
        "the communities' ids",
    )
    mode.add_argument(
        "--time",
        metavar="COLUMN",
        help="replay the edges by the dates or numbers in this column, given by name or by number",
    )
    replay = parser.add_argument_group("with --time")
    lengths = "a number, or with a unit as in 90s, 10m, 6h, 1d, 2w or 1y"
    replay.add_argument("--every", metavar="LENGTH", help=f"the length of a step: {lengths}")
    replay.add_argument(
        "--window", metavar="LENGTH", help="how long an edge lasts (default: for ever)"
    )
    replay.add_argument(
        "--count",
        action="store_true",
        help="weigh an edge by its number of rows in the window, and not by a column",
    )
    replay.add_argument(
        "--out",
        type=some_path,
        metavar="DIR",
        help="also write the events, the memberships over time and an HTML timeline here",
    )
    parser.add_argument(
        "--level",
        type=int,
        choices=range(MAX_LEVELS),
        metavar="N",
        help="the level of mdl2 to keep up, 0 being the finest (default 1)",
    )
    parser.add_argument("--seed", type=int, help="seed of every random choice (default 0)")
    parser.add_argument("--json", action="store_true", help="print every change, as JSON")


def run(args: argparse.Namespace) -> int:
    if args.state is None and args.time is None:
        raise InputError(
            "give --state FILE to compare with the last call, or --time COLUMN to replay edges"
        )
    if args.state is None:
        _replay(args)
    else:
        _since_last_call(args)
    return 0


def _settings(args: argparse.Namespace) -> dict[str, int]:
    return {name: value for name in _SETTINGS if (value := getattr(args, name)) is not None}


@contextlib.contextmanager
def _progress() -> Iterator[ProgressLine]:
    line = ProgressLine()
    with contextlib.ExitStack() as stack:
        stack.callback(line.clear)
        if not why_no_kernels():
            from docd_node.engines.arrays.compiled import on_compiling

            stack.enter_context(on_compiling(lambda: line.show("compiling, on the first run only")))
        yield line


def _since_last_call(args: argparse.Namespace) -> None:
    for flag in _REPLAY_ONLY:
        if getattr(args, flag):
            raise InputError(f"--{flag} goes with --time, not with --state")
    graph, settings = graph_from(args), _settings(args)
    prepare_folder(args.state.parent, [args.state.name])
    with _progress():
        if args.state.exists():
            tracker = Tracker.load(args.state)
        else:
            note(f"{args.state} is not there yet, so every community is new")
            tracker = Tracker(None, weight=WEIGHT, **settings)
        for name, asked in settings.items():
            if asked != (held := getattr(tracker, name)):
                raise InputError(
                    f"{args.state} tracks {name} {held}, not {asked}; leave out --{name}, or "
                    "start another file"
                )
        update = tracker.replace(graph)
    if args.json:
        document, communities = update.to_json(), dict(tracker.communities.items())
        for event in document["events"]:
            event["members"] = communities.get(event["id"], [])
        print_export([json.dumps(document), "\n"])
    else:
        print_text(update.summary())
    # Saved last, so that changes which could not be printed are told again by the next call.
    tracker.save(args.state)


def _replay(args: argparse.Namespace) -> None:
    if args.every is None:
        raise InputError("--time needs the length of a step, such as --every 1d or --every 10")
    every, window = parse_length(args.every), None
    if args.window is not None:
        window = parse_length(args.window)
        if window.has_unit == every.has_unit and window.amount < every.amount:
            note("--window is shorter than --every, so the rows between two windows are left out")
    tracker = Tracker(None, weight=WEIGHT, **_settings(args))
    if args.out:
        prepare_folder(args.out, history.FILES)
    stream = _stream(args)
    schedule = Schedule(stream.times, every, window)
    if schedule.in_seconds and not stream.times.are_dates:
        note(f"took the times for {'Unix ' * schedule.shows_dates}seconds")
    about = f"every {every.text}, {f'with a window of {window.text}' if window else 'adding up'}"
    about += f", by method {METHOD} at level {tracker.level}"
    totals, steps = Counter(dict.fromkeys(KINDS, 0)), len(schedule.ends)
    with contextlib.ExitStack() as stack:
        record = args.out and stack.enter_context(
            history.recording(args.out, stream, schedule, about)
        )
        line = stack.enter_context(_progress())
        for step in steps_of(stream, schedule):
            update = tracker.update(**step.edits)
            totals.update(update.counts)
            if record:
                record.record(step, update)
            line.clear()
            if args.json:
                print_export([json.dumps(history.step_to_json(step, schedule, update)), "\n"])
            elif update:
                held = plural(len(tracker.communities), "community", "communities")
                size = plural(step.vertex_count, "vertex", "vertices")
                print_text(
                    f"{schedule.label(step.number)}  {held} of {size}: {tally(update.counts)}"
                )
            line.show(f"{bar(step.number + 1, steps)} step {step.number + 1:,} of {steps:,}")
    if not args.json:
        print_text(f"\nIn {plural(steps, 'step')}: {tally(totals)}.")
    if args.out:
        note(f"wrote {', '.join(history.FILES)} in {args.out}")


def _stream(args: argparse.Namespace) -> Stream:
    if args.count and (args.weights or args.no_weights):
        raise InputError("--count makes weights of its own, so it goes with no other flag for them")
    weight = None if args.no_weights or args.count else args.weights or WEIGHT
    options = {name: getattr(args, name) for name in READING_OPTIONS}
    stream = read_stream(args.graph, args.time, weight, note, **options)
    return stream._replace(weights=np.ones(len(stream.pairs))) if args.count else stream
