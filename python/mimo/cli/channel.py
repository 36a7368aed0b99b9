# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo channel: a recording through the emulator."""

import argparse
import dataclasses
import sys
from pathlib import Path
from typing import Any

import numpy as np

from .._files import check_apart
from .._interrupts import explaining, postponed
from ..channel import Channel, Emulator
from ..channel.emulator import active_power
from ..recording import Recording, RecordingWriter
from ..recording.reader import FRAMES_KEY
from .channel_options import add_channel_options, make_channel
from .options import add_recording_options, read_recording
from .running import StatusLine


def add_command(commands: Any) -> None:
    parser = commands.add_parser("channel", help="pass a recording through the channel emulator")
    add_recording_options(parser, "+")
    parser.add_argument("output", type=Path, metavar="OUTPUT", help="the new SigMF recording")
    parser.add_argument(
        "--rx", type=int, metavar="N", help="receive antennas (default: the link's)"
    )
    add_channel_options(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    recording = read_recording(options, 1)
    link = recording.link
    if link and link.tx != recording.channels:
        raise ValueError(
            f"the recording is mismatched: it has {recording.channels} channels, "
            f"and its link sends on {link.tx}"
        )
    rx = options.rx if options.rx is not None else link.rx if link else recording.channels
    link = link and dataclasses.replace(link, rx=rx)
    channel = make_channel(
        options,
        link,
        recording.channels,
        rx,
        active_power(recording.pieces()),
        recording.sample_rate,
    )
    writer = RecordingWriter(options.output, rx, channel.sample_rate, link)
    try:
        check_apart(writer.paths, recording.paths)
        writer.frames = recording.setting(FRAMES_KEY)
        with explaining(lambda: f"{writer.paths[0]} was not written"):
            _emulate(recording, channel, writer)
        with explaining(lambda: f"{writer.paths[0]} is complete"), postponed():
            writer.close()
    finally:
        writer.discard()
    print(f"{writer.paths[0]}: {writer.length:,} samples on {rx} channels, at {options.snr:g} dB")
    for fault in recording.faults:
        print(f"gr_mimo channel: {fault}", file=sys.stderr)
    return 1 if recording.faults else 0


def _emulate(recording: Recording, channel: Channel, writer: RecordingWriter) -> None:
    emulator = Emulator(channel)
    with StatusLine(recording.length, "S") as line:
        for piece in recording.pieces():
            writer.write(emulator.process(piece))
            line.show(min(writer.length, recording.length))
    writer.write(emulator.process(np.zeros((recording.channels, 0)), last=True))
