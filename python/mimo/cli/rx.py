# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo rx: a recording or a USRP back to a file."""

import argparse
import json
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any

from gnuradio import gr
from tqdm import tqdm

from ..links import Frame, ImageLink, Link, receiver, take_frames
from ..recording import Recording, RecordingSource, annotate
from ..recording.reader import FRAMES_KEY
from ..recording.writer import frame_annotation
from ..transfer import Assembler, PictureSink
from .options import add_link_options, add_recording_options, make_link, read_recording
from .radio import add_radio_options, open_usrp
from .running import connect_streams, run_and_poll


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "rx",
        help="decode a recording, or what a USRP hears",
        description="Decode frames and save what they carry. "
        "A recording of gr_mimo's needs no options. "
        "The exit status is 0 if all arrived, 1 if not, and 2 for bad input.",
    )
    add_recording_options(parser, "*")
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
        help="with a USRP: stop after this, if not all has arrived by then",
    )
    add(
        "--threads",
        type=int,
        default=1,
        metavar="N",
        help="that decode frames (default: %(default)s)",
    )
    add_link_options(parser)
    add_radio_options(parser)
    parser.set_defaults(run=run)


class _Files:
    def __init__(self, output: Path) -> None:
        self._assembler = Assembler(output)
        self._foreign = 0

    def add(self, frame: Frame) -> None:
        self._foreign += frame.ok and not self._assembler.add(frame.payload)

    def complete(self) -> bool:
        files = self._assembler.files
        return bool(files) and all(file.delivered == file.packets for file in files)

    def conclude(self) -> tuple[bool, str]:
        foreign = (
            f"\n{self._foreign} good frames are not packets of a file, and were not saved"
            * bool(self._foreign)
        )
        return self.complete() and all(
            file.intact() for file in self._assembler.files
        ), self._assembler.summary() + foreign


class _Pictures:
    def __init__(self, output: Path, expected: int | None, live: bool) -> None:
        if (expected or 1) > 1:
            output.mkdir(exist_ok=True)
        self._sink = PictureSink(output, make_folder=live, replace=False)
        self._single = not output.is_dir()
        self._expected = expected
        self._good: set[int] = set()
        self._seen: set[int] = set()
        self._lines: list[str] = []

    def add(self, frame: Frame) -> None:
        if frame.sequence is None:
            return
        self._seen.add(frame.sequence)
        self._good |= {frame.sequence} if frame.ok else set()
        if frame.payload:
            verdict = (
                "complete"
                if frame.ok
                else f"damaged, {frame.lost_packets} of {frame.packets} packets missing"
            )
            self._lines.append(f"{self._sink.save(frame.payload, not frame.ok)}: {verdict}")

    def complete(self) -> bool:
        return self._single and bool(self._good)

    def conclude(self) -> tuple[bool, str]:
        span = (
            range(self._expected)
            if self._expected
            else range(min(self._seen, default=0), max(self._seen, default=0) + 1)
        )
        missing = sorted(set(span) - self._good)
        return not missing, "\n".join(
            self._lines + [f"pictures missing or damaged: {missing[:50]}"] * bool(missing)
        )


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
        _Pictures(options.output, expected, not recording)
        if isinstance(link, ImageLink)
        else _Files(options.output)
    )
    source = RecordingSource(recording) if recording else open_usrp(options, "source", link.rx)
    listener = receiver(link, keep_frames=True, threads=options.threads)
    graph = gr.top_block("gr_mimo rx")
    connect_streams(graph, source, listener, link.rx)

    statuses: Counter[str] = Counter()
    annotations = []
    deadline = time.monotonic() + (options.duration or float("inf"))
    with tqdm(
        total=recording.length if recording else None,
        unit="S",
        unit_scale=True,
        leave=False,
        disable=None,
    ) as bar:

        def poll() -> list[Frame]:
            bar.update(listener.samples() - bar.n)
            if not recording and (output.complete() or time.monotonic() > deadline):
                graph.stop()
            return take_frames(listener)

        try:
            for frame in run_and_poll(graph, poll):
                statuses[frame.status] += 1
                output.add(frame)
                annotations += [frame_annotation(frame)] if options.annotate else []
                if options.json:
                    print(json.dumps(frame.stats()), flush=True)
        except KeyboardInterrupt:
            pass

    faults = [*recording.faults, *filter(None, [source.error])] if recording else []
    for path in recording.metadata_paths if recording and options.annotate else []:
        annotate(path, annotations)
    whole, verdict = output.conclude()
    found = ", ".join(f"{count} {status}" for status, count in statuses.items())
    hint = f"none; check that the samples hold a {link} with these settings"
    print(f"frames: {found or hint}\n{verdict}", file=sys.stderr if options.json else sys.stdout)
    for fault in faults:
        print(f"gr_mimo rx: {fault}", file=sys.stderr)
    return 0 if whole and not faults else 1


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
    inputs = [*(file.path for file in recording.files), *recording.metadata_paths]
    if options.output.resolve() in {path.resolve() for path in inputs}:
        raise ValueError(f"{options.output} is part of the recording, which would be lost")
    return recording, link
