# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of a link, as blocks."""

from .. import _native
from .._arguments import flag, integer
from .link import Link, waveform_of


def transmitter(link: Link, *, queue_bytes: int = 64 << 20) -> _native.Transmitter:
    """A block that turns each PDU of bytes on its port "pdus" into a burst on `link.tx` streams.

    A PDU that the link cannot carry is refused with a warning that says why, and so is one that
    arrives while `queue_bytes` of payload are waiting. `queued_bytes()` and `refused()` count them.
    """
    return _native.Transmitter(waveform_of(link), integer("queue_bytes", queue_bytes, 1, 2**62))


def receiver(
    link: Link, *, damaged: bool = False, every_update: bool = False, keep_frames: bool = False
) -> _native.Receiver:
    """A block that decodes the frames on `link.rx` streams, to its ports "pdus", "csi" and "stats".

    Args:
        link: the same as the transmitter's.
        damaged: "pdus" also carries payloads whose checksum failed, with `ok` false.
        every_update: "csi" carries every estimate within a frame, not just the last.
        keep_frames: the block keeps its frames until `mimo.links.take_frames` collects them.
    """
    return _native.Receiver(
        waveform_of(link),
        flag("damaged", damaged),
        flag("every_update", every_update),
        flag("keep_frames", keep_frames),
    )
