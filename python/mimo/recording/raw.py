# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that hold nothing but samples."""

import re

from .datatypes import guess_datatype
from .recording import Recording
from .samples import Capture, SampleFile
from .storage import Pipe, Stored

_GQRX_NAME = re.compile(r"gqrx_\d{8}_\d{6}_(\d{1,12})_(\d{1,10})_fc", re.IGNORECASE)


def add_raw(
    recording: Recording, source: Stored | Pipe, datatype: str | None, channels: int
) -> None:
    rate = frequency = None
    if gqrx := _GQRX_NAME.match(source.path.name):
        datatype, frequency, rate = datatype or "cf32", float(gqrx[1]), float(gqrx[2])
    if datatype is None:
        datatype = guess_datatype(source)
        recording.notes.append(
            f"{source} looks like {datatype}. If it is not, name the format, with --format"
        )
    file = SampleFile.of(source, datatype, channels, source.size, 0, (Capture(0, frequency),))
    recording.add(file, rate, {})
