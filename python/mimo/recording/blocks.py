# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as streams."""

import sys
from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._arguments import Samples, flag
from .._block import KeptAlive
from .recording import Recording
from .writer import RecordingWriter

_WORK_DONE = -1


class RecordingSource(KeptAlive, gr.sync_block):
    """Plays a recording once, on one stream for each channel.

    `position` counts the samples so far, and `error` says why it stopped early. Unless it is
    `quiet`, it prints that, and the recording's notes and faults. A recording with gaps gets
    "rx_time" tags as from a USRP, so that the receiver reports the frames that they cut.
    """

    def __init__(self, recording: Recording, quiet: bool = False) -> None:
        if not isinstance(recording, Recording):
            raise ValueError(f"recording={recording!r} must come from open_recording")
        super().__init__(
            name="mimo_recording_source", in_sig=None, out_sig=[np.complex64] * recording.channels
        )
        self.error: Exception | None = None
        self.position = 0
        self._quiet = flag("quiet", quiet)
        for remark in [*recording.notes, *recording.faults]:
            self._warn(remark)
        self._recording = recording
        self._known_faults = len(recording.faults)
        gaps = recording.gaps
        self._gaps = deque([(0, 0), *gaps.items()] if gaps else [])
        self._lost = 0
        self._pieces = recording.pieces()
        self._piece: Samples = np.zeros((recording.channels, 0), np.complex64)

    def _warn(self, fault: object) -> None:
        if not self._quiet:
            print(f"{self.name()}: {fault}", file=sys.stderr, flush=True)

    def work(self, input_items: Any, output_items: Any) -> int:
        if self._piece.size == 0:
            try:
                self._piece = next(self._pieces)
            except StopIteration:
                for fault in self._recording.faults[self._known_faults :]:
                    self._warn(fault)
                return _WORK_DONE
            except (OSError, ValueError, EOFError) as error:
                self.error = error
                self._warn(error)
                return _WORK_DONE
        count = min(self._piece.shape[1], *map(len, output_items))
        for target, row in zip(output_items, self._piece, strict=True):
            target[:count] = row[:count]
        self._piece = self._piece[:, count:]
        while self._gaps and self._gaps[0][0] < self.position + count:
            self._stamp(*self._gaps.popleft())
        self.position += count
        return count

    def _stamp(self, start: int, lost: int) -> None:
        # A counter that jumps back is a break too, but a time stamp cannot be negative.
        self._lost += abs(lost)
        rate = self._recording.sample_rate or 1.0
        seconds, rest = divmod(start + self._lost, rate)
        time = pmt.make_tuple(pmt.from_uint64(int(seconds) % 2**62), pmt.from_double(rest / rate))
        for port in range(self._recording.channels):
            offset = self.nitems_written(port) + start - self.position
            self.add_item_tag(port, offset, pmt.intern("rx_rate"), pmt.from_double(rate))
            self.add_item_tag(port, offset, pmt.intern("rx_time"), time)


class RecordingSink(KeptAlive, gr.sync_block):
    """Writes one stream for each channel. With `close` it finishes the recording when it stops.

    If the flowgraph starts again, or is unlocked, the recording goes on.

    If a write fails it stops, and `error` says why. With `close` it then prints that, and leaves
    the samples so far in a ".partial" file, so that no earlier recording is replaced.
    """

    def __init__(self, writer: RecordingWriter, channels: int, close: bool = True) -> None:
        if not isinstance(writer, RecordingWriter):
            raise ValueError(f"writer={writer!r} must be a RecordingWriter")
        if channels != writer.channels:
            raise ValueError(f"channels={channels!r}, but the writer has {writer.channels}")
        super().__init__(name="mimo_recording_sink", in_sig=[np.complex64] * channels, out_sig=None)
        self.error: OSError | None = None
        self._writer = writer
        self._close = close

    def work(self, input_items: Any, output_items: Any) -> int:
        count = min(map(len, input_items))
        try:
            self._writer.write([row[:count] for row in input_items])
        except OSError as error:
            self.error = error
            return _WORK_DONE
        return count

    def stop(self) -> bool:
        # An exception from here would abort the process.
        if self._close and not self.error:
            try:
                self._writer.close()
            except OSError as error:
                self.error = error
        if self._close and self.error:
            print(
                f"{self._writer.paths[0]} was not written: {self.error}",
                file=sys.stderr,
                flush=True,
            )
        return True
