"""Which protocol the sites of a local network speak."""

import importlib
from collections.abc import Callable, Mapping
from typing import Any

from docd_node.config.settings import parse_settings
from docd_node.errors import InputError
from docd_node.methods import Method


def with_site_protocol(
    settings: Mapping[str, Any], has_sites: bool, note: Callable[[str], None] = lambda _: None
) -> dict[str, Any]:
    """The daemons' settings, with protocol 2 if they name none and it can run here."""
    asked = settings.get("site_protocol")
    chosen = {name: value for name, value in settings.items() if name != "site_protocol"}
    if asked is not None:
        chosen["site_protocol"] = asked = parse_settings({"site_protocol": asked}, str)[
            "site_protocol"
        ]
    is_live = Method(settings.get("method", Method.name)).definition.is_live
    if asked == 1 or not (has_sites and is_live):
        return chosen
    if not (obstacle := _obstacle()):
        return chosen | {"site_protocol": 2}
    if asked:
        raise InputError(f"site protocol 2 needs numba, which {obstacle}")
    note(f"the sites use the slower protocol 1, since numba {obstacle}")
    return chosen


def _obstacle() -> str | None:
    try:
        importlib.import_module("numba")
    except Exception as error:
        # A numba that does not match its numpy or llvmlite fails with errors of many kinds.
        if isinstance(error, ModuleNotFoundError) and error.name == "numba":
            return 'is not installed: run pip install ".[bulk]" in a clone of docd-node'
        return " ".join(f"does not load ({type(error).__name__}: {error})".split())
    return None
