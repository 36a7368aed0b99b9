# SPDX-License-Identifier: GPL-3.0-or-later
"""Logs of the channel of each frame."""

import math
import shutil
import time
import weakref
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._addresses import wanted_address
from .._arguments import Samples, real
from .._array_files import MOST_MAT_BYTES, is_mat, stored_arrays, write_mat, write_npz
from .._files import PathLike, check_writable
from .journal import (
    TIMING_FIELDS,
    WIFI_FIELDS,
    WIFI_LOG_VERSION,
    Header,
    check_version,
    journal_of,
    open_journal,
)

if TYPE_CHECKING:
    from ..links import Frame, Link

_CONSTANTS = ("subcarrier_index", "fft_size", "bandwidth_hz", "log_version")
_AXES = {"csi": 4, "subcarrier_index": 1, "time_s": 1, "sample": 1, "snr_db": 1, "ok": 1}
_AXES |= dict.fromkeys(TIMING_FIELDS | WIFI_FIELDS, 1)
_WIFI_BINS = [k for k in range(-28, 29) if k]
_WIFI_STREAMS = 4
MOST_READ_BYTES = 2 << 30
"""Of one array at a time. A .mat file holds no more."""
_SAVING_SHARE = 0.05
"""Of the time, at most, goes into bringing the log up to date."""


class ChannelLog:
    """Saves the channel, timing and SNR of each frame whose header held, as .npz or .mat.

    Each frame goes at once into a journal beside the log. The log is replaced by a complete new
    one every second, less often as it grows, and by `close`, which removes the journal. An earlier
    log stays until the first frame. If writing fails, logging ends, and `error` says why.

    Args:
        path: ending in .npz or .mat.
        link: the receiver's.
        sample_rate: samples per second. With None, only a radio's time stamps give times.
        address: with Wi-Fi, log only the bursts of this transmitter.
    """

    def __init__(
        self,
        path: PathLike,
        link: "Link",
        sample_rate: float | None = None,
        address: str | None = None,
    ) -> None:
        self.path = Path(path)
        if self.path.suffix.lower() not in (".npz", ".mat"):
            raise ValueError(f"{path} must end in .npz or .mat, to say what kind of log it is")
        if not hasattr(link, "format_version"):
            raise ValueError(f"link={link!r} must be a link, such as mimo.OfdmLink()")
        self._journal = journal_of(self.path)
        check_writable(self.path)
        check_writable(self._journal)
        self._header = Header(
            getattr(link, "bins", [0]),
            int(getattr(link, "fft_size", 1)),
            math.nan if sample_rate is None else real("sample_rate", sample_rate, 1, 1e12),
            int(link.rx),
            int(link.tx),
            has_timing=True,
        )
        self._address = wanted_address(address, link)
        if link.kind == "wifi":  # any burst must fit, whatever the link itself sends
            self._header = replace(
                self._header,
                subcarrier_index=_WIFI_BINS,
                tx=_WIFI_STREAMS,
                log_version=WIFI_LOG_VERSION,
            )
        self._record = self._header.record
        self.frames = 0
        self.error: OSError | None = None
        self._file: BinaryIO | None = None
        self._closed = False
        self._saved = 0
        self._due = 0.0

    def __enter__(self) -> "ChannelLog":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __str__(self) -> str:
        if self.error:
            kept = f"; {self._journal} holds {self.frames} frames" * self._journal.exists()
            return f"{self.path}: logging failed: {self.error.strerror or self.error}{kept}"
        if self.frames:
            return f"{self.path}: the channels of {self.frames} frames"
        sender = f" from {self._address}" * bool(self._address)
        return f"{self.path} was not written, since no frame was heard{sender}"

    def add(self, frames: Iterable["Frame"]) -> None:
        """Call it now and then even without frames, so that the log catches up with its journal."""
        for frame in frames:
            if frame.has_header and not frame.subframe:
                self.add_channel(frame.channel, frame.channel_sample, vars(frame))
        self.catch_up()

    def add_channel(self, channel: Samples, sample: int, stats: dict[str, Any]) -> None:
        """One frame, from what a receiver's ports "csi" and "stats" have."""
        header = self._header
        if self.error or not channel.any() or self._address not in (None, stats.get("address")):
            return
        more: tuple[object, ...] = ()
        ok = stats["ok"]
        if header.log_version == WIFI_LOG_VERSION and stats.get("standard") and channel.ndim == 3:
            streams, address = channel.shape[-1], stats.get("address") or ""
            channel = np.pad(channel, ((0, 0), (0, 0), (0, header.tx - streams)))
            more = (stats["standard"], address, stats["power_db"], streams)
            ok = ok or bool(address)  # another frame of its aggregate held
        if channel.shape[-2:] != (header.rx, header.tx) or channel.size != (
            header.fft_size * header.rx * header.tx
        ):
            raise ValueError(
                f"a channel of shape {channel.shape} does not come from the log's link"
            )
        csi = channel.reshape(-1, header.rx, header.tx)[header.subcarrier_index]
        seconds = sample / header.bandwidth_hz
        if stamp := stats.get("rx_time"):
            seconds = sum(stamp) + np.nan_to_num((sample - stats["start"]) / header.bandwidth_hz)
        timing = stats.get("cfo", math.nan), stats.get("start", sample)
        record = np.array((csi, seconds, sample, stats["snr_db"], ok, *timing, *more), self._record)
        try:
            if is_mat(self.path) and (self.frames + 1) * csi.nbytes > MOST_MAT_BYTES:
                self.close()
                raise OSError("a .mat file holds no more than 2 GiB, and this one is full")
            file = self._file if self._file and not self._closed else self._open()
            file.write(record.tobytes())
            file.flush()
            self.frames += 1
        except OSError as error:
            self.error = error

    def catch_up(self) -> None:
        """Bring the log up to date, if that is due."""
        if time.monotonic() >= self._due:
            self._save()

    def close(self) -> None:
        """Complete the log. Frames that are added afterwards extend it."""
        if self._file is None or self._closed:
            return
        self._closed = True
        self._save()
        if self._saved == self.frames:
            self._journal.unlink(missing_ok=True)

    def _open(self) -> BinaryIO:
        # A journal that was removed stays open, so that a flowgraph which restarts can copy it.
        earlier, self._file, self._closed = self._file, self._journal.open("w+b"), False
        weakref.finalize(self, _close_quietly, self._file)
        if earlier:
            with earlier:
                earlier.seek(0)
                shutil.copyfileobj(earlier, self._file)
        else:
            self._file.write(self._header.line())
        return self._file

    def _save(self) -> None:
        if self._saved == self.frames:
            return
        began = time.monotonic()
        fresh = self.path.with_name(f"{self.path.name}.partial")
        try:
            header, table = open_journal(self._journal)
            with fresh.open("wb") as file:
                (write_mat if is_mat(self.path) else write_npz)(file, header.constants(), table)
            fresh.replace(self.path)
            self._saved = self.frames
        except OSError as error:
            self.error = error
            fresh.unlink(missing_ok=True)
        self._due = time.monotonic() + max(1, (time.monotonic() - began) / _SAVING_SHARE)


