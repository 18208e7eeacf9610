"""Faults that a daemon inflicts on itself when asked to: delay, loss, cut links and kill -9."""

import asyncio
import os
import random
import signal

from docd_node.config.node import NodeConfig
from docd_node.links.linked import Linked
from docd_node.protocol.ids import VertexId


class Faults:
    def __init__(self, config: NodeConfig) -> None:
        self._config = config
        self._dice: dict[VertexId, random.Random] = {}
        self.cut: set[VertexId] = set()
        """The peers whose frames are thrown away on arrival."""
        self.disturbs = bool(config.fault_delay or config.fault_loss)

    async def lets_through(self, peer: VertexId) -> bool:
        """Delay one outgoing frame, and decide whether it is lost."""
        config = self._config
        if peer not in self._dice:
            self._dice[peer] = random.Random(repr((config.fault_seed, config.id, peer)))
        dice = self._dice[peer]
        await asyncio.sleep(dice.uniform(0, config.fault_delay))
        return dice.random() >= config.fault_loss

    def maybe_die(self, participant: Linked) -> None:
        at = self._config.fault_kill_round
        if at is not None and ((now := participant.position).round >= at or now.finished):
            os.kill(os.getpid(), signal.SIGKILL)
