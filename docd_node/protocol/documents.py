"""What a daemon and its callers share about the JSON of `/status`, `/result` and `/events`."""

from typing import Any

FORMAT_VERSION = 1
Document = dict[str, Any]
KEEP_ALIVE_S = 10.0
"""A stream of events is never silent for much longer than this."""


def printable(text: str, limit: int = 300) -> str:
    """Text from another machine, shortened and made safe for a log or a terminal."""
    return "".join(c if c.isprintable() else "?" for c in text[:limit])
