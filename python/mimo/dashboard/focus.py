# SPDX-License-Identifier: GPL-3.0-or-later
"""The one transmitter that a dashboard shows, of all that a Wi-Fi receiver hears."""

from collections import Counter

_MEMORY = 200
"""Frames, after which the counts are halved."""
_LEAD = 2
"""Another transmitter must be so many times as busy to take the place of the one that is shown."""


class Focus:
    """Keeps to the `fixed` address, or without one to the busiest."""

    def __init__(self, fixed: str | None) -> None:
        self.address = fixed
        self._fixed = fixed
        self._counts: Counter[str] = Counter()

    def hear(self, address: str | None) -> None:
        if self._fixed or address is None:
            return
        self._counts[address] += 1
        if self._counts[address] > _LEAD * self._counts[self.address or ""]:
            self.address = address
        if self._counts.total() > _MEMORY:
            self._counts = +Counter({each: count // 2 for each, count in self._counts.items()})

    def shows(self, address: str | None) -> bool:
        """Until any frame has named its transmitter, all are shown."""
        return self.address is None or address == self.address
