# SPDX-License-Identifier: GPL-3.0-or-later
"""Options for what the commands read and write: payloads, recordings and results."""

import argparse
import sys
from pathlib import Path

from ..links import Link
from ..recording import Recording, open_recording

_PACKET_BYTES = 500
_QUALITY = 75


def add_payload_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("payload").add_argument
    add(
        "--packet-bytes",
        type=int,
        default=_PACKET_BYTES,
        metavar="N",
        help="ofdm and blind (default: %(default)s)",
    )
    add(
        "--size",
        type=int,
        metavar="PIXELS",
        help="image: scale the longer side to this (default: send a JPEG as it is)",
    )
    add(
        "--quality",
        type=int,
        default=_QUALITY,
        metavar="N",
        help="image: of a scaled picture (default: %(default)s)",
    )


def note_ignored(options: argparse.Namespace, reason: str, **defaults: object) -> None:
    """Say which of the options named by `defaults` were given to no effect."""
    for name, default in defaults.items():
        if getattr(options, name, default) != default:
            flag = name.replace("_", "-")
            print(f"gr_mimo {options.command}: --{flag} is ignored {reason}", file=sys.stderr)


def note_payload_options(options: argparse.Namespace, link: Link) -> None:
    reason = f"with --link {link.kind}"
    if link.kind == "image":
        note_ignored(options, reason, packet_bytes=_PACKET_BYTES)
    else:
        note_ignored(options, reason, size=None, quality=_QUALITY, compare=None)


def add_recording_options(parser: argparse.ArgumentParser, count: str) -> None:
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
    add("--channels", type=int, metavar="N", help="interleaved in each raw file")


def read_recording(options: argparse.Namespace, channels: int, quiet: bool = False) -> Recording:
    recording = open_recording(
        options.recordings,
        options.format,
        channels if options.channels is None else options.channels,
    )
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
