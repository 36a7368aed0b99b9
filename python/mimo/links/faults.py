# SPDX-License-Identifier: GPL-3.0-or-later
"""The faults of the radios and the interference that frames name, in words."""

from collections import Counter

from .frame import Frame

_DEAD_SHARE = 0.8
"""Of the frames. An antenna that misses fewer may only have faded."""


class Faults:
    """Keeps what the latest frames say of the receive antennas and of interference."""

    def __init__(self) -> None:
        self._frames = 0
        self._dead: Counter[str] = Counter()
        self._last: Frame | None = None
        self._disturbed: Frame | None = None

    def add(self, frame: Frame) -> None:
        if frame.interference_band:
            self._disturbed = frame
        if frame.has_header:
            self._frames += 1
            self._last = frame
            self._dead.update(frame.dead_antennas.split(",") if frame.dead_antennas else [])

    def sentences(self) -> list[str]:
        """One for each fault."""
        lines = [
            f"Receive antenna {antenna} heard nothing of {count} of {self._frames} frames. "
            "Check its cable and its gain."
            for antenna, count in sorted(self._dead.items())
            if count >= _DEAD_SHARE * self._frames
        ]
        if last := self._last:
            lines += [
                f"Receive antenna {antenna} is {lag:.0f} samples late. The receiver has aligned it."
                for antenna, lag in enumerate(last.lags or ())
                if lag
            ]
            if last.mirrored_antennas:
                lines += [
                    f"Receive antenna {antenna} is mirrored, as when its I and Q are swapped."
                    for antenna in last.mirrored_antennas.split(",")
                ]
            elif last.mirrored:
                lines.append("The spectrum is mirrored, as when I and Q are swapped.")
        if (frame := self._disturbed) and frame.interference_band:
            low, high = frame.interference_band
            lines.append(
                f"An interferer was removed from {low:.3f} to {high:.3f} cycles per sample, "
                f"{frame.interference_db:.0f} dB over the noise."
            )
        return lines
