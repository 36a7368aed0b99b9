# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of a link, run on arrays."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._arguments import Samples, array
from .._messages import post_done
from ..detection import Detector
from ..estimators import Estimator, GridListener
from .beams import steerable
from .blocks import choose_listener, make_receiver, transmitter
from .detector import choose_detector
from .estimator import choose_estimator
from .frame import Frame, frame_of
from .link import Link

__all__ = ["Frame", "receive", "take_frames", "transmit"]


def transmit(
    link: Link, payloads: Iterable[bytes], *, precoder: ArrayLike | None = None
) -> Samples:
    """Run the transmitter block on `payloads`. Returns their bursts in a row, [tx, time].

    A `precoder` [FFT bin, tx, stream] is scaled so that the bursts have the power of plain ones.
    """
    source = transmitter(link, queue_bytes=2**62, precoder=precoder)
    if isinstance(payloads, (bytes, bytearray, str)) or not isinstance(payloads, Iterable):
        raise ValueError("payloads must be a list of bytes objects: put a single one in a list")
    length = 0
    for index, payload in enumerate(payloads):
        try:
            data = _payload_bytes(payload)
            samples_needed = link._samples_for(data)
            if precoder is not None:
                samples_needed = steerable(link).burst_length(len(data), precoded=True)
            length += samples_needed
        except ValueError as error:
            raise ValueError(f"payloads[{index}] cannot be sent: {error}") from None
        source._post_payload(data)
    post_done(source)

    samples = np.zeros((link.tx, length), np.complex64)
    _native.transmit_into(source, samples)
    return samples


def receive(
    link: Link,
    samples: ArrayLike,
    *,
    threads: int = 1,
    estimator: str | Estimator = "default",
    effort: float | None = None,
    keep_bits: bool = False,
    conditioning: bool = True,
    detector: str | Detector = "default",
    grids: GridListener | None = None,
) -> list[Frame]:
    """Run the receiver block on `samples` [rx, time]. Returns all frames, failed ones too.

    The options are those of `mimo.receiver`. An exception in a function of yours is raised here,
    and so is a ValueError for a result of the wrong shape. A result that holds NaN fails its frame.
    """
    decoding: dict[str, object] = {
        "effort": effort,
        "keep_bits": keep_bits,
        "conditioning": conditioning,
    }
    channels, llrs = choose_estimator(estimator, link), choose_detector(detector)
    listener = choose_listener(grids)
    sink = make_receiver(
        link, channels, decoding, None, llrs, listener, keep_frames=True, threads=threads
    )
    given = array("samples", samples, np.complex64, rx=link.rx, time=None)
    _native.receive_from(sink, given)
    for each in (channels, llrs, listener):
        if each and each.error:
            raise each.error
    return sorted(take_frames(sink), key=lambda frame: frame.start)


def take_frames(block: _native.Receiver) -> list[Frame]:
    """The frames that a receiver made with `keep_frames` has found since the last call."""
    return [frame_of(fields) for fields in block.take_frames()]


def _payload_bytes(payload: bytes) -> bytes:
    try:
        data = memoryview(payload)
    except TypeError:
        raise ValueError(f"it is {type(payload).__name__}, not bytes") from None
    if data.itemsize != 1:
        raise ValueError(f"it has items of {data.itemsize} bytes each, not bytes")
    return data.tobytes()
