# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo rx: a recording or a radio back to a file."""

import argparse
import json
import math
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from gnuradio import gr

from .._addresses import wanted_address
from .._arguments import real
from .._files import check_apart, check_distinct
from .._interrupts import explaining, postponed
from ..channel import ChannelLog
from ..dashboard import Window
from ..experiments import GridLog
from ..links import Frame, ImageLink, Link, WifiLink, describe_air, receiver, take_frames
from ..links.losses import Losses
from ..radio import Radio, Source
from ..recording import Recording, RecordingSource, annotate
from ..recording.annotations import frame_annotation
from ..recording.recording import FRAMES_KEY
from .capture import CaptureOutput, began_at, is_capture
from .link_options import add_link_options, add_receiver_options, add_threads_option, make_link
from .options import add_log_options, add_recording_options, note_ignored
from .outputs import FileOutput, PictureOutput
from .pipes import Destination, destination, is_standard_output
from .playback import open_for_link, tuning_hint
from .radio_options import add_radio_options, make_radio, settle_channel
from .running import StatusLine, connect_streams, run_and_poll

Output = FileOutput | PictureOutput | CaptureOutput


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "rx",
        help="decode a recording, or what a radio hears",
        description="Decode frames and save what they carry. "
        "A recording that gr_mimo made needs no options. "
        "With a recording, --rate and --frequency are the link's, and the samples are resampled "
        "and shifted to them. "
        "The exit status is 0 if all arrived, 1 if not, and 2 for bad input.",
    )
    add_recording_options(parser, or_radio=True)
    add = parser.add_argument
    add(
        "output",
        type=Path,
        metavar="OUTPUT",
        help="the file to write, a folder for several pictures, or - for standard output. "
        "With wifi, NAME.pcap and - get the frames for Wireshark",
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
        help="with a radio: stop after this time, even if the file is incomplete (0: no limit)",
    )
    add_threads_option(parser)
    add(
        "--no-conditioning",
        dest="conditioning",
        action="store_false",
        help="leave interference and misaligned antennas as they are",
    )
    add_log_options(add)
    add("--address", metavar="MAC", help="wifi: the only transmitter that --csi and --show take")
    add("--show", action="store_true", help="open the dashboard")
    add_receiver_options(parser)
    add_link_options(parser)
    add_radio_options(parser, channels=False)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    settle_channel(options)
    _check_arguments(options)
    with destination(options.output) as place:
        return _receive(options, place)


def _check_arguments(options: argparse.Namespace) -> None:
    output = options.output
    check_distinct({"--csi": options.csi, "--grids": options.grids, "OUTPUT": output})
    if options.device is not None:
        if options.recordings:
            raise ValueError("give either a RECORDING or --device")
        note_ignored(
            options, "with --device", variable=None, recording_rate=None, recording_frequency=None
        )
    elif not options.recordings:
        raise ValueError(
            f"OUTPUT is missing: write gr_mimo rx {output} OUTPUT to decode that recording. "
            "To receive from a radio, give --device instead of a RECORDING"
        )
    elif output.is_file() and output.suffix and (last := options.recordings[-1]).is_file():
        # The last of several antennas' files must not be taken for the output.
        alike = (output.suffix, output.stat().st_size) == (last.suffix, last.stat().st_size)
        described = output.suffix.lower() == last.suffix.lower() == ".sigmf-meta"
        if (alike or described) and not output.samefile(last):
            raise ValueError(
                f"OUTPUT seems to be missing: {output} looks like another antenna's recording, "
                "and would be overwritten. Name the file to write last"
            )


def _radio_link(options: argparse.Namespace) -> Link:
    """Wi-Fi can be heard with one antenna, so it takes no more than it is told to."""
    if options.link == "wifi":
        return make_link(options, rx=len(options.channels or [0]))
    return make_link(options)


def _output(
    options: argparse.Namespace, place: Destination, link: Link, recording: Recording | None
) -> Output:
    if isinstance(link, ImageLink):
        return PictureOutput(
            place, recording.setting(FRAMES_KEY) if recording else None, not recording
        )
    if isinstance(link, WifiLink) and is_capture(place):
        rate = (recording.sample_rate if recording else options.rate) or link.usual_rate
        frequency = (recording and recording.frequency) or options.frequency
        return CaptureOutput(place, rate, frequency, began_at(recording) if recording else None)
    return FileOutput(
        place, ". Name the output NAME.pcap to save them" * isinstance(link, WifiLink)
    )


