# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that send a file as PDUs and write it back."""

import threading
from collections.abc import Callable, Iterable
from typing import Any

import pmt
from gnuradio import gr

from .._files import PathLike
from .._messages import bytes_pdu, is_damaged, pdu_bytes, post_done
from .packets import Assembler, Splitter

_MOST_WAITING_BYTES = 1 << 17


class PacedSource(gr.basic_block):
    """Sends payloads on its port "pdus", then tells the blocks downstream that it is done.

    Messages have no back-pressure. So give `transmitter`, a function that returns the block that
    this one feeds, to send more than that block's queue holds.
    """

    def __init__(self, name: str, transmitter: Callable[[], Any] | None, repeat: bool) -> None:
        super().__init__(name=name, in_sig=None, out_sig=None)
        if repeat and transmitter is None:
            raise ValueError("repeat needs the transmitter, which sets the pace")
        self._transmitter = transmitter
        self._repeat = repeat
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self.message_port_register_out(pmt.intern("pdus"))

    def _payloads(self) -> Iterable[bytes]:
        raise NotImplementedError

    def start(self) -> bool:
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
        try:
            for packet in self._payloads():
                while self._is_ahead() and not self._stopping.wait(0.005):
                    pass
                if self._stopping.is_set():
                    return
                self.message_port_pub(pmt.intern("pdus"), bytes_pdu(packet))
        finally:
            post_done(self)

    def _is_ahead(self) -> bool:
        return bool(self._transmitter and self._transmitter().queued_bytes() > _MOST_WAITING_BYTES)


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


class FileSink(gr.basic_block):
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
