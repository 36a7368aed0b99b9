# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of a link, run on arrays."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from .. import _native
from .._arguments import Samples, array
from .._messages import post_done
from .blocks import receiver, transmitter
from .link import Link


@dataclass(frozen=True, eq=False)
class Frame:
    """A frame that a receiver detected, whether or not it decoded."""

    payload: bytes
    """Trustworthy only if `ok`. Empty if too little of the frame was understood."""
    ok: bool
    """The checksum held."""
    start: int
    """The first sample of the preamble, by the earliest strong path."""
    snr_db: float
    """Signal over noise per sample and antenna. Distortion counts as noise."""
    cfo: float
    """Carrier offset in cycles per sample."""
    channel: Samples = field(repr=False)
    """The gain from transmitted to received samples: [FFT bin, rx, tx] for OFDM, else [rx, tx]."""
    channel_sample: int
    """The sample at which `channel` holds."""
    status: str
    """One of "ok", "bad_checksum", "bad_header", "unknown_version", "cut" and "concealed"."""
    sequence: int | None
    """The transmitter's count of frames modulo 65,536, if the header held."""
    sro_ppm: float
    """How much faster the receiver's clock runs. Only a long frame measures it well."""
    clipping: float
    """The share of I and Q values that sit at a limit."""
    length: int
    """The samples from `start` that the receiver used."""
    rx_time: tuple[int, float] | None
    """The radio's time at `start`, as seconds and a fraction, if the stream has time stamps."""
    overflows: int
    """The gaps that those stamps have shown so far."""
    pilots: int = 0
    """For a picture: the pilot symbols on each antenna. Zero if its header served instead."""
    packets: int = 0
    """For a picture: the packets of its body."""
    lost_packets: int = 0
    """For a picture: those of them that failed."""

    @property
    def damaged(self) -> bool:
        """There is a payload, but it is not what was sent."""
        return bool(self.payload) and not self.ok

    def stats(self) -> dict[str, object]:
        """The scalar fields and the payload's length, as the port "stats" has them."""
        left_out = {"payload", "channel", "channel_sample"} | (
            set() if self.packets else {"pilots", "packets", "lost_packets"}
        )
        values = {
            key: value
            for key, value in vars(self).items()
            if key not in left_out and value is not None
        }
        return values | {"bytes": len(self.payload)}


def transmit(link: Link, payloads: Iterable[bytes]) -> Samples:
    """Run the transmitter block on `payloads`. Returns their bursts in a row, [tx, time]."""
    source = transmitter(link, queue_bytes=2**62)
    if isinstance(payloads, (bytes, bytearray, str)) or not isinstance(payloads, Iterable):
        raise ValueError("payloads must be a list of bytes objects: put a single one in a list")
    length = 0
    for index, payload in enumerate(payloads):
        try:
            data = _payload_bytes(payload)
            length += link._samples_for(data)
        except ValueError as error:
            raise ValueError(f"payloads[{index}] cannot be sent: {error}") from None
        source._post_payload(data)
    post_done(source)

    samples = np.zeros((link.tx, length), np.complex64)
    _run(source, _native.ArrayBlock(samples, is_source=False), link.tx)
    return samples


def receive(link: Link, samples: ArrayLike, *, threads: int = 1) -> list[Frame]:
    """Run the receiver block on `samples` [rx, time]. Returns all frames, failed ones too."""
    sink = receiver(link, keep_frames=True, threads=threads)
    given = array("samples", samples, np.complex64, rx=link.rx, time=None)
    _run(_native.ArrayBlock(given, is_source=True), sink, link.rx)
    return sorted(take_frames(sink), key=lambda frame: frame.start)


def take_frames(block: _native.Receiver) -> list[Frame]:
    """The frames that a receiver made with `keep_frames` has found since the last call."""
    return [Frame(**fields) for fields in block.take_frames()]


def _payload_bytes(payload: bytes) -> bytes:
    try:
        data = memoryview(payload)
    except TypeError:
        raise ValueError(f"it is {type(payload).__name__}, not bytes") from None
    if data.itemsize != 1:
        raise ValueError(f"it has items of {data.itemsize} bytes each, not bytes")
    return data.tobytes()


def _run(source: gr.basic_block, sink: gr.basic_block, streams: int) -> None:
    graph = gr.top_block()
    for stream in range(streams):
        graph.connect((source, stream), (sink, stream))
    graph.start()
    try:
        graph.wait()
    except BaseException:
        # The blocks must not outlive the arrays that they read and write.
        graph.stop()
        graph.wait()
        raise
