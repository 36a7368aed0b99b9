# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that send a file as PDUs and write it back."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import pmt
from gnuradio import gr

from .._block import KeptAlive
from .._files import PathLike
from .._messages import bytes_pdu, is_damaged, pdu_bytes, post_done
from .packets import Assembler, Splitter

_MOST_WAITING_BYTES = 1 << 17


def must_wait(transmitter: Any) -> bool:
    """Whether a source should hold its next PDU back. A stand-in needs only `queued_bytes`."""
    has_room = getattr(transmitter, "has_room", lambda: True)
    return transmitter.queued_bytes() > _MOST_WAITING_BYTES or not has_room()


def paced_pdu(payload: bytes, **metadata: object) -> Any:
    """A PDU whose sender has waited for room, so that the transmitter's queue always takes it."""
    return bytes_pdu(payload, paced=True, **metadata)


class PacedSource(KeptAlive, gr.basic_block):
    """Sends payloads on its port "pdus", then tells the blocks downstream that it is done.

    Messages have no back-pressure. So give `transmitter`, a function that returns the block that
    this one feeds, to send more than that block's queue holds.

    After a stop it goes on where it was. Once all has been sent, a new run sends it again.
    """

    def __init__(self, name: str, transmitter: Callable[[], Any] | None, repeat: bool) -> None:
        super().__init__(name=name, in_sig=None, out_sig=None)
        if repeat and transmitter is None:
            raise ValueError("repeat needs the transmitter, which sets the pace")
        self._transmitter = transmitter
        self._repeat = repeat
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self._remaining: Iterator[bytes] | None = None
        self._next: bytes | None = None
        self._exhausted = False
        self._run: object = None
        self.message_port_register_out(pmt.intern("pdus"))

    def _payloads(self) -> Iterable[bytes]:
        raise NotImplementedError

    def _pdu(self, payload: bytes) -> Any:
        return paced_pdu(payload) if self._transmitter else bytes_pdu(payload)

    def start(self) -> bool:
        # The scheduler gives a block a new detail for each run, and keeps it through unlock().
        earlier, self._run = self._run, self.detail()
        if self._exhausted and self._run is not earlier and not self._waiting_bytes():
            self._remaining, self._exhausted = None, False
        self._stopping.clear()
        self._thread = threading.Thread(target=self._send, daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        if self._thread:
            self._thread.join()
        return True

    def _send(self) -> None:
        if self._remaining is None:
            self._remaining = iter(self._payloads())
        try:
            while not self._stopping.is_set():
                if self._next is None:
                    self._next = next(self._remaining, None)
                if self._next is None:
                    self._exhausted = True
                    return
                if self._transmitter and must_wait(self._transmitter()):
                    self._stopping.wait(0.002)
                else:
                    self.message_port_pub(pmt.intern("pdus"), self._pdu(self._next))
                    self._next = None
        except (OSError, ValueError) as error:
            self._next, self._exhausted = None, True
            print(f"{self.name()} stopped: {error}", file=sys.stderr, flush=True)
        finally:
            # A "done" that is posted on a stop would end the flowgraph when it starts again.
            if not self._stopping.is_set():
                post_done(self)

    def _waiting_bytes(self) -> int:
        return self._transmitter().queued_bytes() if self._transmitter else 0


class FileSource(PacedSource):
    """Sends a file in numbered packets of at most `packet_bytes`: once, or on `repeat`."""

    def __init__(
        self,
        path: PathLike,
        packet_bytes: int = 500,
        transmitter: Callable[[], Any] | None = None,
        repeat: bool = False,
    ) -> None:
        super().__init__("mimo_file_source", transmitter, repeat)
        self.packets = Splitter(path, packet_bytes)

    def _payloads(self) -> Iterable[bytes]:
        yield from self.packets
        while self._repeat:
            yield from self.packets


class FileSink(KeptAlive, gr.basic_block):
    """Writes the file whose packets arrive on its port "pdus". It ignores damaged ones.

    When the flowgraph ends it prints whether the file is complete, unless it is `quiet`.
    """

    def __init__(self, path: PathLike, quiet: bool = False) -> None:
        super().__init__(name="mimo_file_sink", in_sig=None, out_sig=None)
        self.assembler = Assembler(path)
        self.error: OSError | None = None
        """Why writing failed, if it did."""
        self._path = path
        self._quiet = quiet
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self._handle)

    def _handle(self, message: Any) -> None:
        packet = pdu_bytes(message)
        if packet is None or is_damaged(message):
            return
        try:
            self.assembler.add(packet)
        except OSError as error:
            self.error = error

    def summary(self) -> str:
        return f"{self._path}: {self.error.strerror}" if self.error else self.assembler.summary()

    def stop(self) -> bool:
        if not self._quiet:
            print(self.summary(), flush=True)
        return True
