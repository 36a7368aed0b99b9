# SPDX-License-Identifier: GPL-3.0-or-later
"""The file to which a channel log appends, which is readable wherever it was cut off.

It is a line of JSON, and then one record for each frame.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._array_files import Table

LOG_VERSION = 1
WIFI_LOG_VERSION = 2
"""It adds to each record what tells the bursts of several transmitters apart."""
WIFI_FIELDS = {"standard": "<U6", "address": "<U17", "power_db": "<f4", "streams": "<i8"}
TIMING_FIELDS = {"cfo": "<f8", "start": "<i8"}
"""Logs of releases up to 0.2.0 lack them. A reader that does not know them loses nothing."""
_PIECE_BYTES = 4 << 20
_LONGEST_HEADER = 1 << 16


@dataclass(frozen=True)
class Header:
    """What all frames of a log have in common."""

    subcarrier_index: list[int]
    fft_size: int
    bandwidth_hz: float
    rx: int
    tx: int
    log_version: int = LOG_VERSION
    has_timing: bool = False

    @property
    def record(self) -> np.dtype[Any]:
        csi = ("csi", "<c8", (len(self.subcarrier_index), self.rx, self.tx))
        more = WIFI_FIELDS.items() if self.log_version == WIFI_LOG_VERSION else ()
        usual = [("time_s", "<f8"), ("sample", "<i8"), ("snr_db", "<f4"), ("ok", "?")]
        timing = TIMING_FIELDS.items() if self.has_timing else ()
        return np.dtype([csi, *usual, *timing, *more])

    def constants(self) -> dict[str, NDArray[Any]]:
        values = asdict(self)
        return {
            name: np.array(values[name])
            for name in values
            if name not in ("rx", "tx", "has_timing")
        }

    def line(self) -> bytes:
        return json.dumps(asdict(self)).encode() + b"\n"


def journal_of(log: Path) -> Path:
    return log.with_name(f"{log.name}.journal")


def check_version(path: Path, version: object) -> None:
    if version not in (LOG_VERSION, WIFI_LOG_VERSION):
        raise ValueError(
            f"{path} is a channel log of version {version}, "
            f"and this gr-mimo reads up to {WIFI_LOG_VERSION}"
        )


def open_journal(path: Path, frames: slice | None = None) -> tuple[Header, Table]:
    """Its whole records as far as they go now, or a run of those."""
    with path.open("rb") as file:
        line = file.readline(_LONGEST_HEADER)
    try:
        fields = json.loads(line)
        version = fields["log_version"]
        if version in (LOG_VERSION, WIFI_LOG_VERSION):
            header = Header(**fields)
            record = header.record
    except (ValueError, TypeError, KeyError) as error:
        raise ValueError(f"{path} is not the journal of a channel log: {error}") from error
    check_version(path, version)
    rows = range((path.stat().st_size - len(line)) // record.itemsize)[frames or slice(None)]
    count = len(rows)
    step = 1 + _PIECE_BYTES // record.itemsize

    def pieces() -> Iterator[NDArray[Any]]:
        with path.open("rb") as file:
            file.seek(len(line) + rows.start * record.itemsize)
            for first in range(0, count, step):
                yield np.frombuffer(file.read(min(step, count - first) * record.itemsize), record)

    return header, Table(record, count, pieces)
