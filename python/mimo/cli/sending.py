# SPDX-License-Identifier: GPL-3.0-or-later
"""Sending a source's frames to a recording or a radio."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gnuradio import gr

from .._arguments import real
from .._files import check_apart
from .._interrupts import explaining, postponed
from ..channel import Channel
from ..links import Link, transmitter
from ..radio import Radio, Sink
from ..recording import RecordingSink, RecordingWriter
from .link_options import make_link
from .options import note_ignored
from .pipes import recording_writer
from .radio_options import make_radio, note_radio_ignored, settle_channel
from .running import StatusLine, connect_streams, run_and_poll

LEAD = 0.05


def add_timing_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--mode",
        type=str.lower,
        choices=["continuous", "timed"],
        default="continuous",
        help="with a radio: one stream, or bursts with time tags, which need uhd",
    )
    parser.add_argument(
        "--lead",
        type=float,
        default=LEAD,
        metavar="SECONDS",
        help="with a radio: the wait before the first frame (default: %(default)s)",
    )


def sending_link(options: argparse.Namespace, recording: Path | None, **defaults: Any) -> Link:
    settle_channel(options)
    on_air = options.device is not None
    if on_air == bool(recording):
        raise ValueError("give either a RECORDING or --device")
    # The first samples of a timed burst meet a radio that is still settling.
    padding = {"pad_before": 256} if on_air and options.mode == "timed" else {}
    return make_link(options, None, **padding, **defaults)


def send(sending: "Sending", options: argparse.Namespace, recording: Path | None) -> int:
    """Returns the exit status."""
    link = sending.link
    if recording is None:
        lead = real("lead", options.lead, 1e-4, 10)
        radio = make_radio(options, link.tx)
        return _broadcast(sending, radio, options.mode, lead, options.command)
    note_radio_ignored(options, "rate", "frequency")
    note_ignored(options, "without --device", mode="continuous", lead=LEAD)
    rate = (link.usual_rate or Channel.sample_rate) if options.rate is None else options.rate
    with recording_writer(recording, link.tx, rate, link, options.frequency) as writer:
        return _record(sending, writer)


class Sending:
    """The PDUs of a `source` on their way through a transmitter."""

    source: Any

    def __init__(self, link: Link, repeat: bool) -> None:
        self.link = link
        self.name = "the source"
        self.files: list[Path] = []
        """Which the source reads."""
        self.frames = 0
        """In one pass."""
        self._repeat = repeat
        self._transmitter: Any = None

    def transmitter(self) -> Any:
        return self._transmitter

    @property
    def sent(self) -> int:
        return self._transmitter.sent() if self._transmitter else 0

    def __str__(self) -> str:
        return f"{self.sent} frames" if self._repeat else f"{self.sent} of {self.frames} frames"

    def run(self, sender: Any, sink: Any, status: Callable[[], str] | None = None) -> None:
        self._transmitter = sender
        graph = gr.top_block("gr_mimo")
        graph.msg_connect(self.source, "pdus", sender, "pdus")
        connect_streams(graph, sender, sink, self.link.tx)
        with StatusLine(self.frames, "frame", live=status is not None) as line:
            run_and_poll(graph, lambda: line.show(self.sent, status() if status else ""))
        if self.sent == 0:
            raise ValueError(f"nothing in {self.name} could be sent")


def _broadcast(sending: Sending, radio: Radio, mode: str, lead: float, command: str) -> int:
    radio.check_mode(mode)
    with explaining(lambda: "nothing was sent"), postponed():
        sink = Sink(radio, sending.link.tx)

    def status() -> str:
        faults = sink.faults()
        return f"sent {sending}, {'underflows unknown' if faults is None else faults}"

    with explaining(lambda: f"{status()}; the last frames may not have aired"):
        sending.run(sink.transmitter(sending.link, mode, lead=lead), sink, status)
    print(status())
    if sink.faults():
        print(
            f"gr_mimo {command}: samples reached the radio too late, so frames may be lost. "
            f"Lower --rate{', or raise --lead' * (mode == 'timed')}",
            file=sys.stderr,
        )
    return 1 if sink.faults() or sending.sent < sending.frames else 0


def _record(sending: Sending, writer: RecordingWriter) -> int:
    link = sending.link
    with explaining(lambda: f"{writer.paths[0]} was not written"):
        check_apart(writer.paths, sending.files)
        sink = RecordingSink(writer, link.tx, close=False)
        sending.run(transmitter(link), sink)
    if sink.error:
        raise sink.error
    writer.frames = sending.sent
    with explaining(lambda: f"{writer.paths[0]} is complete"), postponed():
        writer.close()
    print(
        f"{writer.paths[0]}: {writer.frames} frames, "
        f"{writer.length:,} samples on {link.tx} channels"
    )
    return 0 if sending.sent >= sending.frames else 1
