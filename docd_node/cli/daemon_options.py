"""What the commands that talk to running daemons share."""

import argparse
import asyncio
import contextlib
import os
import signal
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import Any, TypeVar

from docd_node.cli.output import note
from docd_node.config import settings
from docd_node.errors import InputError
from docd_node.operate.client import Roster, Target
from docd_node.results.model import Result

T = TypeVar("T")


def parsed_by(parse: Callable[[object], T]) -> Callable[[str], T]:
    """An argparse type that keeps the parser's own message."""

    def convert(text: str) -> T:
        try:
            return parse(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert


def add_access_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("access")
    group.add_argument(
        "--config",
        action="append",
        type=Path,
        default=[],
        metavar="FILE",
        help="a TOML file of daemons and their tokens, as `docd keys` writes; repeatable",
    )
    group.add_argument(
        "--token-file", type=Path, metavar="FILE", help="one token for all (also DOCD_TOKEN)"
    )
    group.add_argument("--tls-ca", type=Path, metavar="FILE", help="use TLS, with this authority")


def roster_from(args: argparse.Namespace, words: list[str], adding: bool = False) -> Roster:
    """The daemons that `words` name, with their tokens.

    If `adding`, the daemons in the --config files are included too, unless some of `words` are
    bare ids, which pick from those files.
    """
    roster, token = Roster.read(args.config), _shared_token(args.token_file)
    targets = [_target(word, roster) for word in words]
    if adding and {str(target.id) for target in roster.targets}.isdisjoint(words):
        # A daemon that is given again has moved.
        ids, addresses = {t.id for t in targets}, {t.address for t in targets}
        targets += [t for t in roster.targets if t.id not in ids and t.address not in addresses]
    completed = [t._replace(token=t.token or token or roster.token) for t in targets]
    return Roster(list(dict.fromkeys(completed)), args.tls_ca or roster.tls_ca)


def _target(word: str, roster: Roster) -> Target:
    for target in roster.targets:
        if word in (str(target.id), str(target.address)):
            return target
    name, equals, at = word.rpartition("=")
    vertex = settings.vertex_id(name) if equals else None
    token = next((t.token for t in roster.targets if t.id == vertex), None)
    return Target(settings.remote_address(at.removeprefix("http://").rstrip("/")), vertex, token)


def _shared_token(file: Path | None) -> str | None:
    try:
        token = (
            file.read_text("utf-8-sig").strip() if file else os.environ.get("DOCD_TOKEN") or None
        )
        return None if token is None else settings.secret(token)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{file or 'DOCD_TOKEN'}: {cause}") from None


def note_losses(result: Result) -> None:
    """Say on standard error that vertices or links are missing, which an export would not show."""
    if result.lost or result.dropped_links:
        note(
            "this is the result of the surviving graph "
            f"(vertices lost: {len(result.lost)}; other links dropped: {len(result.dropped_links)})"
        )


def run_until_signalled(work: Coroutine[Any, Any, T]) -> T:
    """Run `work`. The first SIGINT or SIGTERM cancels it; later ones let its clean-up finish."""

    async def main() -> T:
        task = asyncio.ensure_future(work)
        loop = asyncio.get_running_loop()
        # Windows has no such handlers; there, asyncio.run itself cancels the work on Ctrl-C.
        with contextlib.suppress(NotImplementedError):
            for number in (signal.SIGINT, signal.SIGTERM):
                loop.add_signal_handler(number, lambda: task.cancelling() or task.cancel())
        return await task

    try:
        return asyncio.run(main())
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None
