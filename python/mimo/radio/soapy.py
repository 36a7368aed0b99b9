# SPDX-License-Identifier: GPL-3.0-or-later
"""Other radios, through gr-soapy."""

import importlib
import math
import sys
import time
from collections.abc import Callable
from typing import Any

from gnuradio import soapy

from .description import Faults, Radio, Settings
from .driver import Direction, Driver, offered
from .soapy_models import model_of


class Soapy(Driver):
    def _open(self, radio: Radio, direction: Direction) -> None:
        # gr-soapy always streams the first channels, so those in between are opened too.
        count = max(self._channels) + 1
        self._device = _share_device(radio.device)
        self._model = model_of(self._device, radio, direction, count)
        self.block = block = self._make_block(radio, direction, count)
        self._count = count
        self.ports = self._channels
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
            if radio.bandwidth:
                block.set_bandwidth(port, radio.bandwidth)
            if port not in self.ports:
                block.set_gain(port, block.get_gain_range(port).minimum())
        for port in self.ports:
            if radio.antenna:
                block.set_antenna(
                    port, offered("antenna", radio.antenna, block.list_antennas(port))
                )
            if block.has_gain_mode(port):
                block.set_gain_mode(port, False)

    def _make_block(self, radio: Radio, direction: Direction, count: int) -> Any:
        def make(stream_arguments: str) -> Any:
            kind = getattr(soapy, direction)
            return kind(radio.device, "fc32", count, "", stream_arguments, [""], [""])

        try:
            return make(self._model.stream_arguments())
        except ValueError as error:
            if "stream argument" not in str(error):
                raise
        self._model.without_stream_arguments()
        return make("")

    def _is_locked(self, names: set[str], *channel: int) -> bool:
        readings = _read_sensors(self._device, names, *channel)
        return all(reading.lower() in ("true", "1") for reading in readings.values())

    def _lo_is_locked(self, port: int) -> bool:
        return self._is_locked({"lo_locked"}, self._direction, port)

    def _tune(self, radio: Radio) -> None:
        # Channels may share an oscillator, so those in between follow too.
        for port in range(self._count):
            self._choose_connector(radio, port)
            if radio.lo_offset or self._model.tunes_by_stages:
                self._tune_stages(radio, port)
            else:
                self.block.set_frequency(port, radio.frequency)

    def _choose_connector(self, radio: Radio, port: int) -> None:
        block = self.block
        name = (
            None if radio.antenna else self._model.port(radio.frequency, block.list_antennas(port))
        )
        if name and name != block.get_antenna(port):
            block.set_antenna(port, name)
            if self._tuned and port in self.ports:
                print(f"channel {port} now uses the connector {name}", file=sys.stderr)

    def _tune_stages(self, radio: Radio, port: int) -> None:
        block = self.block
        if not {"RF", "BB"} <= set(block.list_frequencies(port)):
            raise ValueError("lo_offset needs a digital mixer, which this radio lacks")
        oscillator = _nearest(
            radio.frequency + (radio.lo_offset or 0), block.get_frequency_range(port, "RF")
        )
        offset = abs(oscillator - radio.frequency)
        reach = max(each.maximum() for each in block.get_frequency_range(port, "BB"))
        if offset and offset + radio.rate / 2 <= reach + 1:
            reach = min(reach, self._open_filter(radio, port, 2 * offset + radio.rate) / 2)
        if offset and offset + radio.rate / 2 > reach + 1:
            name = "lo_offset" if radio.lo_offset else "frequency"
            raise ValueError(
                f"{name}={getattr(radio, name):g} puts the band beyond the {reach:g} Hz from the "
                "oscillator that the digital mixer and the bandwidth reach"
            )
        block.set_frequency(port, "RF", oscillator)
        block.set_frequency(port, "BB", radio.frequency - block.get_frequency(port, "RF"))

    def _open_filter(self, radio: Radio, port: int, needed: float) -> float:
        """Widens an analogue filter that was left to the driver. Returns its bandwidth."""
        block = self.block
        widths = block.get_bandwidth_range(port)
        # Until it is set, a LimeSDR's reads -1, and is about as wide as the sample rate.
        if widths and not radio.bandwidth and block.get_bandwidth(port) < needed:
            block.set_bandwidth(port, _nearest(needed, widths))
        return max(block.get_bandwidth(port), 0) or math.inf

    def _frequency(self, port: int) -> float:
        block = self.block
        if self._model.tunes_by_stages:
            return float(block.get_frequency(port, "RF") + block.get_frequency(port, "BB"))
        return float(block.get_frequency(port))

    def silent_queue(self) -> int | None:
        return self._model.silent_queue()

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
        frequency = self._frequency(first)
        has_stages = "RF" in block.list_frequencies(first)
        return Settings(
            name=str(self._device.getHardwareKey()) if self._device else "radio",
            channels=tuple(self.ports),
            frequency=frequency,
            lo_offset=block.get_frequency(first, "RF") - frequency if has_stages else 0.0,
            rate=self.rate(),
            master_clock_rate=block.get_master_clock_rate(),
            bandwidth=max(block.get_bandwidth(first), 0.0),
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


def _nearest(value: float, ranges: list[Any]) -> float:
    inside = [min(max(value, each.minimum()), each.maximum()) for each in ranges]
    return min(inside, key=lambda each: abs(each - value), default=value)


def _share_device(arguments: str) -> Any:
    """The device that gr-soapy will share, through SoapySDR's own bindings.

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
