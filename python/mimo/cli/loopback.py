# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo loopback: a file through transmitter, emulator and receiver."""

import argparse
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gnuradio import gr
from tqdm import tqdm

from ..channel import Channel, channel_emulator
from ..links import Frame, Link, receiver, take_frames, transmitter
from ..transfer import FileSink, FileSource
from .options import add_channel_options, add_link_options, make_channel, make_link
from .score import Score


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "loopback",
        help="send a file over an emulated channel",
        description="Send a file through transmitter, channel emulator and receiver. "
        "The exit status is 0 if it arrives byte for byte, 1 if not, and 2 for bad input.",
    )
    add_arguments(parser)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="INPUT", help="any file")
    parser.add_argument("output", type=Path, metavar="OUTPUT", help="where to write what arrives")
    parser.add_argument(
        "--plot", type=Path, metavar="PNG", help="draw the tracked and true channels"
    )
    add_link_options(parser)
    add_channel_options(parser)
    parser.set_defaults(run=run)


class Loopback(gr.top_block):
    """source → transmitter → emulator → receiver → sink."""

    def __init__(
        self, link: Link, channel: Channel, sent: Path, received: Path, packet_bytes: int
    ) -> None:
        super().__init__("gr_mimo loopback")
        self.sink = FileSink(received, quiet=True)
        self.transmitter = transmitter(link)
        self.source = FileSource(sent, packet_bytes, lambda: self.transmitter)
        self.emulator = channel_emulator(channel)
        self.receiver = receiver(link, keep_frames=True)
        self.msg_connect(self.source, "pdus", self.transmitter, "pdus")
        for antenna in range(link.tx):
            self.connect((self.transmitter, antenna), (self.emulator, antenna))
        for antenna in range(link.rx):
            self.connect((self.emulator, antenna), (self.receiver, antenna))
        self.msg_connect(self.receiver, "pdus", self.sink, "pdus")

    def frames(self) -> Iterator[Frame]:
        """Run to the end, yielding frames as they come."""
        self.start()
        waiter = threading.Thread(target=self.wait)
        waiter.start()
        try:
            while waiter.is_alive():
                waiter.join(0.1)
                yield from take_frames(self.receiver)
        finally:
            self.stop()
            waiter.join()
        yield from take_frames(self.receiver)


def run(options: argparse.Namespace) -> int:
    link = make_link(options)
    channel = make_channel(options, link.tx, link.rx, link.amplitude**2)
    _check_paths(options)
    graph = Loopback(link, channel, options.input, options.output, options.packet_bytes)
    packets = len(graph.source.packets)
    score = Score(link, channel, options.packet_bytes)
    for frame in tqdm(graph.frames(), total=packets, unit="packet", leave=False, disable=None):
        score.add(frame)

    exact = not graph.sink.error and any(file.intact() for file in graph.sink.assembler.files)
    exact = exact and _same_bytes(options.input, options.output)
    setting = f"{link.tx}×{link.rx} {options.link}, {link.constellation}"
    share = 100 * score.delivered / packets
    print(f"sent           {options.input}: {graph.source.packets.size:,} bytes, {setting}")
    print(f"channel        {options.channel} at {options.snr:g} dB")
    print(f"delivered      {score.delivered} of {packets} packets ({share:.1f} %)")
    for line in score.lines():
        print(line)
    if options.plot and score.history:
        # Matplotlib takes longer to import than a small file takes to send.
        from .plots import plot_tracking

        plot_tracking(score.history, link, options.plot)
        print(f"plot           {options.plot}")
    verdict = f"{options.output}: identical, byte for byte" if exact else graph.sink.summary()
    print(f"received       {verdict}")
    return 0 if exact else 1


def _check_paths(options: argparse.Namespace) -> None:
    if options.output.exists() and options.input.samefile(options.output):
        raise ValueError(f"{options.output} is the input: a lost packet would damage it")
    if plot := options.plot:
        if plot.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise ValueError(f"--plot {plot} must end in .png, .pdf or .svg")
        if not plot.parent.is_dir():
            raise ValueError(f"--plot {plot}: there is no folder {plot.parent}")
        if plot.resolve() in (options.input.resolve(), options.output.resolve()):
            raise ValueError(f"--plot {plot} would overwrite the file that is sent or received")


def _same_bytes(first: Path, second: Path) -> bool:
    with first.open("rb") as one, second.open("rb") as other:
        while (data := one.read(1 << 20)) == other.read(1 << 20):
            if not data:
                return True
    return False
