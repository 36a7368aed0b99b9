# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo demo: a picture over each link, and the goodput of multiplexed OFDM."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..experiments import engine, modes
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
        "multiplexed": "--code ldpc --streams 2 --constellation 64qam --code-rate 3/4 "
        "--packet-bytes 1500 --snr 27",
        "ofdm": "--link ofdm --snr 12",
        "blind": "--link blind --snr 20",
        "image": "--link image --snr 12",
    }
    status = 0
    for name, settings in runs.items():
        arguments = [sent, folder / f"{name}.jpg", *settings.split()]
        arguments += [] if name == "image" else ["--plot", folder / f"{name}-channel.png"]
        status |= loopback.run(parser.parse_args([str(each) for each in arguments]))
        if name == "multiplexed":
            _draw_modes(folder)
        print(flush=True)
    return status


def _draw_modes(folder: Path) -> None:
    def quickly(
        trial: engine.Trial, settings: Sequence[engine.Setting], quick: int, full: int
    ) -> list[engine.Result]:
        return engine.run(trial, settings, engine.Plan(quick, batch=quick))

    (figure,), _ = modes.reproduce(quickly)
    figure.save(folder, "multiplexed")
    print(f"every mode     {folder / 'multiplexed_goodput.png'}")
