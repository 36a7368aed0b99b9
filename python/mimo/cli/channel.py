# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo channel: a recording through the emulator."""

import argparse
import dataclasses
import itertools
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._arguments import Samples
from .._files import check_apart
from .._interrupts import explaining, postponed
from ..channel import Channel, Emulator
from ..channel.emulator import active_power
from ..recording import Recording, RecordingWriter
from ..recording.recording import FRAMES_KEY
from .channel_options import add_channel_options, make_channel
from .options import add_recording_options, read_recording
from .pipes import recording_writer
from .running import StatusLine

_LOOK_AHEAD = 1 << 20


def add_command(commands: Any) -> None:
    parser = commands.add_parser("channel", help="pass a recording through the channel emulator")
    add_recording_options(parser)
    parser.add_argument(
        "output",
        type=Path,
        metavar="OUTPUT",
        help="the new SigMF recording, or - for raw cf32 on standard output",
    )
    parser.add_argument(
        "--rx", type=int, metavar="N", help="the number of receive antennas (default: the link's)"
    )
    add_channel_options(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    recording = read_recording(options)
    link = recording.link
    if not recording.metadata and len(recording.files) == 1 and not options.channels:
        print(
            "gr_mimo channel: the raw samples are read as one channel. "
            "If several are interleaved, give --channels",
            file=sys.stderr,
        )
    if link and link.tx != recording.channels:
        raise ValueError(
            f"the recording is mismatched: it has {recording.channels} channels, "
            f"and its link sends on {link.tx}"
        )
    rx = options.rx if options.rx is not None else link.rx if link else recording.channels
    link = link and dataclasses.replace(link, rx=rx)
    power, pieces = _measure(recording)
    channel = make_channel(options, link, recording.channels, rx, power, recording.sample_rate)
    with recording_writer(options.output, rx, channel.sample_rate, link, None) as writer:
        check_apart(writer.paths, recording.paths)
        writer.frames = recording.setting(FRAMES_KEY)
        stretch = 1 + 1e-6 * channel.sro_ppm
        writer.captures = [
            capture._replace(start=round(capture.start * stretch))
            for capture in recording.files[0].captures
        ]
        with explaining(lambda: f"{writer.paths[0]} was not written"):
            _emulate(pieces, recording.length, channel, writer)
        with explaining(lambda: f"{writer.paths[0]} is complete"), postponed():
            writer.close()
        size = f"{writer.length:,} samples on {rx} channels"
        print(f"{writer.paths[0]}: {size}, at an SNR of {options.snr:g} dB")
    for fault in recording.faults:
        print(f"gr_mimo channel: {fault}", file=sys.stderr)
    return 1 if recording.faults else 0


def _measure(recording: Recording) -> tuple[float, Iterator[Samples]]:
    """The signal's power, and all its samples. A pipe is measured at the start of its signal."""
    pieces = recording.pieces()
    if not recording.piped:
        return active_power(pieces), recording.pieces()
    silence, length = 0, 0
    ahead: list[Samples] = []
    while length < _LOOK_AHEAD and (piece := next(pieces, None)) is not None:
        if not ahead and not piece.any():
            silence += piece.shape[1]
        elif piece.size:
            ahead.append(piece)
            length += piece.shape[1]
    zeros = (
        np.zeros((recording.channels, min(_LOOK_AHEAD, silence - first)), np.complex64)
        for first in range(0, silence, _LOOK_AHEAD)
    )
    return active_power(ahead), itertools.chain(zeros, ahead, pieces)


def _emulate(
    pieces: Iterator[Samples], length: int, channel: Channel, writer: RecordingWriter
) -> None:
    emulator, done = Emulator(channel), 0
    with StatusLine(length or None, "S") as line:
        for piece in pieces:
            writer.write(emulator.process(piece))
            line.show(done := done + piece.shape[1])
    writer.write(emulator.process(np.zeros((channel.tx, 0)), last=True))
