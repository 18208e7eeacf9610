"""Overlapping community detection by daemons that know only their neighbours.

>>> import docd_node
>>> len(docd_node.detect("karate").communities)
5
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.2.0"

# Each is imported on first use: a daemon imports this package too, and has no numpy.
_HOMES = {
    "detect": "api",
    "detect_with_daemons": "api",
    "load": "api",
    "read_graph": "api",
    "save": "api",
    "score": "api",
    "diff": "results.diff",
    "show": "report.notebook",
    "Diff": "results.diff",
    "Tracker": "tracking.tracker",
    "Update": "tracking.update",
    "Result": "results.model",
    "Scores": "scoring.scorecard",
    "DocdError": "errors",
    "InputError": "errors",
    "RunError": "errors",
}
__all__ = [
    "Diff",
    "DocdError",
    "InputError",
    "Result",
    "RunError",
    "Scores",
    "Tracker",
    "Update",
    "detect",
    "detect_with_daemons",
    "diff",
    "load",
    "read_graph",
    "save",
    "score",
    "show",
]

if TYPE_CHECKING:
    from docd_node.api import detect, detect_with_daemons, load, read_graph, save, score
    from docd_node.errors import DocdError, InputError, RunError
    from docd_node.report.notebook import show
    from docd_node.results.diff import Diff, diff
    from docd_node.results.model import Result
    from docd_node.scoring.scorecard import Scores
    from docd_node.tracking.tracker import Tracker
    from docd_node.tracking.update import Update
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
