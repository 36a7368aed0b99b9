# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo measure: how good a link is, from packets that both ends know."""

import argparse
import functools
import itertools
import math
import sys
import time
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from gnuradio import gr

from .._arguments import real
from .._files import check_apart, check_distinct, check_writable
from .._interrupts import explaining, postponed
from ..channel import Channel, ChannelLog
from ..experiments import GridLog
from ..links import ImageLink, Link, OfdmLink, WifiLink, describe_air, receiver, take_frames
from ..links.detector import DETECTORS
from ..links.estimator import ESTIMATORS
from ..links.losses import Losses
from ..links.modes import Mode, all_modes
from ..measure import FRAMES_PER_MODE, KnownSource, Meter
from ..radio import Source
from ..recording import Recording, RecordingSource
from ..recording.recording import FRAMES_KEY
from .link_options import (
    add_link_options,
    add_threads_option,
    function_name,
    make_link,
    plain_name,
    usual_threads,
)
from .measure_output import RowOutput
from .options import add_log_options, add_recording_options, note_ignored
from .playback import open_for_link
from .quantities import count
from .radio_options import add_radio_options, make_radio, settle_channel
from .running import StatusLine, connect_streams, run_and_poll
from .sending import LEAD, Sending, add_timing_options, send, sending_link

_SENDING = {"modes": None, "frames": None, "packet_bytes": 1000, "mode": "continuous", "lead": LEAD}
_LISTENING: dict[str, object] = dict.fromkeys(
    ["estimator", "detector", "csv", "csi", "grids", "duration"]
)
_LISTENING |= {"json": False, "interval": 1.0, "threads": usual_threads()}
_RECORDED_FRAMES = 10 * FRAMES_PER_MODE
_DECODING_SECONDS = 0.25
"""An interval of a radio's is ended so much later, when its last frame has surely been decoded."""


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "measure",
        help="measure error rates, goodput and the channel",
        description="With --send, send known packets to a radio or a recording. Without it, "
        "measure them. The exit status is 0 if any were measured, 1 if not, and 2 for bad input.",
    )
    add_recording_options(parser, or_radio=True)
    add_link_options(parser)
    add = parser.add_argument_group("sending").add_argument
    add("--send", action="store_true", help="be the end that sends")
    add(
        "--modes",
        metavar="LIST",
        help="step through these, such as 1:qpsk:1/2,2:16qam:3/4, or through all",
    )
    add(
        "--frames",
        type=count,
        metavar="N",
        help="how many frames to send (default: no end on a radio; to a recording "
        f"{_RECORDED_FRAMES}, or one step of each mode)",
    )
    add(
        "--packet-bytes",
        type=count,
        metavar="N",
        help="the size of each packet (default: %(default)s)",
    )
    add_timing_options(parser)
    add = parser.add_argument_group("measuring").add_argument
    add(
        "--estimator",
        action="append",
        metavar="NAME[,NAME]",
        help=f"{', '.join(ESTIMATORS)} or FILE.py:NAME; "
        "several decode the same frames side by side",
    )
    add(
        "--detector",
        action="append",
        metavar="NAME[,NAME]",
        help=f"{', '.join(DETECTORS)} or FILE.py:NAME; each runs with each estimator",
    )
    add(
        "--interval",
        type=float,
        metavar="SECONDS",
        help="the time that each row covers (default: %(default)s)",
    )
    add("--json", action="store_true", help="print each row as a line of JSON")
    add("--csv", type=Path, metavar="FILE", help="write the rows as CSV; - is standard output")
    add_log_options(add)
    add("--duration", type=float, metavar="SECONDS", help="with a radio: stop after this")
    add_threads_option(parser)
    add_radio_options(parser, channels=False)
    parser.set_defaults(run=run, **_SENDING, **_LISTENING)


def run(options: argparse.Namespace) -> int:
    if options.link == "image":
        raise ValueError("--link image carries only pictures, and so no known packets")
    if options.send:
        note_ignored(options, "with --send", **_LISTENING)
        return _send(options)
    settle_channel(options)
    note_ignored(options, "without --send", **_SENDING)
    if (options.device is None) != bool(options.recordings):
        raise ValueError("give either a RECORDING or --device")
    return _measure(options)


def _link_defaults(options: argparse.Namespace) -> dict[str, Any]:
    """OFDM has modes to step through only with the LDPC code."""
    return {"code": "ldpc"} if options.link in (None, "ofdm") and not options.preset else {}


def _send(options: argparse.Namespace) -> int:
    if len(options.recordings) > 1:
        raise ValueError("--send writes one RECORDING, which holds all antennas")
    recording = next(iter(options.recordings), None)
    link = sending_link(options, recording, **_link_defaults(options))
    modes = None if options.modes is None else _parse_modes(options.modes, link)
    frames = options.frames
    if frames is None and recording:
        frames = FRAMES_PER_MODE * len(modes) if modes else _RECORDED_FRAMES
    sending = Sending(link, repeat=frames is None)
    sending.source = KnownSource(
        sending.transmitter, options.packet_bytes, frames, modes, isinstance(link, WifiLink)
    )
    sending.frames = frames or 0
    return send(sending, options, recording)


