"""Errors whose text is meant for the user. The command line prints them without a traceback."""

from collections.abc import Sequence


class DocdError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(DocdError, ValueError):
    """A file, flag or argument is wrong. Exit status 2."""


class RunError(DocdError, RuntimeError):
    """A run failed or did not finish. Exit status 1."""


def some_of(names: Sequence[str], most: int = 10) -> str:
    """The first names of a list that may be long, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
