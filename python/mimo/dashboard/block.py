# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that collects a receiver's messages for the dashboard."""

import math
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._addresses import wanted_address
from .._arguments import Samples, real
from .._block import KeptAlive
from .._messages import pdu_bytes
from ..links import Link
from ..links.link import waveform_of
from .focus import Focus
from .history import History

PORTS = ("pdus", "csi", "stats", "symbols")
_COUNTED = [pmt.intern(key) for key in ("start", "length", "ok", "bytes", "snr_db", "sequence")]
_MOST_SYMBOL_FRAMES = 16
_ADDRESS = pmt.intern("address")
_MALFORMED = (ValueError, TypeError, KeyError, RuntimeError)


class Dashboard(KeptAlive, gr.basic_block):
    """Shows the messages of a receiver's ports "pdus", "csi", "stats" and "symbols" in `widget()`.

    The block counts every frame, but keeps only the newest messages for drawing. The
    receiver never waits for it. Messages of any other form are ignored.

    Args:
        link: the same as the receiver's.
        sample_rate: samples per second. With None, frequencies are shown in cycles per sample and
            delays in samples.
        span: how many seconds of SNR, goodput and losses are shown.
        update_rate: the most redraws per second. There are fewer if drawing would otherwise take
            more than a fifth of the time.
        position: returns how many samples the receiver has read. With it and a `sample_rate`, time
            is that of the signal, which suits a recording. Otherwise it is the computer's.
        address: with Wi-Fi, the transmitter to show. None follows the busiest. A lost frame names
            none, so the losses are those of all.
    """

    def __init__(
        self,
        link: Link,
        sample_rate: float | None = None,
        *,
        span: float = 30,
        update_rate: float = 5,
        position: Callable[[], int] | None = None,
        address: str | None = None,
    ) -> None:
        waveform_of(link)
        super().__init__(name="mimo_dashboard", in_sig=None, out_sig=None)
        self.link = link
        self.set_sample_rate(sample_rate)
        self.update_rate = real("update_rate", update_rate, 0.1, 60)
        self.history = History(real("span", span, 1e-9, 1e9))
        self.focus = Focus(wanted_address(address, link))
        self._position = position
        self._began = time.monotonic()
        self._newest: dict[str, Any] = {}
        self._symbols: deque[Any] = deque(maxlen=_MOST_SYMBOL_FRAMES)
        self._widget: Any = None
        for port in PORTS:
            self.message_port_register_in(pmt.intern(port))
            # GNU Radio finds a handler again by its name.
            self.set_msg_handler(pmt.intern(port), getattr(self, f"_on_{port}"))

    def set_sample_rate(self, sample_rate: float | None) -> None:
        """Rescale the axes of frequency and delay."""
        self.sample_rate = (
            None if sample_rate is None else real("sample_rate", sample_rate, 1, 1e12)
        )

    def widget(self) -> Any:
        """The Qt widget, which redraws itself. Call this in the thread of a QApplication."""
        if self._widget is None:
            from .view import View

            self._widget = View(self)
        return self._widget

    def seconds(self) -> float:
        """The present time on the axes of SNR, goodput and losses."""
        if self._position and self.sample_rate:
            return self._position() / self.sample_rate
        return time.monotonic() - self._began

    def take_stats(self) -> dict[str, Any] | None:
        """The newest frame's statistics, or None if no frame has come since the last call."""
        message = self._newest.pop("stats", None)
        return None if message is None else pmt.to_python(message)

    def take_payload(self) -> bytes | None:
        """The newest payload, or None if none has come since the last call."""
        return pdu_bytes(self._newest.pop("pdus", pmt.PMT_NIL))

    def take_array(self, port: str) -> Samples | None:
        """The newest array of "csi" or "symbols", if there is a new one that holds a signal."""
        return _array_in(self._newest.pop(port, None))

    def take_symbols(self, count: int) -> Samples | None:
        """As `take_array`, with those of earlier frames until each stream has about `count`."""
        if (newest := self.take_array("symbols")) is None or newest.ndim != 2:
            return newest
        wanted = min(count // newest.shape[1], _MOST_SYMBOL_FRAMES)
        earlier = map(_array_in, list(self._symbols)[-wanted:-1] if wanted > 1 else [])
        alike = [each for each in earlier if each is not None and each.shape == newest.shape]
        return np.concatenate([*alike, newest], axis=1)

    def _on_pdus(self, message: Any) -> None:
        self._newest["pdus"] = message

    def _on_csi(self, message: Any) -> None:
        self._keep_array("csi", message)

    def _on_symbols(self, message: Any) -> None:
        self._keep_array("symbols", message)

    def _keep_array(self, port: str, message: Any) -> None:
        with suppress(*_MALFORMED):
            if self.focus.address is None or self.focus.shows(_address_in(pmt.car(message))):
                self._newest[port] = message
                if port == "symbols":
                    self._symbols.append(message)

    def _on_stats(self, message: Any) -> None:
        with suppress(*_MALFORMED):
            start, length, ok, size, snr_db, sequence = (
                pmt.dict_ref(message, key, pmt.PMT_NIL) for key in _COUNTED
            )
            self.focus.hear(address := _address_in(message))
            shown = self.focus.shows(address)
            if pmt.to_bool(ok) and not shown:
                return
            rate = self.sample_rate or math.inf
            duration = pmt.to_long(length) / rate
            by_signal = self._position and self.sample_rate
            self.history.add(
                max(pmt.to_long(start), 0) / rate + duration if by_signal else self.seconds(),
                duration,
                pmt.to_bool(ok),
                pmt.to_long(size),
                pmt.to_double(snr_db) if shown else math.nan,
                pmt.to_long(sequence) if pmt.is_integer(sequence) else None,
            )
            if shown:
                self._newest["stats"] = message


def _array_in(message: Any) -> Samples | None:
    if message is None or not pmt.is_pair(message) or not pmt.is_c32vector(pmt.cdr(message)):
        return None
    with suppress(*_MALFORMED):
        values = np.array(pmt.c32vector_elements(pmt.cdr(message)), np.complex64)
        if values.any() and np.isfinite(values).all():
            return values.reshape(pmt.to_python(pmt.car(message))["shape"])
    return None


def _address_in(metadata: Any) -> str | None:
    address = pmt.dict_ref(metadata, _ADDRESS, pmt.PMT_NIL)
    return pmt.symbol_to_string(address) if pmt.is_symbol(address) else None
