# SPDX-License-Identifier: GPL-3.0-or-later
"""What one end remembers of the frames from the other."""

from .frames import HISTORY, LinkFrame, unwrap


class Inbox:
    """Puts the packets of one session in order, starting from its frame `first`."""

    def __init__(self, first: LinkFrame) -> None:
        self.session = first.session
        self.heard = first.number - 1
        self.history = 0
        self._oldest = self._expected = first.oldest
        self._early: dict[int, bytes] = {}

    def add(self, frame: LinkFrame) -> list[bytes]:
        """Returns the packets whose turn has come."""
        if self.history and (self.heard - frame.number) % 2**32 < HISTORY:
            return []  # a repeat, or so late that it has been reported as lost
        step = (frame.number - self.heard) % 2**32
        self.history = (self.history << min(step, HISTORY) | 1) % 2**HISTORY
        self.heard = frame.number

        oldest = unwrap(frame.oldest, self._oldest)
        if oldest < self._oldest:  # it never falls, so one of the two frames was wrong
            self._expected, self._early = oldest, {}
        self._oldest = oldest
        due = []
        if oldest > self._expected:  # the sender has given up on some
            due = [self._early.pop(number) for number in sorted(self._early) if number < oldest]
            self._expected = oldest
        for offset, packet in frame.packets:
            if oldest + offset >= self._expected:
                self._early[oldest + offset] = packet
        while self._expected in self._early:
            due.append(self._early.pop(self._expected))
            self._expected += 1
        return due
