# SPDX-License-Identifier: GPL-3.0-or-later
"""Files and pictures as PDUs, and back."""

from .blocks import FileSink, FileSource
from .packets import Assembler, ReceivedFile, Splitter
from .pictures import PictureSink, PictureSource
from .stream import StreamToPackets

__all__ = [
    "Assembler",
    "FileSink",
    "FileSource",
    "PictureSink",
    "PictureSource",
    "ReceivedFile",
    "Splitter",
    "StreamToPackets",
]
