"""What a daemon and its callers share about the JSON of `/status` and `/result`."""

from typing import Any

FORMAT_VERSION = 1
Document = dict[str, Any]


def printable(text: str, limit: int = 300) -> str:
    """Text from another machine, shortened and made safe for a log or a terminal."""
    return "".join(c if c.isprintable() else "?" for c in text[:limit])