def _close_quietly(file: BinaryIO) -> None:
    with suppress(OSError):  # a write that failed has been reported, and fails again here
        file.close()


def _changed(path: Path) -> float:
    """When a file was written, or -1 if it is missing or empty."""
    return path.stat().st_mtime if path.is_file() and path.stat().st_size else -1


def read_log(path: PathLike, frames: slice | None = None) -> dict[str, NDArray[Any]]:
    """The arrays of a channel log, or those that any .npz or .mat file has of the same names.

    If a run was killed, or still goes on, they come from its journal and so hold every frame.
    Over 2 GiB of channels are refused, unless `frames` names those to read, as `slice(0, 100000)`
    does.
    """
    return read_within(path, frames, MOST_READ_BYTES, "read")


def read_within(
    path: PathLike, frames: slice | None, most_bytes: int, verb: str
) -> dict[str, NDArray[Any]]:
    """`read_log` with a limit, which it checks before it reads."""
    if frames is not None and not (isinstance(frames, slice) and frames.step in (None, 1)):
        raise ValueError(f"frames={frames!r} must be a slice without a step, such as slice(0, 100)")

    def check(size: int, count: int) -> None:
        if size > most_bytes and frames is None:
            raise ValueError(
                f"{path} is too large: it has {size / 2**30:.2f} GiB of channels, and at most "
                f"{most_bytes / 2**30:g} GiB can be {verb} at once. In Python, take a part of it "
                f"with frames=slice(0, {most_bytes * count // size})"
            )

    log = Path(path)
    journal = journal_of(log)
    if _changed(journal) >= max(_changed(log), 0):
        header, table = open_journal(journal, frames)
        check(table.count * table.dtype["csi"].itemsize, table.count)
        records = np.concatenate([np.zeros(0, table.dtype), *table.pieces()])
        return header.constants() | {name: records[name] for name in table.dtype.names or ()}
    stored = stored_arrays(log, [*_AXES, *_CONSTANTS])
    for array in stored.values():
        check(array.size, array.shape[0] if array.shape else 1)
    arrays = {}
    for name, array in stored.items():
        part = slice(None) if name in _CONSTANTS or frames is None else frames
        if is_mat(log):
            whole = _from_matlab(array.read(slice(None)), _AXES.get(name, 0))
            arrays[name] = whole[part] if whole.ndim else whole
        else:
            arrays[name] = array.read(part)
    if "log_version" in arrays:
        check_version(log, arrays["log_version"].tolist())
    return arrays


def _from_matlab(value: NDArray[Any], axes: int) -> NDArray[Any]:
    """MATLAB drops trailing axes of length one, and has none but matrices."""
    if value.dtype.kind == "U":
        value = np.char.rstrip(value)
    if axes > 1:
        return value.reshape(value.shape + (1,) * (axes - value.ndim))
    return value.ravel() if axes or value.size != 1 else value.reshape(())
