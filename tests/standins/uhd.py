# SPDX-License-Identifier: GPL-3.0-or-later
"""A stand-in for gr-uhd's sink on a B210, for what the virtual radio cannot show: its clock.

As in UHD 4.3, the master clock follows the rate unless it is pinned, and changes once more when a
stream of two channels opens. The time is a count of its ticks, and the digital mixer wraps round at
half of it. The stand-in touches no device and no network. Run a script against it with
`python uhd.py SCRIPT ARGUMENTS`.
"""

import math
import runpy
import sys
from types import SimpleNamespace

import gnuradio
import numpy as np
import pmt
from gnuradio import gr

ALL_MBOARDS = -1


def stream_args(cpu_format, channels, **_):
    assert cpu_format == "fc32"
    return SimpleNamespace(channels=list(channels))


def time_spec(seconds):
    return SimpleNamespace(get_real_secs=lambda: seconds)


def tune_request(frequency, lo_offset=0):
    return frequency, lo_offset


def automatic_clock(rate, channels):
    ratio = 2 ** int(math.log2(61.44e6 / channels / rate))
    return rate * (1 if ratio == 2 else ratio)


class usrp_sink(gr.sync_block):
    """Its time stands still, so a slow machine makes no burst late."""

    def __init__(self, device, stream, length_tag=""):
        self.channels = len(stream.channels)
        super().__init__("standin_sink", [np.complex64] * self.channels, None)
        self.message_port_register_out(pmt.intern("async_msgs"))
        given = dict(each.split("=") for each in device.split(",") if each)
        self.pinned = "master_clock_rate" in given
        self.clock = float(given.get("master_clock_rate", 16e6))
        self.rate, self.ticks, self.bandwidth, self.request = 1e6, 0, 56e6, (0, 0)
        self.lo_locked, self.subdev, self.late, self.bursts = "broken" not in given, "", 0, 0

    def start(self):
        if not self.pinned:
            self.clock = automatic_clock(self.rate, self.channels)
        assert self.clock * self.channels <= 61.44e6
        return True

    def work(self, input_items, _):
        count = min(map(len, input_items))
        for tag in self.get_tags_in_window(0, 0, count, pmt.intern("tx_time")):
            self.bursts += 1
            self.late += not 0 < sum(pmt.to_python(tag.value)) - self.ticks / self.clock < 10
        return count

    def stop(self):
        print(f"stand-in: {self.late} of {self.bursts} bursts mistimed, on {self.on_air():.0f} Hz")
        return True

    def on_air(self):
        frequency, offset = self.request
        return frequency + offset - math.remainder(offset, self.clock)

    def set_samp_rate(self, rate):
        self.rate = rate
        self.clock = self.clock if self.pinned else automatic_clock(rate, 1)

    def set_clock_rate(self, rate, _board):
        self.clock, self.pinned = rate, True

    def set_time_now(self, when, _board):
        self.ticks = when.get_real_secs() * self.clock

    def set_center_freq(self, request, _channel):
        self.request = request if isinstance(request, tuple) else (request, 0)
        return SimpleNamespace(actual_rf_freq=sum(self.request))

    def set_bandwidth(self, bandwidth, _channel):
        self.bandwidth = bandwidth

    def set_subdev_spec(self, spec, _board):
        self.subdev = spec

    def __getattr__(self, name):
        """What is only read, or only written."""
        readings = {
            "get_samp_rate": lambda: self.clock / round(self.clock / self.rate),
            "get_clock_rate": lambda: self.clock,
            "get_time_now": lambda: time_spec(self.ticks / self.clock),
            "get_center_freq": self.on_air,
            "get_bandwidth": lambda: self.bandwidth,
            "get_num_mboards": lambda: 1,
            "get_usrp_info": lambda: {"mboard_id": "B210"},
            "get_sensor_names": lambda: ["lo_locked"],
            "get_sensor": lambda: SimpleNamespace(to_bool=lambda: self.lo_locked),
            "get_antennas": lambda: ["TX/RX"],
            "get_antenna": lambda: "TX/RX",
            "get_gain": lambda: 0.0,
            "get_clock_source": lambda: "internal",
            "get_time_source": lambda: "none",
            "set_gain": lambda: None,
            "set_antenna": lambda: None,
        }
        return (lambda *_: readings[name]()) if name in readings else super().__getattr__(name)


if __name__ == "__main__":
    gnuradio.uhd = sys.modules["gnuradio.uhd"] = SimpleNamespace(**globals())
    sys.argv = sys.argv[1:]
    runpy.run_path(sys.argv[0], run_name="__main__")
