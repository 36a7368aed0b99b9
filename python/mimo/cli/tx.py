# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo tx: a file to a recording or a radio."""

import argparse
from pathlib import Path
from typing import Any

from .._interrupts import explaining
from ..links import ImageLink
from .link_options import add_link_options
from .payload import add_input_argument, add_payload_options, make_payload
from .radio_options import add_radio_options
from .sending import Sending, add_timing_options, send, sending_link


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "tx",
        help="send a file to a SigMF recording or a radio",
        description="Send a file. The exit status is 0 if all was sent in time, 1 if not, "
        "and 2 for bad input.",
    )
    add_input_argument(parser)
    parser.add_argument(
        "recording",
        type=Path,
        nargs="?",
        metavar="RECORDING",
        help="NAME for a SigMF pair, NAME.sigmf for an archive, or - for raw cf32 in a pipe",
    )
    parser.add_argument("--repeat", action="store_true", help="with a radio: send again and again")
    add_timing_options(parser)
    add_link_options(parser)
    add_payload_options(parser)
    add_radio_options(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    link = sending_link(options, options.recording)
    if options.repeat and options.recording:
        raise ValueError("--repeat needs --device: a recording would never end")
    sending = Sending(link, options.repeat)
    with explaining(lambda: "nothing was sent"):
        payload = make_payload(options, link)
        sending.name = str(payload.path)
        if isinstance(link, ImageLink):
            sending.source = pictures = payload.picture_source(sending.transmitter, options.repeat)
            sending.files, sending.frames = pictures.files, len(pictures.files)
        else:
            sending.source = file = payload.file_source(sending.transmitter, options.repeat)
            sending.files, sending.frames = [payload.path], len(file.packets)
    return send(sending, options, options.recording)
