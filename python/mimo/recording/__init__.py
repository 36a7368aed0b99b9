# SPDX-License-Identifier: GPL-3.0-or-later
"""Multi-channel recordings: SigMF, and the raw files of other tools."""

from .blocks import RecordingSink, RecordingSource
from .reader import Recording, open_recording
from .writer import RecordingWriter, annotate

__all__ = [
    "Recording",
    "RecordingSink",
    "RecordingSource",
    "RecordingWriter",
    "annotate",
    "open_recording",
]
