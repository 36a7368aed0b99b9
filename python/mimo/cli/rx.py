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

from .._files import check_apart
from ..links import Frame, ImageLink, Link, receiver, take_frames
from ..recording import Recording, RecordingSource, annotate
from ..recording.reader import FRAMES_KEY
from ..recording.writer import frame_annotation
from .link_options import add_link_options, make_link
from .options import add_recording_options, note_ignored, read_recording
from .outputs import FileOutput, PictureOutput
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
    source = (
        RecordingSource(recording, quiet=True)
        if recording
        else open_usrp(options, "source", link.rx)
    )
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
    whole, verdict = output.conclude()
    found = ", ".join(f"{count} {status}" for status, count in statuses.items())
    hint = f"none; check that the samples hold a {link} with these settings"
    print(f"frames: {found or hint}\n{verdict}", file=sys.stderr if options.json else sys.stdout)
    for fault in faults:
        print(f"gr_mimo rx: {fault}", file=sys.stderr)
    for path in recording.metadata_paths if recording and options.annotate else []:
        annotate(path, annotations)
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
    check_apart([options.output], recording.paths)
    note_ignored(
        options, "without --device", duration=None, rate=None, frequency=None, antenna=None
    )
    return recording, link
