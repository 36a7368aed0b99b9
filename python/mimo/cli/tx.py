# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo tx: a file to a recording or a radio."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gnuradio import gr

from .._arguments import real
from .._files import check_apart
from .._interrupts import explaining, postponed
from ..links import ImageLink, Link, transmitter
from ..radio import Radio, Sink
from ..recording import RecordingSink, RecordingWriter
from ..transfer import FileSource, PictureSource
from .link_options import add_link_options, make_link
from .options import note_ignored
from .payload import Payload, add_payload_options, make_payload
from .radio_options import add_radio_options, make_radio, note_radio_ignored
from .running import StatusLine, connect_streams, run_and_poll

_LEAD = 0.05


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "tx",
        help="send a file to a SigMF recording or a radio",
        description="Send a file. The exit status is 0 if all was sent in time, 1 if not, "
        "and 2 for bad input.",
    )
    parser.add_argument(
        "input",
        type=Path,
        metavar="INPUT",
        help="any file; for image, a picture or a folder of them",
    )
    parser.add_argument(
        "recording",
        type=Path,
        nargs="?",
        metavar="RECORDING",
        help="NAME for a pair of files, or NAME.sigmf for an archive",
    )
    parser.add_argument("--repeat", action="store_true", help="with a radio: send again and again")
    parser.add_argument(
        "--mode",
        choices=["continuous", "timed"],
        default="continuous",
        help="with a radio: one stream, or bursts with time tags, which need uhd",
    )
    parser.add_argument(
        "--lead",
        type=float,
        default=_LEAD,
        metavar="SECONDS",
        help="with a radio: the wait before the first frame (default: %(default)s)",
    )
    add_link_options(parser)
    add_payload_options(parser)
    add_radio_options(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    on_air = options.device is not None
    if on_air == bool(options.recording):
        raise ValueError("give either a RECORDING or --device")
    if options.repeat and not on_air:
        raise ValueError("--repeat needs --device: a recording would never end")
    # The first samples of a timed burst meet a radio that is still settling.
    link = make_link(
        options, None, **({"pad_before": 256} if on_air and options.mode == "timed" else {})
    )
    with explaining(lambda: "nothing was sent"):
        sending = Sending(link, make_payload(options, link), options.repeat)
    if on_air:
        lead = real("lead", options.lead, 1e-4, 10)
        return _broadcast(sending, make_radio(options, link.tx), options.mode, lead)
    note_radio_ignored(options, "rate", "frequency")
    note_ignored(options, "without --device", mode="continuous", lead=_LEAD)
    rate = 5e6 if options.rate is None else options.rate
    return _record(
        sending, RecordingWriter(options.recording, link.tx, rate, link, options.frequency)
    )


class Sending:
    """A payload on its way through a transmitter."""

    def __init__(self, link: Link, payload: Payload, repeat: bool) -> None:
        self.link = link
        self._path = payload.path
        self._repeat = repeat
        self._transmitter: Any = None
        self._source: FileSource | PictureSource
        if isinstance(link, ImageLink):
            self._source = payload.picture_source(lambda: self._transmitter, repeat)
            self.files, self.frames = self._source.files, len(self._source.files)
        else:
            self._source = payload.file_source(lambda: self._transmitter, repeat)
            self.files, self.frames = [payload.path], len(self._source.packets)

    @property
    def sent(self) -> int:
        return self._transmitter.sent() if self._transmitter else 0

    def __str__(self) -> str:
        return f"{self.sent} frames" if self._repeat else f"{self.sent} of {self.frames} frames"

    def run(self, sender: Any, sink: Any, status: Callable[[], str] | None = None) -> None:
        self._transmitter = sender
        graph = gr.top_block("gr_mimo tx")
        graph.msg_connect(self._source, "pdus", sender, "pdus")
        connect_streams(graph, sender, sink, self.link.tx)
        with StatusLine(self.frames, "frame", live=status is not None) as line:
            run_and_poll(graph, lambda: line.show(self.sent, status() if status else ""))
        if self.sent == 0:
            raise ValueError(f"nothing in {self._path} could be sent")


def _broadcast(sending: Sending, radio: Radio, mode: str, lead: float) -> int:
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
            "gr_mimo tx: samples reached the radio too late, so frames may be lost. "
            f"Lower --rate{', or raise --lead' * (mode == 'timed')}",
            file=sys.stderr,
        )
    return 1 if sink.faults() or sending.sent < sending.frames else 0


def _record(sending: Sending, writer: RecordingWriter) -> int:
    link = sending.link
    try:
        with explaining(lambda: f"{writer.paths[0]} was not written"):
            check_apart(writer.paths, sending.files)
            sink = RecordingSink(writer, link.tx, close=False)
            sending.run(transmitter(link), sink)
        if sink.error:
            raise sink.error
        writer.frames = sending.sent
        with explaining(lambda: f"{writer.paths[0]} is complete"), postponed():
            writer.close()
    finally:
        writer.discard()
    print(
        f"{writer.paths[0]}: {writer.frames} frames, "
        f"{writer.length:,} samples on {link.tx} channels"
    )
    return 0 if sending.sent >= sending.frames else 1