def _parse_modes(words: str, link: Link) -> list[Mode]:
    if not (isinstance(link, WifiLink) or (isinstance(link, OfdmLink) and link.code == "ldpc")):
        raise ValueError("--modes needs --link ofdm with --code ldpc, or --link wifi")
    if words == "all":
        return all_modes(link)
    modes = []
    for word in words.lower().split(","):
        try:
            streams, constellation, rate = word.strip().split(":")
            modes.append(Mode(int(streams), plain_name(constellation), rate))
        except ValueError:
            raise ValueError(
                f"--modes has {word!r}, but a mode is STREAMS:CONSTELLATION:RATE, as in 2:16qam:3/4"
            ) from None
        replace(link, **modes[-1]._asdict())
    return modes


def _open(options: argparse.Namespace) -> tuple[Recording, Link, float]:
    recording, link = open_for_link(options, **_link_defaults(options))
    if isinstance(link, ImageLink):
        raise ValueError("the recording holds pictures, and no known packets")
    check_apart(filter(None, [options.csv]), recording.paths)
    return recording, link, options.rate or recording.sample_rate or Channel.sample_rate


def _measure(options: argparse.Namespace) -> int:
    if options.csv and str(options.csv) != "-":
        check_writable(options.csv)
    check_distinct({"--csv": options.csv, "--csi": options.csi, "--grids": options.grids})
    faults: list[object] = []
    if options.recordings:
        recording, link, rate = _open(options)
        measurement = Measurement(link, rate, options)
        played = RecordingSource(recording, quiet=True)
        measurement.run(
            played, StatusLine(recording.length or None, "S"), recording.setting(FRAMES_KEY)
        )
        faults = [*recording.faults, played.error]
    else:
        link = make_link(options, None, **_link_defaults(options))
        radio = make_radio(options, link.rx)
        measurement = Measurement(link, radio.rate, options)
        with explaining(lambda: "nothing was measured"), postponed():
            source = Source(radio, link.rx)
        measurement.run(source, StatusLine(None, "S"))
    faults = list(filter(None, faults))
    for fault in faults:
        print(f"gr_mimo measure: {fault}", file=sys.stderr)
    return 0 if measurement.succeeded() and not faults else 1


def _names(lists: list[str] | None) -> list[str]:
    return list(dict.fromkeys(map(function_name, ",".join(lists or ["default"]).split(","))))


class Measurement:
    """A receiver and a meter for each estimator and detector, on the same samples."""

    def __init__(self, link: Link, rate: float, options: argparse.Namespace) -> None:
        pairs = list(itertools.product(_names(options.estimator), _names(options.detector)))
        self._link = link
        self._meters = [
            Meter(
                link,
                rate,
                options.interval,
                estimator if detector == "default" else f"{estimator}+{detector}",
            )
            for estimator, detector in pairs
        ]
        self._grids = GridLog(options.grids) if options.grids else None
        # A receiver that shed effort would measure the computer's load along with the link.
        listen = functools.partial(receiver, link, keep_frames=True, keep_bits=True, live=False)
        self._receivers = [
            listen(
                threads=options.threads,
                estimator=estimator,
                detector=detector,
                grids=None if index else self._grids,
            )
            for index, (estimator, detector) in enumerate(pairs)
        ]
        self._log = ChannelLog(options.csi, link, rate) if options.csi else None
        self._output = RowOutput(options.json, options.csv)
        live = not options.recordings
        self._lag = int(_DECODING_SECONDS * rate) if live else None
        limited = live and options.duration is not None
        self._duration = real("duration", options.duration, 0) if limited else math.inf
        self._measured = False
        self._losses = Losses()

    def run(self, source: Any, line: StatusLine, sent: int | None = None) -> None:
        deadline = time.monotonic() + self._duration

        def poll() -> bool:
            self._collect()
            line.show(self._receivers[0].samples())
            return time.monotonic() > deadline

        graph = gr.top_block("gr_mimo measure")
        for each in self._receivers:
            connect_streams(graph, source, each, self._link.rx)
        with self._output, explaining(lambda: "the totals cover what had been received"):
            try:
                with line, self._log or nullcontext():
                    run_and_poll(graph, poll)
            except KeyboardInterrupt:
                self._conclude(None)
                raise
            self._conclude(sent)

    def succeeded(self) -> bool:
        return self._measured and not any(log and log.error for log in (self._log, self._grids))

    def _collect(self) -> None:
        for each, meter in zip(self._receivers, self._meters, strict=True):
            samples, frames = each.samples(), take_frames(each)
            self._output.write(meter.add(frames))
            if self._lag is not None:
                self._output.write(meter.advance(samples - self._lag))
            if each is self._receivers[0]:
                for frame in frames:
                    self._losses.add(frame)
                if self._log:
                    self._log.add(frames)

    def _conclude(self, sent: int | None) -> None:
        first, words = self._receivers[0], self._output.words
        rows = [row for meter in self._meters for row in meter.finish(first.samples(), sent)]
        self._output.write(sorted(rows, key=lambda row: (row["kind"], row["time_s"])))
        self._measured = any(row["bits"] for row in rows)
        if foreign := self._meters[0].foreign:
            hint = "are not known packets, and were left out: send with gr_mimo measure --send"
            print(f"{foreign} good frames {hint}", file=words)
        elif not self._measured:
            hint = f"no frames; check that the samples hold a {self._link} with these settings"
            print(hint, *describe_air(first), sep="\n", file=words)
        for sentence in self._losses.sentences():
            print(sentence, file=words)
        for log in filter(None, [self._log, self._grids]):
            print(log, file=words)
