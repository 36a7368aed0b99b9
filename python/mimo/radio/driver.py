# SPDX-License-Identifier: GPL-3.0-or-later
"""What setting up a radio has in common for all drivers."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Literal

from .description import Faults, Radio, Settings

Direction = Literal["sink", "source"]

_LOCK_SECONDS = 3
# A tenth of the carrier offset that a receiver follows, in cycles per sample.
_LARGEST_MISTUNING = 0.005
# Drivers round a rate, and a Pluto's reads 1 Hz low. A receiver follows 50 ppm, crystals included.
_LARGEST_RATE_ERROR = 2e-5


class Driver(ABC):
    """Opens a radio and sets it up. `block` is GNU Radio's own, and `ports` are its streams."""

    block: Any
    ports: list[int]
    """For each antenna."""

    def __init__(self, radio: Radio, direction: Direction, antennas: int) -> None:
        self._channels = radio.channels_for(antennas)
        radio.gains_for(antennas)
        self._tuned = False
        self._open(radio, direction)
        if abs(self.rate() / radio.rate - 1) > _LARGEST_RATE_ERROR:
            raise ValueError(
                f"rate={radio.rate:g} is not one that this radio has: it offers {self.rate():.9g}"
            )
        self.tune(radio)
        self.set_gains(radio)

    @abstractmethod
    def _open(self, radio: Radio, direction: Direction) -> None:
        """Make `block`, and set all but its frequency and gains."""

    @abstractmethod
    def _tune(self, radio: Radio) -> None:
        """Set the frequency of every channel."""

    @abstractmethod
    def _frequency(self, port: int) -> float:
        """As the radio reports it."""

    @abstractmethod
    def _lo_is_locked(self, port: int) -> bool:
        """True also if the radio cannot tell."""

    @abstractmethod
    def set_gains(self, radio: Radio) -> None: ...

    @abstractmethod
    def rate(self) -> float: ...

    @abstractmethod
    def time(self) -> float:
        """In seconds."""

    @abstractmethod
    def settings(self) -> Settings: ...

    @abstractmethod
    def watch_faults(self, parent: Any) -> Callable[[], Faults | None]:
        """Start to count a sink's faults, with blocks in `parent` if it takes any."""

    def silent_queue(self) -> int | None:
        """The samples in the receive queue of a driver that does not report when that overflows."""
        return None

    def tune(self, radio: Radio) -> None:
        self._tune(radio)
        self._tuned = True
        # Tuning one channel may move another, so none is read before all are set.
        for port in self.ports:
            # Drivers answer a frequency that is out of range with the nearest that they have.
            tuned = self._frequency(port)
            if abs(tuned - radio.frequency) > _LARGEST_MISTUNING * radio.rate:
                raise ValueError(
                    f"frequency={radio.frequency:.10g} is out of reach: "
                    f"the radio went to {tuned:.10g}"
                )
        wait_until(
            lambda: all(map(self._lo_is_locked, self.ports)),
            f"the local oscillator does not lock at frequency={radio.frequency:.10g}",
        )

    @staticmethod
    def _await_reference(radio: Radio, is_locked: Callable[[], bool]) -> None:
        wait_until(
            is_locked,
            f"the radio does not lock to reference={radio.reference!r}: check that signal",
        )


def wait_until(condition: Callable[[], bool], otherwise: str) -> None:
    deadline = time.monotonic() + _LOCK_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise ValueError(otherwise)
        time.sleep(0.005)


def offered(name: str, value: str, choices: Sequence[str]) -> str:
    if value not in choices:
        raise ValueError(
            f"{name}={value!r} is not one that this radio has: "
            f"it offers {', '.join(choices) or 'none'}"
        )
    return value