def _receive(options: argparse.Namespace, place: Destination) -> int:
    recording, link = _open(options) if options.recordings else (None, _radio_link(options))
    if options.annotate and not (recording and recording.metadata_paths):
        raise ValueError(
            "--annotate needs a SigMF pair: other files have no description that can be changed"
        )
    options.address = wanted_address(options.address, link)
    if not (options.csi or options.show):
        note_ignored(options, "without --csi or --show", address=None)
    reception = Reception(link, _output(options, place, link, recording), options, recording)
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
    for log in (reception.log, reception.grids):
        if log:
            print(log, file=sys.stderr)
            whole = whole and not log.error
    for fault in faults:
        print(f"gr_mimo rx: {fault}", file=sys.stderr)
    with postponed():
        for path in recording.metadata_paths if recording and options.annotate else []:
            annotate(path, reception.annotations)
    if reception.window:
        reception.window.wait()
    return 0 if whole and not faults else 1


class Reception:
    """A receiver, and what becomes of its frames."""

    def __init__(
        self,
        link: Link,
        output: Output,
        options: argparse.Namespace,
        recording: Recording | None = None,
    ) -> None:
        self.link = link
        self.output = output
        self.annotations: list[dict[str, Any]] = []
        self.grids = GridLog(options.grids) if options.grids else None
        self._receiver = receiver(
            link,
            keep_frames=True,
            threads=options.threads,
            estimator=options.estimator,
            detector=options.detector,
            conditioning=options.conditioning,
            grids=self.grids,
        )
        self.window: Window | None = None
        rate = recording.sample_rate if recording else options.rate or Radio.rate
        if options.show:
            length = recording.length if recording else 0
            self.window = Window(link, self._receiver, rate, length or None, options.address)
        self.log = ChannelLog(options.csi, link, rate, options.address) if options.csi else None
        self._recording = recording
        self._as_json = options.json
        self._annotating = options.annotate
        self._statuses: Counter[str] = Counter()
        self._losses = Losses()
        self._last: Frame | None = None

    def run(self, source: Any, line: StatusLine, enough: Callable[[], bool]) -> None:
        def poll() -> bool:
            frames = take_frames(self._receiver)
            for frame in frames:
                self._add(frame)
            if self.log:
                self.log.add(frames)
            self.output.deliver()
            line.show(self._receiver.samples(), self._status())
            return (self.window is not None and not self.window.poll()) or enough()

        graph = gr.top_block("gr_mimo rx")
        connect_streams(graph, source, self._receiver, self.link.rx)
        if self.window:
            self.window.connect(graph)
        with line, self.log or nullcontext():
            run_and_poll(graph, poll)

    def _add(self, frame: Frame) -> None:
        self._statuses[frame.status] += 1
        self._losses.add(frame)
        self._last = frame
        self.output.add(frame)
        if self._annotating and self._recording:
            self.annotations.append(frame_annotation(frame, self._recording.decimation))
        if self._as_json:
            print(json.dumps(frame.stats()), flush=True)

    def _counts(self) -> str:
        return ", ".join(f"{count} {status}" for status, count in self._statuses.items())

    def _status(self) -> str:
        if (last := self._last) is None:
            return "no frames yet"
        skipped, cause = self._receiver.skipped(), self._losses.commonest()
        return (
            f"{self._counts()}, {self.output.progress()}, SNR {last.snr_db:.1f} dB, "
            f"{last.overflows} overflows"
            + f", {skipped} bursts skipped" * bool(skipped)
            + f", likely cause: {cause}" * bool(cause)
            + ", clipping" * bool(last.clipping)
            + ", interference" * (last.interference_db is not None)
            + ", mirrored" * last.mirrored
            + ", antennas aligned" * bool(last.lags)
        )

    def conclude(self) -> tuple[bool, str]:
        """Whether everything has arrived, and the same in words."""
        whole, verdict = self.output.conclude()
        hint = f"none; check that the samples hold a {self.link} with these settings"
        if isinstance(self.link, WifiLink):
            hint = "none; check the channel and the gain. A 2.4 GHz router may send only 802.11b"
        overflows = self._last.overflows if self._last else 0
        gaps = f", with {overflows} overflows" * bool(overflows)
        understood = self._statuses.total() > self._statuses["bad_header"]
        seen = [] if understood else describe_air(self._receiver)
        if self._recording and not understood:
            seen.append(tuning_hint(self._recording))
        seen += self._losses.sentences(self._receiver.skipped())
        return whole, "\n".join([f"frames: {self._counts() or hint}{gaps}", *seen, verdict])


def _play(reception: Reception, recording: Recording) -> list[object]:
    """Decode the recording, and return what was wrong with it."""
    source = RecordingSource(recording, quiet=True)
    # A further file may follow one that is complete, but a capture ends with its reader.
    output = reception.output
    enough = output.complete if isinstance(output, CaptureOutput) else lambda: False
    reception.run(source, StatusLine(recording.length or None, "S"), enough)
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
    recording, link = open_for_link(options)
    if not is_standard_output(options.output):
        check_apart([options.output], recording.paths)
    return recording, link
