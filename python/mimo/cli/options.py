# SPDX-License-Identifier: GPL-3.0-or-later
"""Options for what the commands read and write: payloads, recordings and results."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from ..recording import Recording, open_recording


def number_list(kind: Callable[[str], float]) -> Callable[[str], list[float]]:
    """An option's type, for numbers with commas between them."""

    def parse(words: str) -> list[float]:
        try:
            return [kind(word) for word in words.split(",")]
        except ValueError:
            raise argparse.ArgumentTypeError(
                f"{words.strip()!r} must be one {kind.__name__}, or several with commas between"
            ) from None

    return parse


def note_ignored(options: argparse.Namespace, reason: str, **defaults: object) -> None:
    """Say which of the options named by `defaults` were given to no effect."""
    for name, default in defaults.items():
        if getattr(options, name, default) != default:
            flag = name.replace("_", "-")
            print(f"gr_mimo {options.command}: --{flag} is ignored {reason}", file=sys.stderr)


def add_recording_options(parser: argparse.ArgumentParser, count: str, channels: str = "") -> None:
    """`channels` tells what else that option means to the command."""
    add = parser.add_argument
    add(
        "recordings",
        type=Path,
        nargs=count,
        metavar="RECORDING",
        help="SigMF or raw; one, or one for each antenna",
    )
    add(
        "--format",
        choices=["cf32", "ci16", "ci8"],
        help="of raw files (default: by name or content)",
    )
    add(
        "--channels",
        type=number_list(int),
        metavar="N",
        help=f"interleaved in each raw file{channels}",
    )


def read_recording(options: argparse.Namespace, channels: int, quiet: bool = False) -> Recording:
    count, *others = options.channels or [channels]
    if others:
        raise ValueError("--channels counts the channels of a raw file, so it must be one number")
    recording = open_recording(options.recordings, options.format, count)
    if recording.metadata:
        note_ignored(options, "for SigMF, which describes itself", format=None, channels=None)
    for note in [] if quiet else recording.notes:
        print(f"gr_mimo {options.command}: {note}, with --format", file=sys.stderr)
    return recording


def add_experiment_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="for the results, and the journal from which a run resumes",
    )
    add("--seed", type=int, default=1, metavar="N", help="(default: %(default)s)")
    add("--workers", type=int, metavar="N", help="local processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster, in their place")
