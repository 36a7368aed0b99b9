# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo loopback: a file through transmitter, emulator and receiver."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gnuradio import gr
from tqdm import tqdm

from .._files import check_apart
from ..channel import Channel, channel_emulator
from ..links import Frame, ImageLink, Link, receiver, take_frames, transmitter
from .channel_options import add_channel_options, channel_name, make_channel
from .link_options import add_link_options, make_link
from .options import add_payload_options, note_payload_options
from .running import connect_streams, run_and_poll
from .score import Score
from .transfers import FileTransfer, PictureTransfer


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "loopback",
        help="send a file over an emulated channel",
        description="Send a file through transmitter, channel emulator and receiver. "
        "The exit status is 0 if it arrives byte for byte, 1 if not, and 2 for bad input.",
    )
    add_arguments(parser)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "input",
        type=Path,
        metavar="INPUT",
        help="any file; for image, a picture or a folder of them",
    )
    add("output", type=Path, metavar="OUTPUT", help="where to write what arrives")
    add("--plot", type=Path, metavar="PNG", help="draw the tracked and true channels")
    add(
        "--compare",
        type=Path,
        metavar="PNG",
        help="image: draw sent beside received (default: beside OUTPUT)",
    )
    add_link_options(parser)
    add_payload_options(parser)
    add_channel_options(parser)
    parser.set_defaults(run=run, command="loopback")


class Loopback(gr.top_block):
    """transmitter → emulator → receiver."""

    def __init__(self, link: Link, channel: Channel) -> None:
        super().__init__("gr_mimo loopback")
        self.transmitter = transmitter(link)
        self.emulator = channel_emulator(channel)
        self.receiver = receiver(link, keep_frames=True)
        connect_streams(self, self.transmitter, self.emulator, link.tx)
        connect_streams(self, self.emulator, self.receiver, link.rx)

    def frames(self, source: gr.basic_block) -> Iterator[Frame]:
        """Send what `source` gives, yielding frames as they come."""
        self.msg_connect(source, "pdus", self.transmitter, "pdus")
        return run_and_poll(self, lambda: take_frames(self.receiver))


def run(options: argparse.Namespace) -> int:
    link = make_link(options)
    channel = make_channel(options, link, link.tx, link.rx, link.amplitude**2)
    note_payload_options(options, link)
    _check_paths(options)
    graph = Loopback(link, channel)
    kind = PictureTransfer if isinstance(link, ImageLink) else FileTransfer
    transfer = kind(options, link, lambda: graph.transmitter)
    score = Score(link, channel)
    for frame in tqdm(
        graph.frames(transfer.source),
        total=transfer.frames,
        unit="frame",
        leave=False,
        disable=None,
    ):
        transfer.add(frame)
        score.add(frame, transfer.burst_start(frame.start / (1 + 1e-6 * channel.sro_ppm)))

    setting = f"{link.tx}×{link.rx} {link.kind}, {link.constellation}"
    print(f"sent           {options.input}: {transfer.sent()}, {setting}")
    print(f"channel        {channel_name(options, link)} at {options.snr:g} dB")
    share = 100 * score.delivered / transfer.frames
    print(f"delivered      {score.delivered} of {transfer.frames} {transfer.unit} ({share:.1f} %)")
    for line in score.lines():
        print(line)
    if options.plot and score.history:
        # Matplotlib takes longer to import than a small file takes to send.
        from .plots import plot_tracking

        plot_tracking(score.history, score.bins, options.plot)
        print(f"plot           {options.plot}")
    return 0 if transfer.conclude() else 1


def _check_paths(options: argparse.Namespace) -> None:
    check_apart([options.output], [options.input])
    for flag, plot in (("--plot", options.plot), ("--compare", options.compare)):
        if plot is None:
            continue
        if plot.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise ValueError(f"{flag} {plot} must end in .png, .pdf or .svg")
        if not plot.parent.is_dir():
            raise ValueError(f"{flag} {plot}: there is no folder {plot.parent}")
        if plot.resolve() in (options.input.resolve(), options.output.resolve()):
            raise ValueError(f"{flag} {plot} would overwrite the file that is sent or received")
