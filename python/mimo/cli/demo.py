# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo demo: a picture over each of the three links."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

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


def draw_picture(width: int = 640, height: int = 480) -> Image.Image:
    """A Julia set, which has both smooth areas and fine detail."""
    y, x = np.mgrid[-1 : 1 : height * 1j, -1.5 : 1.5 : width * 1j]  # type: ignore[misc]
    z = x + 1j * y
    depth = np.zeros(z.shape)
    for _ in range(100):
        z = np.where(np.abs(z) < 100, z * z - 0.79 + 0.156j, z)
        depth += np.exp(-np.abs(z))
    shade = np.log1p(depth)[..., None]
    colours = 0.5 - 0.5 * np.cos(shade * np.array([1.0, 1.3, 1.9]))
    return Image.fromarray((255 * colours).astype(np.uint8))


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
