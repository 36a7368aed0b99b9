# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo loopback: a file through transmitter, emulator and receiver."""

import argparse
from pathlib import Path
from typing import Any

from gnuradio import gr

from .._figures import check_picture
from .._files import check_apart
from .._interrupts import explaining
from ..channel import Channel, channel_emulator
from ..links import ImageLink, Link, receiver, take_frames, transmitter
from ..links.estimator import WienerFilter, told_doppler
from .channel_options import add_channel_options, channel_name, make_channel
from .link_options import add_link_options, add_receiver_options, make_link, usual_threads
from .payload import add_input_argument, add_payload_options, make_payload
from .pipes import is_standard_output
from .running import StatusLine, connect_streams, run_and_poll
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
    add_input_argument(parser)
    add = parser.add_argument
    add("output", type=Path, metavar="OUTPUT", help="the file or folder for what arrives")
    add("--plot", type=Path, metavar="PNG", help="draw the tracked and true channels")
    add(
        "--compare",
        type=Path,
        metavar="PNG",
        help="image: draw the sent and received pictures side by side (default: next to OUTPUT)",
    )
    add_receiver_options(parser)
    add_link_options(parser)
    add_payload_options(parser)
    add_channel_options(parser)
    parser.set_defaults(run=run, command="loopback")


class Loopback(gr.top_block):
    """A transmitter, the channel emulator and a receiver in one flowgraph."""

    def __init__(
        self, link: Link, channel: Channel, estimator: str = "default", detector: str = "default"
    ) -> None:
        super().__init__("gr_mimo loopback")
        self._stretch = 1 + 1e-6 * channel.sro_ppm
        self.transmitter = transmitter(link)
        self.emulator = channel_emulator(channel)
        self.estimator = told_doppler(estimator, link, channel)
        self.receiver = receiver(
            link,
            keep_frames=True,
            threads=usual_threads(),
            estimator=self.estimator,
            detector=detector,
        )
        connect_streams(self, self.transmitter, self.emulator, link.tx)
        connect_streams(self, self.emulator, self.receiver, link.rx)

    def send(self, transfer: FileTransfer | PictureTransfer, score: Score) -> None:
        def collect() -> None:
            for frame in take_frames(self.receiver):
                transfer.add(frame)
                score.add(frame, transfer.burst_start(frame.start / self._stretch))
            line.show(score.delivered)

        self.msg_connect(transfer.source, "pdus", self.transmitter, "pdus")
        with StatusLine(transfer.frames, "frame") as line:
            run_and_poll(self, collect)


def run(options: argparse.Namespace) -> int:
    link = make_link(options)
    channel = make_channel(options, link, link.tx, link.rx, link.amplitude**2)
    payload = make_payload(options, link)
    _check_paths(options)
    transfer: FileTransfer | PictureTransfer
    with explaining(lambda: f"{options.output} was not written"):
        graph = Loopback(link, channel, options.estimator, options.detector)
        score = Score(link, channel)
        if isinstance(link, ImageLink):
            transfer = PictureTransfer(
                payload, options.output, options.compare, link, lambda: graph.transmitter
            )
        else:
            transfer = FileTransfer(payload, options.output, link, lambda: graph.transmitter)
    with explaining(transfer.summary):
        graph.send(transfer, score)

    print(f"sent           {options.input}: {transfer.sent()}, {link.summary()}")
    print(f"channel        {channel_name(options, link)} at {options.snr:g} dB")
    if isinstance(graph.estimator, WienerFilter):
        print(f"estimator      lmmse, told the Doppler shift of {graph.estimator.doppler:g}")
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
    if is_standard_output(options.output):
        raise ValueError("loopback prints its report on standard output: name a file as OUTPUT")
    check_apart([options.output], [options.input])
    for flag, plot in (("--plot", options.plot), ("--compare", options.compare)):
        if plot is None:
            continue
        check_picture(plot)
        if not plot.parent.is_dir():
            raise ValueError(f"{flag} {plot}: there is no folder {plot.parent}")
        if plot.resolve() in (options.input.resolve(), options.output.resolve()):
            raise ValueError(f"{flag} {plot} would overwrite the file that is sent or received")
