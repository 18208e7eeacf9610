"""The limit on open files, whose usual value of 1024 is too low for a hub or a collector."""

import contextlib
import sys


def raise_file_limit() -> int:
    """Raise this process's limit as far as it may, and return the limit now in force."""
    try:
        import resource
    except ImportError:
        # Windows has neither the module nor such a limit on sockets.
        return sys.maxsize
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in (hard, 10240):
        with contextlib.suppress(ValueError, OSError):
            if wanted > soft:
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
                return wanted
    return soft
