# SPDX-License-Identifier: GPL-3.0-or-later
"""Multi-channel recordings: SigMF, WAV, NumPy, MATLAB and raw files."""

from .annotations import annotate
from .blocks import RecordingSink, RecordingSource
from .reader import open_recording
from .recording import Recording
from .tuning import tune
from .writer import RecordingWriter

__all__ = [
    "Recording",
    "RecordingSink",
    "RecordingSource",
    "RecordingWriter",
    "annotate",
    "open_recording",
    "tune",
]
