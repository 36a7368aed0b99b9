# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver's messages as streams for GNU Radio's Qt sinks."""

import time
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ._arguments import real
from ._block import KeptAlive
from .dashboard.history import SequenceGaps
from .links import Link
from .links.link import waveform_of

BLANK_PICTURE = str(Path(__file__).with_name("blank.pbm"))
"""A Qt Graphic Item must start with a file that exists. Flowgraphs of release 0.1.0 name this."""

POINTS = 256
PROFILE_TAPS = 32
_EARLY_TAPS = 8
"""Those of the profile that lie before the frame's start."""


def monitor_shape(link: Link) -> tuple[int, int]:
    """The constellations that a link shows, and the length of its response."""
    # Companion also asks this of a link that is being edited, which is no instance of its class.
    fft_size = getattr(link, "fft_size", None)
    return (1, int(fft_size)) if fft_size else (link.tx, link.rx * link.tx)


class Monitor(KeptAlive, gr.basic_block):
    """Turns a receiver's "symbols", "csi" and "stats" into streams, at most `rate` times a second.

    The outputs are, in order: the SNR in dB; the share of the last 100 frames that were lost; the
    response; the delay profile in dB from 8 samples before the frame's start; and a vector of 256
    equalised symbols for each stream. For OFDM the response is the mean gain in dB at each
    carrier, from the lowest frequency up. For a flat link it is that of each antenna pair.
    The streams of an OFDM link share one vector of symbols.
    """

    def __init__(self, link: Link, rate: float = 10) -> None:
        waveform_of(link)
        streams, bins = monitor_shape(link)
        signature = [
            np.float32,
            np.float32,
            (np.float32, bins),
            (np.float32, PROFILE_TAPS),
            *[(np.complex64, POINTS)] * streams,
        ]
        super().__init__(name="mimo_monitor", in_sig=None, out_sig=signature)
        self._values: list[Any] = [
            0,
            0,
            np.zeros(bins),
            np.zeros(PROFILE_TAPS),
            *np.zeros((streams, POINTS)),
        ]
        self._outcomes: deque[bool] = deque(maxlen=100)
        self._gaps = SequenceGaps()
        self._latest: dict[str, Any] = {}
        self._interval = 1 / real("rate", rate, 1e-3, 1e9)
        self._due = 0.0
        for port in ("symbols", "csi", "stats"):
            self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern("stats"), self._count)
        self.set_msg_handler(pmt.intern("csi"), self._keep_csi)
        self.set_msg_handler(pmt.intern("symbols"), self._keep_symbols)

    def _keep_csi(self, message: Any) -> None:
        self._latest["csi"] = message

    def _keep_symbols(self, message: Any) -> None:
        self._latest["symbols"] = message

    def _count(self, message: Any) -> None:
        stats = pmt.to_python(message)
        self._outcomes.extend([False] * self._gaps.missed_before(stats.get("sequence")))
        self._outcomes.append(stats["ok"])
        self._values[:2] = stats["snr_db"], 1 - sum(self._outcomes) / len(self._outcomes)

    def general_work(self, input_items: Any, output_items: Any) -> int:
        if not self._latest or time.monotonic() < self._due:
            return 0
        self._due = time.monotonic() + self._interval
        for port, message in self._latest.items():
            values = np.reshape(
                pmt.c32vector_elements(pmt.cdr(message)), pmt.to_python(pmt.car(message))["shape"]
            )
            if port == "csi":
                self._values[2:4] = _response_and_profile(values)
            else:
                streams = values if len(values) == len(self._values[4:]) else [values.T]
                self._values[4:] = [np.resize(stream, POINTS) for stream in streams]
        self._latest = {}
        for target, value in zip(output_items, self._values, strict=True):
            target[0] = value
        return 1


def _response_and_profile(channel: Any) -> list[Any]:
    bands = channel.reshape(-1, *channel.shape[-2:])
    power = np.mean(np.abs(bands) ** 2, axis=(1, 2))
    if channel.ndim == 2:
        response = np.abs(channel.ravel()) ** 2
        profile = power * (np.arange(PROFILE_TAPS) == _EARLY_TAPS)
    else:
        used = max(np.count_nonzero(power), 1)
        taper = 1 + np.cos(2 * np.pi * np.fft.fftfreq(len(power), used / len(power)))
        taps = np.fft.ifft(bands * taper[:, None, None], axis=0) * len(power) / used
        profile = np.roll(np.mean(np.abs(taps) ** 2, axis=(1, 2)), _EARLY_TAPS)[:PROFILE_TAPS]
        response = np.fft.fftshift(power)
    return [10 * np.log10(each + 1e-6 * each.max() + 1e-30) for each in (response, profile)]
