# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets that wait for their first turn on the air."""

from collections import deque

from .frames import PACKET_OVERHEAD

_SMALL_BYTES = 256
_MOST_BYTES = 8 << 20


class TimedQueue:
    """First in, first out, without the packets that have waited longer than `seconds`.

    Dropping the oldest tells TCP soonest that it sends too fast. Small packets, such as pings and
    acknowledgements, may wait twice as long. So a bulk transfer beside them bears the losses.
    """

    def __init__(self, seconds: float) -> None:
        self.bytes = 0
        """What the packets would take in a frame."""
        self._seconds = seconds
        self._packets: deque[tuple[float, bytes]] = deque()

    def __bool__(self) -> bool:
        return bool(self._packets)

    def add(self, packet: bytes, now: float) -> bool:
        """Returns False if the queue is full."""
        if self.bytes >= _MOST_BYTES:
            return False
        self._packets.append((now, packet))
        self.bytes += len(packet) + PACKET_OVERHEAD
        return True

    def expire(self, now: float) -> int:
        """Returns how many packets it dropped."""
        spared, before = [], len(self._packets)
        while self._packets and now - self._packets[0][0] > self._seconds:
            since, packet = self._packets.popleft()
            if len(packet) <= _SMALL_BYTES and now - since <= 2 * self._seconds:
                spared.append((since, packet))
            else:
                self.bytes -= len(packet) + PACKET_OVERHEAD
        self._packets.extendleft(reversed(spared))
        return before - len(self._packets)

    def next_size(self) -> int:
        return len(self._packets[0][1]) + PACKET_OVERHEAD

    def take(self) -> bytes:
        self.bytes -= self.next_size()
        return self._packets.popleft()[1]
