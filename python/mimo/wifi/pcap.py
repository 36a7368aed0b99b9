# SPDX-License-Identifier: GPL-3.0-or-later
"""Wi-Fi frames as a pcap file, which Wireshark and tcpdump read."""

import struct
import sys
import time
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any, cast

import pmt
from gnuradio import gr

from .._arguments import real
from .._block import KeptAlive
from .._files import PathLike, check_writable
from .._messages import pdu_bytes
from ._pipe import BufferedPipe
from .radiotap import radiotap_header

_RADIOTAP = 127
_FILE_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 1 << 17, _RADIOTAP)
_YEAR_2000 = 946684800
"""A radio's clock that is past this holds the date, and has not just counted from its start."""
_MOST_BACKLOG_BYTES = 16 << 20


class PcapWriter:
    """Writes good frames with radiotap headers and their checksums, to a file or a pipe.

    Args:
        file: open for bytes. The writer does not close it.
        sample_rate: samples per second.
        frequency: of the carrier in Hz, if that is known.
        began: the time of the first sample, in seconds since 1970. With None the frames are dated
            as if the first had just arrived. Time stamps that hold a date replace either.
    """

    def __init__(
        self,
        file: IO[bytes],
        sample_rate: float = 20e6,
        frequency: float | None = None,
        began: float | None = 0,
    ) -> None:
        self.frames = 0
        self._file = file
        self._rate = real("sample_rate", sample_rate, 1, 1e12)
        self._frequency = None if frequency is None else real("frequency", frequency, 0, 1e12)
        self._began = None if began is None else real("began", began, 0, 2**32)
        if not file.seekable() or file.tell() == 0:
            file.write(_FILE_HEADER)
            file.flush()

    def add(self, payload: bytes, stats: Mapping[str, Any]) -> None:
        """Take a frame's payload and its `stats()`. One that is not `ok` is left out."""
        if not stats["ok"]:
            return
        packet = radiotap_header(stats, self._rate, self._frequency)
        packet += payload + zlib.crc32(payload).to_bytes(4, "little")
        seconds, microseconds = divmod(round(1e6 * self._time_of(stats)), 10**6)
        size = len(packet)
        self._file.write(struct.pack("<IIII", seconds % 2**32, microseconds, size, size) + packet)
        self.frames += 1

    def _time_of(self, stats: Mapping[str, Any]) -> float:
        # A radio's stamps also count the samples that an overflow has lost.
        stamp = stats.get("rx_time")
        seconds = float(sum(stamp) if stamp else max(stats["start"], 0) / self._rate)
        if seconds > _YEAR_2000:
            return seconds
        if self._began is None:
            self._began = time.time() - seconds
        return self._began + seconds


class PcapSink(KeptAlive, gr.basic_block):
    """Writes the PDUs of a Wi-Fi receiver, from its port "pdus", to a pcap file or a named pipe.

    The file is replaced when the first frame comes. If writing fails, `error` says why.

    A pipe never holds the flowgraph up. Up to 16 MiB wait for its reader, and `dropped` counts the
    frames beyond that. When the flowgraph stops, a reader that takes nothing for 5 s is given up.

    Args:
        path: of the file.
        sample_rate: samples per second.
        frequency: of the carrier in Hz, if that is known.
    """

    def __init__(
        self, path: PathLike, sample_rate: float = 20e6, frequency: float | None = None
    ) -> None:
        self.path = Path(path)
        if not self.path.is_fifo():
            check_writable(self.path)
        self._rate = real("sample_rate", sample_rate, 1, 1e12)
        self._frequency = None if frequency is None else real("frequency", frequency, 0, 1e12)
        super().__init__(name="mimo_pcap_sink", in_sig=None, out_sig=None)
        self.error: str | None = None
        self.dropped = 0
        self._open: tuple[IO[bytes], PcapWriter] | None = None
        self._mode = "wb"
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self._take)

    def _take(self, message: Any) -> None:
        if self.error or (payload := pdu_bytes(message)) is None:
            return
        try:
            stats = pmt.to_python(pmt.car(message))
            if not isinstance(stats, dict) or "standard" not in stats:
                raise ValueError("its PDUs must come from the receiver of a WifiLink")
            file, writer = self._open = self._open or self._open_file()
            if isinstance(file, BufferedPipe) and len(file.backlog) >= _MOST_BACKLOG_BYTES:
                self._drop()
            else:
                writer.add(payload, stats)
            file.flush()
        except (OSError, KeyError, TypeError, ValueError) as error:
            self._fail(error)

    def _open_file(self) -> tuple[IO[bytes], PcapWriter]:
        if self.path.is_fifo():
            file = cast(IO[bytes], BufferedPipe(self.path))
        else:
            file = self.path.open(self._mode)
            self._mode = "ab"  # a flowgraph that restarts goes on with its file
        return file, PcapWriter(file, self._rate, self._frequency, None)

    def _drop(self) -> None:
        if not self.dropped:
            message = f"{self.path} is not read fast enough, so frames are being dropped"
            print(message, file=sys.stderr, flush=True)
        self.dropped += 1

    def _fail(self, error: Exception) -> None:
        if not self.error:  # a write that failed fails again when the file is closed
            self.error = f"{self.path} is no longer written: {error}"
            print(self.error, file=sys.stderr, flush=True)

    def start(self) -> bool:
        if self.path.is_fifo():  # this run may have another reader
            self.error = None
        return True

    def stop(self) -> bool:
        if self._open:
            try:
                self._open[0].close()
            except OSError as error:
                self._fail(error)
            self._open = None
        return True
