# SPDX-License-Identifier: GPL-3.0-or-later
"""USRPs, through gr-uhd."""

import ctypes
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr, uhd

from .description import Faults, Radio, Settings
from .driver import Direction, Driver, offered, wait_until

# The AD9361 of the B200 series shares this clock among its channels.
_B200_FASTEST_CLOCK = 61.44e6
_B200_LARGEST_RATIO = 256


def b200_clock_rate(rate: float, channels: int) -> float:
    """The fastest master clock that is a power of two above `rate`, which suits its filters."""
    ratio = _B200_LARGEST_RATIO
    while ratio > 1 and ratio * rate * channels > _B200_FASTEST_CLOCK:
        ratio //= 2
    return ratio * rate


def choose_lo_offset(radio: Radio, clock_rate: float, bandwidth: float) -> float:
    """The band must stay within the digital mixer's range, and within the analogue filter.

    UHD wraps a larger offset round without a word, and the signal leaves on another frequency.
    """
    width = min(clock_rate, bandwidth or clock_rate)
    reach = max(width - radio.rate, 0) / 2
    if radio.lo_offset is None:
        # Where the oscillator's leakage cannot leave the band, the links expect it in the middle.
        return min(radio.rate, reach) if reach >= 0.499 * radio.rate else 0.0
    if abs(radio.lo_offset) > reach + 1:
        raise ValueError(
            f"lo_offset={radio.lo_offset:g} exceeds the {reach:g} Hz that rate={radio.rate:g} "
            f"leaves with a master clock of {clock_rate:g} Hz "
            f"and a bandwidth of {bandwidth:g} Hz"
        )
    return radio.lo_offset


class Usrp(Driver):
    def _open(self, radio: Radio, direction: Direction) -> None:
        stream = uhd.stream_args(cpu_format="fc32", channels=self._channels)
        self.block = usrp = getattr(uhd, f"usrp_{direction}")(radio.device, stream)
        self.ports = list(range(len(self._channels)))
        self._boards = range(usrp.get_num_mboards())
        if radio.subdev:
            usrp.set_subdev_spec(radio.subdev, uhd.ALL_MBOARDS)
        if radio.reference != "internal":
            source = offered("reference", radio.reference, usrp.get_clock_sources(0))
            usrp.set_clock_source(source, uhd.ALL_MBOARDS)
            self._await_reference(radio, self._reference_is_locked)
        if self._name().startswith("B2") and "master_clock_rate" not in radio.device:
            # Left to itself, UHD changes this clock when the stream opens, and the time jumps.
            usrp.set_clock_rate(b200_clock_rate(radio.rate, len(self.ports)), uhd.ALL_MBOARDS)
        usrp.set_samp_rate(radio.rate)
        for port in self.ports:
            if radio.antenna:
                usrp.set_antenna(offered("antenna", radio.antenna, usrp.get_antennas(port)), port)
            if radio.bandwidth:
                usrp.set_bandwidth(radio.bandwidth, port)
        self._set_time(radio)

    def _name(self) -> str:
        try:
            return str(self.block.get_usrp_info(0)["mboard_id"])
        except (RuntimeError, LookupError):  # a SoapySDR device that has no serial number
            return "radio"

    def _reference_is_locked(self) -> bool:
        return all(
            self.block.get_mboard_sensor("ref_locked", board).to_bool()
            for board in self._boards
            if "ref_locked" in self.block.get_mboard_sensor_names(board)
        )

    def _lo_is_locked(self, port: int) -> bool:
        if "lo_locked" not in self.block.get_sensor_names(port):
            return True
        return bool(self.block.get_sensor("lo_locked", port).to_bool())

    def _set_time(self, radio: Radio) -> None:
        """To the computer's, so that bursts may be timed by either."""
        usrp = self.block
        needs_pulse = radio.reference == "gpsdo" or len(self._boards) > 1
        source = radio.time_source or (radio.reference if needs_pulse else "internal")
        if source == "internal":
            usrp.set_time_now(uhd.time_spec(time.time()), uhd.ALL_MBOARDS)
            return
        usrp.set_time_source(
            offered("time_source", source, usrp.get_time_sources(0)), uhd.ALL_MBOARDS
        )
        self._await_pulse(source)
        usrp.set_time_next_pps(uhd.time_spec(time.time() + 1))
        self._await_pulse(source)
        # Some USRPs show the new time only a moment after the pulse.
        time.sleep(0.2)

    def _await_pulse(self, source: str) -> None:
        last = self.block.get_time_last_pps(0).get_real_secs()
        wait_until(
            lambda: self.block.get_time_last_pps(0).get_real_secs() != last,
            f"no pulse per second comes from time_source={source!r}: check that signal",
        )

    def _tune(self, radio: Radio) -> None:
        usrp = self.block
        for port in self.ports:
            offset = choose_lo_offset(radio, usrp.get_clock_rate(0), usrp.get_bandwidth(port))
            result = usrp.set_center_freq(uhd.tune_request(radio.frequency, offset), port)
            self._oscillator = float(result.actual_rf_freq)

    def _frequency(self, port: int) -> float:
        return float(self.block.get_center_freq(port))

    def set_gains(self, radio: Radio) -> None:
        for port, gain in enumerate(radio.gains_for(len(self.ports))):
            self.block.set_gain(gain, port)

    def rate(self) -> float:
        return float(self.block.get_samp_rate())

    def time(self) -> float:
        return float(self.block.get_time_now().get_real_secs())

    def settings(self) -> Settings:
        usrp = self.block
        return Settings(
            name=self._name(),
            channels=tuple(self._channels),
            frequency=usrp.get_center_freq(0),
            lo_offset=self._oscillator - usrp.get_center_freq(0),
            rate=self.rate(),
            master_clock_rate=usrp.get_clock_rate(0),
            bandwidth=usrp.get_bandwidth(0),
            gains=tuple(map(usrp.get_gain, self.ports)),
            antennas=tuple(map(usrp.get_antenna, self.ports)),
            reference=usrp.get_clock_source(0),
            time_source=usrp.get_time_source(0),
        )

    def watch_faults(self, parent: Any) -> Callable[[], Faults | None]:
        counter = _FaultCounter()
        # gr-uhd reports from a thread that outlives the flowgraph, and aborts the process if its
        # listener has gone. So this one is never freed, not even when Python exits.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(counter))
        parent.msg_connect(self.block, "async_msgs", counter, "reports")
        return counter.faults


class _FaultCounter(gr.basic_block):
    """Counts what a USRP sink reports. Each channel reports a fault that all of them share."""

    def __init__(self) -> None:
        super().__init__(name="mimo_fault_counter", in_sig=None, out_sig=None)
        self._counts: Counter[tuple[str, int]] = Counter()
        self.message_port_register_in(pmt.intern("reports"))
        self.set_msg_handler(pmt.intern("reports"), self._count)

    def _count(self, message: Any) -> None:
        report = pmt.cdr(message)
        channel = pmt.to_python(pmt.dict_ref(report, pmt.intern("channel"), pmt.PMT_NIL))
        events = pmt.dict_ref(report, pmt.intern("event_code"), pmt.PMT_NIL)
        while pmt.is_pair(events):
            # "underflow_in_packet" is an underflow, and so on.
            self._counts[str(pmt.car(events)).split("_in_")[0], channel] += 1
            events = pmt.cdr(events)

    def faults(self) -> Faults:
        counts = list(self._counts.items())
        return Faults(
            *(
                max((count for (event, _), count in counts if event == kind), default=0)
                for kind in ("underflow", "time_error", "seq_error")
            )
        )
