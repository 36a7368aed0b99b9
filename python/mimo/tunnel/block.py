# SPDX-License-Identifier: GPL-3.0-or-later
"""The link layer as a block."""

import functools
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _native
from .._arguments import Samples
from .._block import KeptAlive
from .._messages import is_damaged, pdu_bytes
from ..links import OfdmLink
from ..links.modes import CODE_RATES, CONSTELLATION_BITS, Mode
from .adviser import Reading
from .endpoint import Burst, Endpoint
from .frames import LONGEST_INTERVAL

_AHEAD_SECONDS = 0.01
"""So much air waits in the transmitter, to cover the time until this block is next awake."""
_BUSY_NAP = 0.003
_IDLE_NAP = 0.02
_MOST_UNREAD = 2048
_MOST_CHANNELS = 64
_PACKETS, _FRAMES, _CSI = map(pmt.intern, ("packets", "frames", "csi"))
_START, _PRECODED, _INTERVAL = map(pmt.intern, ("start", "precoded", "best_training_interval"))
_ADVICE_KEYS = [pmt.intern(f"best_{name}") for name in Mode._fields]


class LinkLayer(KeptAlive, gr.basic_block):
    """Carries the PDUs on its input "packets" to the output "packets" of the other end's block.

    The output "frames" goes to the transmitter, and the input "frames" comes from the receiver's
    "pdus". With the receiver's "csi" on the input of that name, the other end can steer its beams.
    `endpoint` has the `counts` and the `mode`, and `snr_db` is that of the last frame.

    Args:
        link: an `OfdmLink` with `code="ldpc"`, the same at both ends.
        sample_rate: samples per second.
        transmitter: a function that returns the transmitter, which only this block may feed.
        options: `queue_seconds`, `retries` and `adapt`, as for `Endpoint`.
    """

    def __init__(
        self, link: OfdmLink, sample_rate: float, transmitter: Callable[[], Any], **options: Any
    ) -> None:
        self.endpoint = Endpoint(link, sample_rate, **options)
        if not callable(transmitter):
            raise ValueError(
                f"transmitter={transmitter!r} must be a function that returns the transmitter"
            )
        super().__init__(name="mimo_link_layer", in_sig=None, out_sig=None)
        self.snr_db: float | None = None
        self._transmitter = transmitter
        self._handed: deque[float] = deque()  # the durations of the frames that have not begun
        self._channels: deque[Any] = deque(maxlen=_MOST_CHANNELS)  # messages of "csi"
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._running = False
        self._thread: threading.Thread | None = None
        for port in (_PACKETS, _FRAMES):
            self.message_port_register_in(port)
            self.message_port_register_out(port)
        self.set_msg_handler(_PACKETS, self._take_packet)
        self.set_msg_handler(_FRAMES, self._take_frame)
        self.message_port_register_in(_CSI)
        self.set_msg_handler(_CSI, self._take_channel)

    def is_up(self) -> bool:
        """Whether frames pass in both directions."""
        return self.endpoint.is_up(time.monotonic())

    def start(self) -> bool:
        self._running = True
        self._thread = threading.Thread(target=self._keep_sending, daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        self._running = False
        self._wake.set()
        if self._thread:
            self._thread.join()
        return True

    def _take_packet(self, message: Any) -> None:
        # The scheduler turns to the other port only when this one is empty, which in a flood it
        # never is. Nor does it bound this port's queue.
        while not self.empty_p(_FRAMES):
            self._take_frame(self.delete_head_nowait(_FRAMES))
        excess = self.nmsgs(_PACKETS) - _MOST_UNREAD
        for _ in range(excess):
            self.delete_head_nowait(_PACKETS)
        packet = pdu_bytes(message) or b""
        with self._lock:
            self.endpoint.counts.dropped += max(excess, 0)
            was_busy = self.endpoint.is_busy()
            self.endpoint.offer(packet, time.monotonic())
        if not was_busy:
            self._wake.set()

    def _take_frame(self, message: Any) -> None:
        payload = pdu_bytes(message)
        if payload is not None and is_damaged(message):
            return
        while not self.empty_p(_CSI):  # a receiver sends a frame's channel first
            self._take_channel(self.delete_head_nowait(_CSI))
        advice = reading = None
        if payload and pmt.is_dict(metadata := pmt.car(message)):
            advice, reading = _read_advice(metadata), self._reading_of(metadata)
            snr_db = pmt.dict_ref(metadata, pmt.intern("snr_db"), pmt.PMT_NIL)
            self.snr_db = pmt.to_double(snr_db) if pmt.is_real(snr_db) else None
        with self._lock:
            packets = self.endpoint.hear(payload or b"", advice, time.monotonic(), reading)
        for packet in packets:
            self.message_port_pub(_PACKETS, pmt.cons(pmt.PMT_NIL, _native.byte_vector(packet)))

    def _take_channel(self, message: Any) -> None:
        self._channels.append(message)

    def _reading_of(self, metadata: Any) -> Reading:
        start, precoded, interval = (
            pmt.dict_ref(metadata, key, pmt.PMT_F) for key in (_START, _PRECODED, _INTERVAL)
        )
        best = pmt.to_long(interval) if pmt.is_integer(interval) else 0
        wanted = self.endpoint.wants_channel(time.monotonic())
        channel = self._channel_at(start) if wanted else None
        return Reading(
            pmt.is_true(precoded), best if 1 <= best <= LONGEST_INTERVAL else None, channel
        )

    def _channel_at(self, start: Any) -> Samples | None:
        link = self.endpoint.link
        for message in reversed(self._channels):
            if not (
                pmt.is_pair(message)
                and pmt.is_dict(pmt.car(message))
                and pmt.is_c32vector(pmt.cdr(message))
            ):
                continue
            if pmt.equal(pmt.dict_ref(pmt.car(message), _START, pmt.PMT_NIL), start):
                values = np.array(pmt.c32vector_elements(pmt.cdr(message)), np.complex64)
                shape = (link.fft_size, link.rx, link.tx)
                return values.reshape(shape) if values.size == np.prod(shape) else None
        return None

    def _keep_sending(self) -> None:
        while self._running:
            self._wake.clear()
            with self._lock:
                self._top_up(self._transmitter())
                busy = self.endpoint.is_busy()
            self._wake.wait(_BUSY_NAP if busy else _IDLE_NAP)

    def _top_up(self, transmitter: Any) -> None:
        waiting = self.endpoint.counts.frames - transmitter.sent() - transmitter.refused()
        while len(self._handed) > max(waiting, 0):
            self._handed.popleft()
        while sum(self._handed) < _AHEAD_SECONDS:
            burst = self.endpoint.next_burst(time.monotonic())
            if burst is None:
                return
            self._handed.append(burst.seconds)
            pdu = pmt.cons(_metadata(burst), _native.byte_vector(burst.payload))
            self.message_port_pub(_FRAMES, pdu)


def _metadata(burst: Burst) -> Any:
    metadata = _mode_keys(burst.mode, burst.training_interval)
    if burst.precoder is None:
        return metadata
    return pmt.dict_add(metadata, pmt.intern("precoder"), _vector_of(burst.precoder.tobytes()))


@functools.cache
def _mode_keys(mode: Mode, training_interval: int | None) -> Any:
    return pmt.to_pmt(mode._asdict() | {"training_interval": training_interval or 0})


@functools.lru_cache(maxsize=4)
def _vector_of(samples: bytes) -> Any:
    values = np.frombuffer(samples, np.complex64)
    return pmt.init_c32vector(len(values), values.tolist())


def _read_advice(metadata: Any) -> Mode | None:
    streams, *names = (pmt.dict_ref(metadata, key, pmt.PMT_NIL) for key in _ADVICE_KEYS)
    if not pmt.is_integer(streams) or not all(map(pmt.is_symbol, names)):
        return None
    mode = Mode(pmt.to_long(streams), *map(pmt.symbol_to_string, names))
    known = mode.constellation in CONSTELLATION_BITS and mode.code_rate in CODE_RATES
    return mode if known and 1 <= mode.streams <= 4 else None
