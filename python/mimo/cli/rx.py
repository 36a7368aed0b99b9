# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo rx: a recording or a radio back to a file."""

import argparse
import json
import math
import sys
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gnuradio import gr

from .._arguments import real
from .._files import check_apart
from .._interrupts import explaining, postponed
from ..links import Frame, ImageLink, Link, describe_air, receiver, take_frames
from ..radio import Radio, Source
from ..recording import Recording, RecordingSource, annotate
from ..recording.reader import FRAMES_KEY
from ..recording.writer import frame_annotation
from .link_options import add_estimator_option, add_link_options, make_link
from .options import add_recording_options, note_ignored, read_recording
from .outputs import FileOutput, PictureOutput
from .radio_options import add_radio_options, make_radio, note_radio_ignored
from .running import StatusLine, connect_streams, run_and_poll


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "rx",
        help="decode a recording, or what a radio hears",
        description="Decode frames and save what they carry. "
        "A recording of gr_mimo's needs no options. "
        "The exit status is 0 if all arrived, 1 if not, and 2 for bad input.",
    )
    add_recording_options(parser, "*", "; with a radio, its channel for each antenna, such as 0,1")
    add = parser.add_argument
    add(
        "output",
        type=Path,
        metavar="OUTPUT",
        help="the file to write; a folder for several pictures",
    )
    add("--json", action="store_true", help="print a line of JSON for each frame")
    add(
        "--annotate",
        action="store_true",
        help="add the frames to the recording's SigMF annotations",
    )
    add(
        "--duration",
        type=float,
        metavar="SECONDS",
        help="with a radio: stop after this, if not all has arrived by then",
    )
    add(
        "--threads",
        type=int,
        default=1,
        metavar="N",
        help="that decode frames (default: %(default)s)",
    )
    add_estimator_option(parser)
    add_link_options(parser)
    add_radio_options(parser, channels=False)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    if (options.device is None) != bool(options.recordings):
        raise ValueError("give either a RECORDING or --device")
    recording, link = _open(options) if options.recordings else (None, make_link(options))
    if options.annotate and not (recording and recording.metadata_paths):
        raise ValueError(
            "--annotate needs a SigMF pair: raw files and archives have no description to add to"
        )
    expected = recording.setting(FRAMES_KEY) if recording else None
    output = (
        PictureOutput(options.output, expected, not recording)
        if isinstance(link, ImageLink)
        else FileOutput(options.output)
    )
    reception = Reception(link, output, options)
    faults: list[object] = []
    unannotated = "\nthe recording was not annotated" * options.annotate
    with explaining(lambda: reception.conclude()[1] + unannotated):
        if recording:
            faults = _play(reception, recording)
        else:
            duration = real("duration", options.duration or math.inf, 0)
            _listen(reception, make_radio(options, link.rx), duration)

    whole, verdict = reception.conclude()
    print(verdict, file=sys.stderr if options.json else sys.stdout)
    for fault in faults:
        print(f"gr_mimo rx: {fault}", file=sys.stderr)
    with postponed():
        for path in recording.metadata_paths if recording and options.annotate else []:
            annotate(path, reception.annotations)
    return 0 if whole and not faults else 1


class Reception:
    """A receiver, and what becomes of its frames."""

    def __init__(
        self, link: Link, output: FileOutput | PictureOutput, options: argparse.Namespace
    ) -> None:
        self.link = link
        self.output = output
        self.annotations: list[dict[str, Any]] = []
        self._receiver = receiver(
            link, keep_frames=True, threads=options.threads, estimator=options.estimator
        )
        self._as_json = options.json
        self._annotating = options.annotate
        self._statuses: Counter[str] = Counter()
        self._last: Frame | None = None

    def run(self, source: Any, line: StatusLine, enough: Callable[[], bool]) -> None:
        def poll() -> bool:
            for frame in take_frames(self._receiver):
                self._add(frame)
            line.show(self._receiver.samples(), self._status())
            return enough()

        graph = gr.top_block("gr_mimo rx")
        connect_streams(graph, source, self._receiver, self.link.rx)
        with line:
            run_and_poll(graph, poll)

    def _add(self, frame: Frame) -> None:
        self._statuses[frame.status] += 1
        self._last = frame
        self.output.add(frame)
        if self._annotating:
            self.annotations.append(frame_annotation(frame))
        if self._as_json:
            print(json.dumps(frame.stats()), flush=True)

    def _counts(self) -> str:
        return ", ".join(f"{count} {status}" for status, count in self._statuses.items())

    def _status(self) -> str:
        if (last := self._last) is None:
            return "no frames yet"
        return (
            f"{self._counts()}, {self.output.progress()}, SNR {last.snr_db:.1f} dB, "
            f"{last.overflows} overflows"
            + ", clipping" * bool(last.clipping)
            + ", interference" * (last.interference_db is not None)
            + ", mirrored" * last.mirrored
        )

    def conclude(self) -> tuple[bool, str]:
        """Whether everything has arrived, and the same in words."""
        whole, verdict = self.output.conclude()
        hint = f"none; check that the samples hold a {self.link} with these settings"
        overflows = self._last.overflows if self._last else 0
        gaps = f", with {overflows} overflows" * bool(overflows)
        seen = [] if self._statuses["ok"] else describe_air(self._receiver)
        if self._last and self._last.mirrored:
            seen.append("The spectrum is mirrored, as when I and Q are swapped.")
        return whole, "\n".join([f"frames: {self._counts() or hint}{gaps}", *seen, verdict])


def _play(reception: Reception, recording: Recording) -> list[object]:
    """Returns what was wrong with the recording."""
    source = RecordingSource(recording, quiet=True)
    reception.run(source, StatusLine(recording.length, "S"), lambda: False)
    return [*recording.faults, *filter(None, [source.error])]


def _listen(reception: Reception, radio: Radio, duration: float) -> None:
    with postponed():
        source = Source(radio, reception.link.rx)
    deadline = time.monotonic() + duration
    reception.run(
        source,
        StatusLine(None, "S", live=True),
        lambda: reception.output.complete() or time.monotonic() > deadline,
    )


def _open(options: argparse.Namespace) -> tuple[Recording, Link]:
    recording = read_recording(options, 1)
    link = make_link(options, recording.link)
    if not recording.metadata and len(recording.files) == 1:
        recording = read_recording(options, link.rx, quiet=True)
    if recording.channels != link.rx:
        raise ValueError(
            f"the recording is mismatched: it has {recording.channels} channels, "
            f"and the {link} receives on {link.rx}. "
            f"Give one file for each antenna, or --rx {recording.channels}"
        )
    check_apart([options.output], recording.paths)
    note_ignored(options, "without --device", duration=None)
    note_radio_ignored(options, "channels")
    return recording, link
