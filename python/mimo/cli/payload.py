# SPDX-License-Identifier: GPL-3.0-or-later
"""What a command sends, and the options that describe it."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..links import ImageLink, Link
from ..recording.storage import STANDARD_STREAM, Pipe
from ..transfer import FileSource, PictureSource
from ..transfer.packets import MAX_FILE_BYTES
from .options import note_ignored
from .quantities import count


@dataclass(frozen=True)
class Payload:
    """A file in packets, or for the image link a picture or a folder of them."""

    path: Path
    packet_bytes: int = 500
    size: int | None = None
    quality: int = 75

    def file_source(self, transmitter: Callable[[], Any], repeat: bool = False) -> FileSource:
        return FileSource(self.path, self.packet_bytes, transmitter, repeat)

    def picture_source(self, transmitter: Callable[[], Any], repeat: bool = False) -> PictureSource:
        return PictureSource(self.path, self.size, self.quality, transmitter, repeat)


def add_input_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        type=Path,
        metavar="INPUT",
        help="any file, or - for standard input; for the image link, a picture or a folder of them",
    )


def add_payload_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("payload").add_argument
    add(
        "--packet-bytes",
        type=count,
        metavar="N",
        help=f"the size of each packet in bytes (default: {Payload.packet_bytes}, "
        f"and {ImageLink.packet_bytes} for a picture)",
    )
    add(
        "--size",
        type=count,
        metavar="PIXELS",
        help="image: scale the longer side to this length (default: send a JPEG as it is)",
    )
    add(
        "--quality",
        type=count,
        default=Payload.quality,
        metavar="N",
        help="image: the JPEG quality of a scaled picture, 1 to 100 (default: %(default)s)",
    )


def make_payload(options: argparse.Namespace, link: Link) -> Payload:
    if link.kind != "image":
        note_ignored(
            options, f"with --link {link.kind}", size=None, quality=Payload.quality, compare=None
        )
    packet_bytes = Payload.packet_bytes if options.packet_bytes is None else options.packet_bytes
    path = options.input
    if path == STANDARD_STREAM:
        # Every packet carries the whole file's checksum, so the file is copied before it is sent.
        # The options own that copy, since they last as long as the command.
        options.input_copy = Pipe(path).stored(MAX_FILE_BYTES)
        path = options.input_copy.on_disk
    return Payload(path, packet_bytes, options.size, options.quality)
