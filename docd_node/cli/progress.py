"""A line of progress on standard error: rewritten on a terminal, and occasional in a log."""

import shutil
import sys
import time

from docd_node.cli.output import note

LOG_EVERY_S = 2.0
BAR_WIDTH = 24


def bar(done: int, total: int) -> str:
    return f"[{'#' * (BAR_WIDTH * done // total):.<{BAR_WIDTH}}] {100 * done // total:3}%"


class ProgressLine:
    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet
        self._terminal = sys.stderr.isatty()
        self._shown = ""
        self._shown_at = -LOG_EVERY_S

    def show(self, text: str) -> None:
        now = time.monotonic()
        if self._quiet or text == self._shown:
            return
        if self._terminal:
            width = shutil.get_terminal_size().columns - 1
            print(f"\r\x1b[K{text[:width]}", end="", file=sys.stderr, flush=True)
        elif now - self._shown_at >= LOG_EVERY_S:
            note(text)
        else:
            return
        self._shown, self._shown_at = text, now

    def note(self, text: str) -> None:
        self.clear()
        note(text)

    def clear(self) -> None:
        if self._terminal and self._shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
        self._shown = ""
