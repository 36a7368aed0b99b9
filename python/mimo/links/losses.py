# SPDX-License-Identifier: GPL-3.0-or-later
"""Why frames were lost, and what the receiver found on its antennas, in words."""

from collections import Counter

from .faults import Faults
from .frame import Frame

_LEAST_SHARE = 0.2
"""Of the losses. A rarer cause is more likely a misjudgement than a second fault."""


class Losses:
    """Counts the likely causes of lost frames, and the faults that any frames name."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._remedies: dict[str, str] = {}
        self._faults = Faults()

    def add(self, frame: Frame) -> None:
        self._faults.add(frame)
        if frame.cause:
            self._counts[frame.cause] += 1
            self._remedies[frame.cause] = frame.remedy or ""

    def commonest(self) -> str | None:
        return next((cause for cause, _ in self._counts.most_common(1)), None)

    def sentences(self, skipped: int = 0) -> list[str]:
        """One for each common cause, one for any `skipped` bursts, and one for each fault."""
        total = self._counts.total()
        lines = [
            f"Likely cause of {count} of {total} losses: {cause}. {self._remedies[cause]}"
            for rank, (cause, count) in enumerate(self._counts.most_common())
            if rank == 0 or count >= _LEAST_SHARE * total
        ]
        if skipped:
            lines.append(
                f"The receiver fell behind and skipped {skipped} bursts. "
                "Lower the sample rate, or add threads."
            )
        return lines + self._faults.sentences()
