# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo demo: a picture over each of the three links."""

import argparse
from pathlib import Path
from typing import Any

from ..hsem.pictures import draw_picture
from . import loopback


def add_command(commands: Any) -> None:
    parser = commands.add_parser("demo", help="send a picture over each link, on emulated channels")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("demo-output"),
        metavar="DIR",
        help="(default: %(default)s)",
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    folder = options.out.absolute() if str(options.out).startswith("-") else options.out
    folder.mkdir(parents=True, exist_ok=True)
    sent = folder / "sent.jpg"
    draw_picture().save(sent, quality=80)
    parser = argparse.ArgumentParser()
    loopback.add_arguments(parser)
    runs = {
        "ofdm": ["--snr", 12, "--plot", folder / "ofdm-channel.png"],
        "blind": ["--snr", 20, "--plot", folder / "blind-channel.png"],
        "image": ["--snr", 12],
    }
    status = 0
    for link, settings in runs.items():
        arguments = ["--link", link, sent, folder / f"{link}.jpg", *settings]
        status |= loopback.run(parser.parse_args([str(each) for each in arguments]))
        print()
    return status
