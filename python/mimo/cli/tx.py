# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo tx: a file to a recording or a USRP."""

import argparse
from pathlib import Path
from typing import Any

from gnuradio import gr
from tqdm import tqdm

from .._files import check_apart
from ..links import ImageLink, transmitter
from ..recording import RecordingSink, RecordingWriter
from ..transfer import FileSource, PictureSource
from .link_options import add_link_options, make_link
from .options import add_payload_options, note_payload_options
from .radio import add_radio_options, open_usrp
from .running import connect_streams, run_and_poll


def add_command(commands: Any) -> None:
    parser = commands.add_parser("tx", help="send a file to a SigMF recording or a USRP")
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
    parser.add_argument("--repeat", action="store_true", help="with a USRP: send again and again")
    parser.add_argument(
        "--mode",
        choices=["continuous", "timed"],
        default="continuous",
        help="with a USRP: one stream, or bursts with time tags",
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
    note_payload_options(options, link)
    source: FileSource | PictureSource
    if isinstance(link, ImageLink):
        source = PictureSource(
            options.input, options.size, options.quality, lambda: sender, options.repeat
        )
        frames = len(source.files)
    else:
        source = FileSource(options.input, options.packet_bytes, lambda: sender, options.repeat)
        frames = len(source.packets)

    writer = None
    if on_air:
        sink = open_usrp(options, "sink", link.tx)
        sender = transmitter(
            link,
            mode=options.mode,
            sample_rate=sink.get_samp_rate(),
            clock=lambda: sink.get_time_now().get_real_secs(),
        )
    else:
        writer = RecordingWriter(
            options.recording,
            link.tx,
            5e6 if options.rate is None else options.rate,
            link,
            options.frequency,
        )
        sink, sender = RecordingSink(writer, link.tx, close=False), transmitter(link)
    graph = gr.top_block("gr_mimo tx")
    graph.msg_connect(source, "pdus", sender, "pdus")
    connect_streams(graph, sender, sink, link.tx)
    try:
        check_apart(
            writer.paths if writer else [],
            source.files if isinstance(source, PictureSource) else [options.input],
        )
        with tqdm(
            total=None if options.repeat else frames, unit="frame", leave=False, disable=None
        ) as bar:
            for sent in run_and_poll(graph, lambda: [sender.sent()]):
                bar.update(sent - bar.n)
        if sender.sent() == 0:
            raise ValueError(f"nothing in {options.input} could be sent")
        if writer:
            if sink.error:
                raise sink.error
            writer.frames = sender.sent()
            writer.close()
            print(
                f"{writer.paths[0]}: {writer.frames} frames, "
                f"{writer.length:,} samples on {link.tx} channels"
            )
    finally:
        if writer:
            writer.discard()
    return 0 if sender.sent() >= frames else 1
