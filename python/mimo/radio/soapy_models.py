# SPDX-License-Identifier: GPL-3.0-or-later
"""How some SoapySDR drivers depart from the others. The facts come from their source."""

import re
from typing import Any

from .description import Radio
from .driver import Direction

_SENDING_SECONDS = 0.05
"""Of a transmit queue, all of which adds to a continuous stream's delay."""
_RECEIVING_SECONDS = 0.25
_LEAST_QUEUE = 16_384


class Model:
    """A driver that needs nothing special."""

    tunes_by_stages = False
    """Set and read the oscillator "RF" and the mixer "BB", and never the overall frequency."""

    def __init__(self, radio: Radio, direction: Direction, channels: int) -> None:
        self._radio = radio
        self._direction = direction
        self._channels = channels

    def stream_arguments(self) -> str:
        return ""

    def without_stream_arguments(self) -> None:
        """Called if the driver does not know them. It raises ValueError if that is fatal."""

    def silent_queue(self) -> int | None:
        """The samples in the receive queue of a driver that does not report when that overflows."""
        return None

    def port(self, frequency: float, choices: list[str]) -> str | None:
        """The connector for a frequency, or None to keep the driver's."""
        return None


class Lime(Model):
    """LimeSuite 22.09.

    Its overall frequency moves the oscillator that both channels share, and so mistunes the other.
    It also leaves out a mixer that was set by name.
    """

    tunes_by_stages = True
    _sized = True

    def stream_arguments(self) -> str:
        # Left alone, each queue holds 4,194,304 samples.
        return f"bufferLength={self._queue()}"

    def without_stream_arguments(self) -> None:
        self._sized = False

    def silent_queue(self) -> int | None:
        return self._queue() if self._sized else None

    def port(self, frequency: float, choices: list[str]) -> str | None:
        # A LimeSDR-USB stays on its low-band ports. The Mini has "Auto", and other bands.
        if "Auto" in choices:
            return None
        if self._direction == "sink":
            name = "BAND2" if frequency > 1.9e9 else "BAND1"
        else:
            name = "LNAH" if frequency > 1.9e9 else "LNAW" if frequency > 900e6 else "LNAL"
        return name if name in choices else None

    def _queue(self) -> int:
        sending = self._direction == "sink"
        if own := re.search(
            rf"\b{'tx' if sending else 'rx'}BufferLength *= *(\d+)", self._radio.device
        ):
            return int(own[1]) or 1 << 22
        seconds = _SENDING_SECONDS if sending else _RECEIVING_SECONDS
        return max(round(seconds * self._radio.rate), _LEAST_QUEUE)


class BladeRf(Model):
    """SoapyBladeRF streams two channels only from 0.4.2 on, and then without time stamps."""

    _QUEUE = 32 * 4096

    def stream_arguments(self) -> str:
        return "meta=auto" * (self._channels > 1)  # an argument that came with 0.4.2

    def without_stream_arguments(self) -> None:
        raise ValueError(
            "this SoapyBladeRF is older than 0.4.2, and would lose half the samples of two "
            "channels. Install 0.4.2 or later, or use one antenna on channel 0"
        )

    def silent_queue(self) -> int | None:
        return self._QUEUE if self._channels > 1 else None


def model_of(device: Any, radio: Radio, direction: Direction, channels: int) -> Model:
    """`device` is SoapySDR's. If that is None, only the device arguments tell."""
    asked = re.findall(r"\bdriver *= *(\w+)", radio.device)
    keys = [device.getDriverKey(), device.getHardwareKey()] if device else []
    names = " ".join([*asked, *keys]).lower()
    kind = Lime if "lime" in names else BladeRf if "bladerf" in names else Model
    return kind(radio, direction, channels)
