# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that send a file as PDUs and write it back."""

import threading
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from .._messages import bytes_pdu, pdu_bytes, post_done
from .packets import Assembler, PathLike, Splitter

_MOST_WAITING_BYTES = 1 << 18


class FileSource(gr.basic_block):
    """Sends a file once on its port "pdus", then tells the blocks downstream that it is done.

    Messages have no back-pressure. So give `transmitter`, a function that returns the block that
    this one feeds, for a file larger than that block's queue.
    """

    def __init__(
        self, path: PathLike, packet_bytes: int = 500, transmitter: Callable[[], Any] | None = None
    ) -> None:
        super().__init__(name="mimo_file_source", in_sig=None, out_sig=None)
        self.packets = Splitter(path, packet_bytes)
        self._transmitter = transmitter
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self.message_port_register_out(pmt.intern("pdus"))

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
            for packet in self.packets:
                while self._is_ahead() and not self._stopping.wait(0.005):
                    pass
                if self._stopping.is_set():
                    return
                self.message_port_pub(pmt.intern("pdus"), bytes_pdu(packet))
        finally:
            post_done(self)

    def _is_ahead(self) -> bool:
        return bool(self._transmitter and self._transmitter().queued_bytes() > _MOST_WAITING_BYTES)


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
        if packet is None:
            return
        metadata = pmt.car(message)
        if pmt.is_dict(metadata) and pmt.is_false(
            pmt.dict_ref(metadata, pmt.intern("ok"), pmt.PMT_T)
        ):
            return
        try:
            self.assembler.add(packet)
        except OSError as error:
            self.error = error

    def summary(self) -> str:
        if self.error:
            return f"{self._path}: {self.error.strerror}"
        lines = [file.summary() for file in self.assembler.files]
        return "\n".join(lines) or f"{self._path}: not written, since no packet arrived"

    def stop(self) -> bool:
        if not self._quiet:
            print(self.summary(), flush=True)
        return True
