# SPDX-License-Identifier: GPL-3.0-or-later
"""Other radios, through gr-soapy."""

import importlib
import sys
import time
from collections.abc import Callable
from typing import Any

from gnuradio import soapy

from .description import Faults, Radio, Settings
from .driver import Direction, Driver, offered


class Soapy(Driver):
    def _open(self, radio: Radio, direction: Direction) -> None:
        # gr-soapy always streams the first channels, so those in between are opened too.
        count = max(self._channels) + 1
        self.block = block = getattr(soapy, direction)(
            radio.device, "fc32", count, "", "", [""], [""]
        )
        self.ports = self._channels
        self._device = _share_device(radio.device)
        self._direction = 0 if direction == "sink" else 1  # SOAPY_SDR_TX and SOAPY_SDR_RX
        if radio.reference != "internal":
            block.set_clock_source(
                offered("reference", radio.reference, block.list_clock_sources())
            )
            self._await_reference(radio, lambda: self._is_locked({"ref_locked", "clock_locked"}))
        if radio.time_source:
            block.set_time_source(
                offered("time_source", radio.time_source, block.list_time_sources())
            )
        for port in range(count):
            block.set_sample_rate(port, radio.rate)
            if port not in self.ports:
                block.set_frequency(port, radio.frequency)
                block.set_gain(port, block.get_gain_range(port).minimum())
        for port in self.ports:
            if radio.antenna:
                block.set_antenna(
                    port, offered("antenna", radio.antenna, block.list_antennas(port))
                )
            if radio.bandwidth:
                block.set_bandwidth(port, radio.bandwidth)
            if block.has_gain_mode(port):
                block.set_gain_mode(port, False)

    def _is_locked(self, names: set[str], *channel: int) -> bool:
        readings = _read_sensors(self._device, names, *channel)
        return all(reading.lower() in ("true", "1") for reading in readings.values())

    def _lo_is_locked(self, port: int) -> bool:
        return self._is_locked({"lo_locked"}, self._direction, port)

    def _tune(self, radio: Radio, port: int) -> float:
        block = self.block
        block.set_frequency(port, radio.frequency)
        if radio.lo_offset:
            if not {"RF", "BB"} <= set(block.list_frequencies(port)):
                raise ValueError("lo_offset needs a digital mixer, which this radio lacks")
            reach = min(
                max(each.maximum() for each in block.get_frequency_range(port, "BB")),
                (block.get_bandwidth(port) or float("inf")) / 2,
            )
            if abs(radio.lo_offset) + radio.rate / 2 > reach + 1:
                raise ValueError(
                    f"lo_offset={radio.lo_offset:g} puts the band beyond the {reach:g} Hz "
                    "that the digital mixer and the bandwidth reach"
                )
            block.set_frequency(port, "RF", radio.frequency + radio.lo_offset)
            block.set_frequency(port, "BB", radio.frequency - block.get_frequency(port, "RF"))
        return float(block.get_frequency(port))

    def set_gains(self, radio: Radio) -> None:
        for port, gain in zip(self.ports, radio.gains_for(len(self.ports)), strict=True):
            # UHD takes the nearest gain that the radio has, and gr-soapy would refuse.
            limits = self.block.get_gain_range(port)
            self.block.set_gain(port, min(max(gain, limits.minimum()), limits.maximum()))

    def rate(self) -> float:
        return float(self.block.get_sample_rate(self.ports[0]))

    def time(self) -> float:
        # gr-soapy sends no timed bursts, and many of its radios keep no time.
        return time.time()

    def settings(self) -> Settings:
        block, first = self.block, self.ports[0]
        frequency = block.get_frequency(first)
        has_stages = "RF" in block.list_frequencies(first)
        return Settings(
            name=str(self._device.getHardwareKey()) if self._device else "radio",
            channels=tuple(self.ports),
            frequency=frequency,
            lo_offset=block.get_frequency(first, "RF") - frequency if has_stages else 0.0,
            rate=self.rate(),
            master_clock_rate=block.get_master_clock_rate(),
            bandwidth=block.get_bandwidth(first),
            gains=tuple(map(block.get_gain, self.ports)),
            antennas=tuple(map(block.get_antenna, self.ports)),
            reference=block.get_clock_source(),
            time_source=block.get_time_source(),
        )

    def watch_faults(self, parent: Any) -> Callable[[], Faults | None]:
        # gr-soapy does not pass on a stream's status, so only sensors can tell.
        device, names = self._device, {"underflows", "late_bursts"}

        def faults() -> Faults | None:
            counts = {name: int(text) for name, text in _read_sensors(device, names).items()}
            return Faults(**counts) if counts else None

        return faults


def _share_device(arguments: str) -> Any:
    """The device that gr-soapy has opened, through SoapySDR's own bindings.

    gr-soapy's `read_sensor` gives a sensor's default value in the place of its reading.
    """
    try:
        return importlib.import_module("SoapySDR").Device(arguments)
    except ImportError:
        print("locks are not checked without the package python3-soapysdr", file=sys.stderr)
        return None


def _read_sensors(device: Any, names: set[str], *channel: int) -> dict[str, str]:
    """Those of `names` that the device has, or with a direction and a number, that channel."""
    present = names & set(device.listSensors(*channel)) if device else set()
    return {name: str(device.readSensor(*channel, name)) for name in present}
