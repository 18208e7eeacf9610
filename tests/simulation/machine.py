"""A fake clock and a fake disk."""

import heapq
from itertools import count


class Violation(AssertionError):
    """A guarantee of docs/faults.md was broken."""


class Crash(Exception):
    """The process dies in the middle of whatever it was doing."""


class Clock:
    def __init__(self):
        self.now = 0.0
        self.running = None
        """The vertex whose turn it is."""
        self._events = []
        self._order = count()

    def at(self, when, process, action, *arguments):
        """An action of a process waits while that is paused, and dies with it."""
        heapq.heappush(self._events, (when, next(self._order), process, action, arguments))

    def run(self, seconds):
        events, end = self._events, self.now + seconds
        while events and events[0][0] <= end:
            self.now, _, process, action, arguments = heapq.heappop(events)
            if process is None:
                action(*arguments)
            elif not process.alive:
                continue
            elif process.paused_until > self.now:
                self.at(process.paused_until, process, action, *arguments)
            else:
                self.running = process.id
                try:
                    action(*arguments)
                    process.react()
                except Crash:
                    process.host.crashed()
        self.now = end


class Disk:
    """A journal's storage. With the fuse set, the power fails during a later write."""

    def __init__(self, dice=None):
        self._dice = dice
        self.data, self.answers = bytearray(), b""
        self.fuse = None
        self.writes = 0

    def append(self, data):
        if self._blows():
            dice = self._dice
            kept = dice.choice([0, len(data) - 1, len(data), *dice.choices(range(len(data)), k=3)])
            padding = dice.choice([0, len(data) - kept, dice.randint(0, len(data) - kept), 4096])
            self.data += data[:kept] + bytes(padding)
            raise Crash
        self.data += data

    def replace(self, data):
        blows = self._blows()
        if not blows or self._dice.random() < 0.5:
            self.data = bytearray(data)
        if blows:
            raise Crash

    def overwrite(self, offset, data):
        blows = self._blows()
        if not blows or self._dice.random() < 0.5:
            self.data[offset : offset + len(data)] = data
        if blows:
            raise Crash

    def replace_answers(self, data):
        if self._blows():
            raise Crash
        self.answers = data

    def _blows(self):
        self.writes += 1
        if self.fuse is None or self.writes < self.fuse:
            return False
        self.fuse = None
        return True
