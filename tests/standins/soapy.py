# SPDX-License-Identifier: GPL-3.0-or-later
"""Stands in for gr-soapy with a LimeSDR-USB, a bladeRF 2.0 or a Pluto behind it.

They behave as the source of LimeSuite 22.09.1, SoapyBladeRF 0.4.1 and 0.4.2, and SoapyPlutoSDR
does. No driver is loaded, and nothing is searched for.
"""

import time
from types import SimpleNamespace

import numpy as np
from gnuradio import gr, soapy


def span(low, high):
    return SimpleNamespace(minimum=lambda: low, maximum=lambda: high)


class Pluto:
    """One direction of a radio with an oscillator and no mixer."""

    keys = "PlutoSDR", "ADALM-PLUTO"
    stream_keys = frozenset()
    stages = ("RF",)

    def __init__(self, sending, _arguments):
        self.sending, self.stream = sending, {}
        self.rate, self.oscillator, self.mixers = 1e6, 1.2e9, [0.0, 0.0]
        self.bandwidths = [18e6, 18e6]
        self.choices = ["A"]
        self.ports = ["A", "A"]

    def on_air(self):
        return [self.oscillator + mixer for mixer in self.mixers]

    def queue(self):
        return 65_536

    def read_rate(self):
        return self.rate - 1

    def tune(self, _channel, frequency):
        self.oscillator = frequency

    def read_frequency(self, _channel):
        return self.oscillator


class BladeRf(Pluto):
    keys = "bladeRF", "bladerf2"

    def __init__(self, sending, arguments):
        super().__init__(sending, arguments)
        self.stream_keys = {"buffers", "buflen"} | ({"meta"} if "0.4.2" in arguments else set())

    def read_rate(self):
        return self.rate


class Lime(BladeRf):
    keys = "FX3", "LimeSDR-USB"
    stages = ("RF", "BB")

    def __init__(self, sending, arguments):
        super().__init__(sending, arguments)
        self.stream_keys = {"bufferLength", "latency"}
        self.bandwidths = [-1.0, -1.0]
        self.choices = ["NONE", "BAND1", "BAND2"] if sending else ["NONE", "LNAH", "LNAL", "LNAW"]
        self.ports = ["BAND1" if sending else "LNAL"] * 2
        self.asked, self.counted = [0.0, 0.0], [0.0, 0.0]

    def queue(self):
        return int(self.stream.get("bufferLength", 1 << 22))

    def passes(self, channel):
        """Whether the analogue filter holds the band. Until it is set, it follows the rate."""
        width = max(self.rate, 1.4e6) if self.bandwidths[channel] < 0 else self.bandwidths[channel]
        return abs(self.mixers[channel]) + self.rate / 2 <= width / 2

    def tune(self, channel, frequency):
        self.asked[channel] = frequency
        if all(self.asked) and 0 < abs(self.asked[0] - self.asked[1]) <= 31 * self.rate:
            self.oscillator = sum(self.asked) / 2
            self.counted = [each - self.oscillator for each in self.asked]
            self.mixers = [*self.counted]
            return
        self.mixers[channel] *= not self.counted[channel]
        self.oscillator, self.counted = frequency, [0.0, 0.0]

    def read_frequency(self, channel):
        return self.oscillator + self.counted[channel]


def kind_of(arguments):
    """Without a driver's name, the only radio that is plugged in is a LimeSDR."""
    return BladeRf if "bladerf" in arguments else Pluto if "pluto" in arguments else Lime


def device(arguments):
    """As SoapySDR's own bindings give it."""
    driver, hardware = kind_of(arguments).keys
    return SimpleNamespace(
        getDriverKey=lambda: driver, getHardwareKey=lambda: hardware, listSensors=lambda *_: []
    )


class _Block(gr.sync_block):
    """A source repeats `played` at its rate, and silently drops what overflows its queue."""

    def __init__(self, sending, arguments, _kind, count, _more, stream, *_settings):
        streams = [np.complex64] * count
        super().__init__("standin", *((streams, None) if sending else (None, streams)))
        self.radio = radio = kind_of(arguments)(sending, arguments)
        radio.stream = dict(each.split("=") for each in stream.split(",") if each)
        for key in radio.stream.keys() - radio.stream_keys:
            raise ValueError(f"Unsupported stream argument {key} for channel 0")
        self.stall = 0.0
        self.played = np.zeros((count, 1))
        self._began, self._taken = None, 0

    def work(self, _inputs, outputs):
        stall, self.stall = self.stall, 0.0
        time.sleep(stall + 0.002)
        self._began = self._began or time.monotonic()
        heard = int((time.monotonic() - self._began) * self.radio.rate)
        self._taken = max(self._taken, heard - self.radio.queue())
        count = min(heard - self._taken, len(outputs[0]))
        for output, row in zip(outputs, self.played, strict=True):
            output[:count] = row[(self._taken + np.arange(count)) % len(row)]
        self._taken += count
        return count

    def set_frequency(self, channel, *values):
        radio = self.radio
        if len(values) == 1:
            radio.tune(channel, *values)
        elif values[0] == "RF":
            radio.oscillator = radio.asked[channel] = values[1]
            radio.counted[channel] = 0.0
        else:
            radio.mixers[channel] = values[1]

    def get_frequency(self, channel, name=None):
        radio = self.radio
        if name is None:
            return radio.read_frequency(channel)
        return radio.oscillator if name == "RF" else radio.mixers[channel]

    def __getattr__(self, name):
        radio = self.__dict__.get("radio")
        calls = {
            "list_frequencies": lambda _: radio.stages,
            "get_frequency_range": lambda _, stage: [
                span(30e6, 3.8e9) if stage == "RF" else span(-16 * radio.rate, 16 * radio.rate)
            ],
            "set_sample_rate": lambda _, rate: setattr(radio, "rate", rate),
            "get_sample_rate": lambda _: radio.read_rate(),
            "set_bandwidth": lambda channel, width: radio.bandwidths.__setitem__(channel, width),
            "get_bandwidth": lambda channel: radio.bandwidths[channel],
            "get_bandwidth_range": lambda _: [span(1.4e6, 130e6)],
            "list_antennas": lambda _: radio.choices,
            "set_antenna": lambda channel, port: radio.ports.__setitem__(channel, port),
            "get_antenna": lambda channel: radio.ports[channel],
            "get_gain_range": lambda _: span(0, 60),
            "set_gain": lambda *_: None,
            "get_gain": lambda _: 30.0,
            "has_gain_mode": lambda _: False,
            "get_master_clock_rate": lambda: 0.0,
            "get_clock_source": lambda: "",
            "get_time_source": lambda: "",
        }
        real = name in calls and hasattr(soapy.source, name)
        return calls[name] if real else super().__getattr__(name)


def sink(*arguments):
    return _Block(True, *arguments)


def source(*arguments):
    return _Block(False, *arguments)
