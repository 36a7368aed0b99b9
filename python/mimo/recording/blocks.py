# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as streams."""

import sys
from typing import Any

import numpy as np
from gnuradio import gr

from .._arguments import Samples, flag
from .reader import Recording
from .writer import RecordingWriter

_WORK_DONE = -1


class RecordingSource(gr.sync_block):
    """Plays a recording once, on one stream for each channel.

    `position` counts the samples so far, and `error` says why it stopped early. Unless it is
    `quiet`, it prints that, and the recording's faults.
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
        for fault in recording.faults:
            self._warn(fault)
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
                return _WORK_DONE
            except (OSError, ValueError, EOFError) as error:
                self.error = error
                self._warn(error)
                return _WORK_DONE
        count = min(self._piece.shape[1], *map(len, output_items))
        for target, row in zip(output_items, self._piece, strict=True):
            target[:count] = row[:count]
        self._piece = self._piece[:, count:]
        self.position += count
        return count


class RecordingSink(gr.sync_block):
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
