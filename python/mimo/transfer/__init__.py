# SPDX-License-Identifier: GPL-3.0-or-later
"""Files as packets, and back."""

from .blocks import FileSink, FileSource
from .packets import Assembler, ReceivedFile, Splitter

__all__ = ["Assembler", "FileSink", "FileSource", "ReceivedFile", "Splitter"]
