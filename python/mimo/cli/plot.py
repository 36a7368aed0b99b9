# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo plot: a picture of a channel log."""

import argparse
import re
from pathlib import Path
from typing import Any

from .._figures import check_picture
from .._files import check_apart, check_writable
from ..channel.selection import read_one_channel

_MOST_BYTES = 512 << 20
"""Of channels. Drawing them takes four times as much memory."""


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "plot",
        help="draw a channel log",
        description="Draw a channel log's response over time, delay profile, Doppler spectrum and "
        "singular values.",
    )
    add = parser.add_argument
    add("log", type=Path, metavar="LOG", help="a .npz or .mat file, as --csi writes it")
    add(
        "output",
        type=Path,
        nargs="?",
        metavar="PICTURE",
        help="a .png, .pdf or .svg (default: the log's name with .png)",
    )
    add("--address", metavar="MAC", help="wifi: the transmitter to draw (default: the busiest)")
    add("--frames", type=_frames, metavar="FIRST:END", help="draw only these frames of the log")
    parser.set_defaults(run=run)


def _frames(words: str) -> slice:
    if not (found := re.fullmatch(r"(\d*):(\d*)", words.strip())):
        raise argparse.ArgumentTypeError(f"{words!r} must be FIRST:END, such as 0:1000")
    return slice(*(int(each) if each else None for each in found.groups()))


def run(options: argparse.Namespace) -> int:
    picture = options.output or options.log.with_suffix(".png")
    check_picture(picture)
    check_writable(picture)
    check_apart([picture], [options.log])
    try:
        log = read_one_channel(options.log, options.frames, options.address, _MOST_BYTES, "drawn")
    except ValueError as error:
        flagged = re.sub(
            r"In Python, t(.*)frames=slice\(0, (\d+)\)", r"T\1--frames 0:\2", str(error)
        )
        raise ValueError(flagged) from None
    from .log_picture import draw_log  # Matplotlib is slow, and every command loads this module

    print(f"{picture}: {draw_log(log, options.log.name, picture)}")
    return 0
