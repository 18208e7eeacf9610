"""The daemon's log, on standard error, as text or as JSON lines."""

import json
import logging
import time
from datetime import UTC, datetime

from docd_node.links.linked import Identity


class _Formatter(logging.Formatter):
    def __init__(self, identity: Identity, as_json: bool) -> None:
        super().__init__()
        self._identity, self._as_json = identity, as_json

    def format(self, record: logging.LogRecord) -> str:
        when = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level, message = record.levelname.lower(), super().format(record)
        me = self._identity
        if self._as_json:
            entry = {"time": when, "level": level, me.kind: me.id, "message": message}
            return json.dumps(entry)
        return f"{when} {level} {me.name(me.id)}: {message}"


class _Strangers(logging.Filter):
    """Drops the traceback that aiohttp logs for every connection that does not speak HTTP."""

    def filter(self, record: logging.LogRecord) -> bool:
        error = record.exc_info[1] if record.exc_info else None
        return not type(error).__module__.startswith("aiohttp.http_exceptions")


def start_logging(identity: Identity, log_format: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(identity, log_format == "json"))
    handler.addFilter(_Strangers())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("docd").setLevel(logging.INFO)


class Throttle:
    """Keeps a message that may recur to one line in every `interval` seconds for each topic."""

    def __init__(self, interval: float) -> None:
        self._interval = interval
        self._logged: dict[str, float] = {}

    def allows(self, topic: str = "") -> bool:
        now = time.monotonic()
        if now - self._logged.get(topic, -self._interval) < self._interval:
            return False
        self._logged[topic] = now
        return True
