"""When a site may take a step, so that it seldom works from values that are about to change.

Sites take their passes together, and number them as *waves*. Each tells its peers the earliest
step of its wave that it has yet to take or to get acknowledged, and none goes past a peer's. A step
at which nobody has anything to do costs no frame. The result does not depend on any of this.
"""

from dataclasses import dataclass

from docd_node.sites.frames import Progress

MAX_WAVE = 2**62
ASK_AFTER_S = 0.7
"""An awaited peer that is silent for this long is asked how far it has come."""
_UNHEARD = Progress(clock=0, wave=0, step=0, asks=False)


@dataclass
class Pace:
    """What is known of one peer's progress."""

    theirs: Progress = _UNHEARD
    told: tuple[int, int] = (0, 0)
    """The wave and the step that the peer was last told."""
    asks: bool = False
    """Whether the next frame should ask for the peer's progress."""
    silent: float = 0.0
    """Seconds for which it has been awaited, and no frame has come."""
    stalled: float = 0.0
    """The same, with no frame that brought anything."""
    excused: bool = False

    def note(self, progress: Progress) -> bool:
        """Returns whether it is news."""
        before = self.theirs
        if progress.clock > before.clock:
            self.theirs = progress
        return (self.theirs.wave, self.theirs.step) != (before.wave, before.step)

    def allows(self, wave: int, end: int) -> int:
        """The last step that a site may take in this wave, or -1 for none."""
        if self.theirs.step >= end or self.theirs.wave > wave:
            return end
        return self.theirs.step if self.theirs.wave == wave else -1

    def wants(self, standing: tuple[int, int], end: int) -> bool:
        """Whether the peer should be told this. An idle one need only know that a wave is on."""
        goes_on = self.told < standing < (self.told[0], end)
        return standing != self.told and not (goes_on and self.theirs.step >= end)
