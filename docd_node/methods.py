"""The table of methods, and a choice of one with its parameters. No other module tests a name."""

import pkgutil
from dataclasses import dataclass
from typing import Any

from docd_node.errors import InputError
from docd_node.protocol.mdl_messages import MDL_MESSAGES
from docd_node.protocol.messages import PAPER_MESSAGES

MIN_RESOLUTION = 0.01
MAX_RESOLUTION = 100.0


@dataclass(frozen=True, kw_only=True)
class Definition:
    """One method. Its code is named as `module:attribute`, so that a daemon never loads numba."""

    parameters: tuple[str, ...]
    """The fields of `Method` that the result depends on."""
    messages: tuple[type, ...]
    """What its vertices send besides the control messages."""
    plan: str | None
    """The generator of one vertex's stages, if the method runs in rounds."""
    reference: str | None = None
    """The rule over a whole graph, which stands in for the simulator if there is no plan."""
    kernels: str
    """The list of stages for the bulk and Dask engines."""
    counted: tuple[type, ...] = ()
    """The messages that a result always counts by name, even if none was sent."""
    by_links: bool = False
    """Whether NM and ONM are measured by links, not by share."""
    has_strengths: bool = False
    uses_weights: bool = False
    default_level: int | None = None
    """The level that a result shows unless another is asked for, if the method gives levels."""

    @property
    def is_live(self) -> bool:
        """Whether daemons run it by corrections, and not in rounds."""
        return self.plan is None


METHODS = {
    "docd": Definition(
        parameters=(),
        messages=PAPER_MESSAGES,
        counted=PAPER_MESSAGES,
        plan="docd_node.algorithm.docd.plan:plan",
        kernels="docd_node.engines.arrays.stages:DOCD",
    ),
    "docd-literal": Definition(
        parameters=(),
        messages=PAPER_MESSAGES,
        counted=PAPER_MESSAGES,
        plan="docd_node.algorithm.docd.plan:plan",
        kernels="docd_node.engines.arrays.stages:DOCD",
        by_links=True,
    ),
    "mdl": Definition(
        parameters=("seed", "resolution"),
        messages=MDL_MESSAGES,
        plan="docd_node.algorithm.mdl.plan:plan",
        kernels="docd_node.engines.arrays.stages:MDL",
        has_strengths=True,
    ),
    "mdl2": Definition(
        parameters=("seed",),
        messages=(),
        plan=None,
        reference="docd_node.algorithm.mdl2.reference:levels",
        kernels="docd_node.engines.arrays.stages:MDL2",
        has_strengths=True,
        uses_weights=True,
        default_level=1,
    ),
}
ROUND_METHODS = [name for name, each in METHODS.items() if each.plan]


@dataclass(frozen=True)
class Method:
    """Which rule the vertices run. Both ends of a link must agree on all of it."""

    name: str = "docd"
    seed: int = 0
    resolution: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or self.name not in METHODS:
            raise InputError(f"unknown method {self.name!r}: choose from {', '.join(METHODS)}")
        if type(self.seed) is not int or not 0 <= self.seed < 2**63:
            raise InputError(f"the seed is a whole number from 0 to 2^63 - 1, not {self.seed!r}")
        if not (
            isinstance(self.resolution, int | float)
            and MIN_RESOLUTION <= self.resolution <= MAX_RESOLUTION
        ):
            raise InputError(
                f"the resolution is a number from {MIN_RESOLUTION:g} to {MAX_RESOLUTION:g}, "
                f"not {self.resolution!r}"
            )
        if self.resolution != 1 and "resolution" not in self.definition.parameters:
            having = [name for name, each in METHODS.items() if "resolution" in each.parameters]
            instead = "" if self.definition.default_level is None else "; choose a level instead"
            raise InputError(
                f"method {self.name} has no resolution; only {', '.join(having)} has{instead}"
            )

    @property
    def definition(self) -> Definition:
        return METHODS[self.name]

    @property
    def params(self) -> dict[str, int | float]:
        """The settings that the result depends on."""
        values = {"seed": self.seed, "resolution": float(self.resolution)}
        return {name: values[name] for name in self.definition.parameters}

    def shown_level(self, asked: int | None = None) -> int:
        """The level asked for, or else the default. A method without levels has only level 0."""
        return (self.definition.default_level or 0) if asked is None else asked

    @property
    def plan(self) -> Any:
        return pkgutil.resolve_name(str(self.definition.plan))

    @property
    def reference(self) -> Any:
        return pkgutil.resolve_name(str(self.definition.reference))

    @property
    def kernels(self) -> Any:
        return pkgutil.resolve_name(self.definition.kernels)
