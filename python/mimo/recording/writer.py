# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing recordings: as SigMF, or as raw samples into a pipe."""

import io
import json
import re
import tarfile
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import array, integer, real
from .._files import PathLike, check_writable
from ..links import Link
from ..links.link import waveform_of
from .annotations import annotate, frame_annotation
from .recording import EXTENSION, FRAMES_KEY, GENERATOR, LENGTH_KEY, LINK_KEY, RATE_KEY
from .samples import MOST_CHANNELS, Capture
from .storage import STANDARD_STREAM, Stored

# The last two are released under this module's name too.
__all__ = ["PipeWriter", "RecordingWriter", "annotate", "frame_annotation"]

_NAME = re.compile(r"(.+?)(\.sigmf(?:-meta|-data|\.(gz|xz|zip))?)?", re.IGNORECASE | re.DOTALL)


def _checked_text(description: dict[str, Any]) -> bytes:
    """SigMF's own library checks it, where that is installed. Debian does not package it."""
    try:
        import sigmf  # which takes longer than most commands take to run
    except ImportError:
        known = {"core:version": "1.2.0"} | description["global"]
        return json.dumps(description | {"global": known}, indent=4).encode()
    checked = sigmf.SigMFFile(description)
    checked.validate()
    return str(checked.dumps()).encode()


class RecordingWriter:
    """Writes interleaved cf32 to NAME.sigmf-data and NAME.sigmf-meta, or to an archive NAME.sigmf.

    NAME.sigmf.gz, NAME.sigmf.xz and NAME.sigmf.zip are compressed archives.

    Nothing that exists is replaced until `close`. `frames` is how many the recording should hold.
    Writing after `close` continues the recording, which then needs another `close`.
    """

    def __init__(
        self,
        path: PathLike,
        channels: int,
        sample_rate: float,
        link: Link | None = None,
        frequency: float | None = None,
    ) -> None:
        name = Path(path)
        if not (parts := _NAME.fullmatch(name.name)):
            raise ValueError(f"{name} is a folder: name the recording to write")
        self._stem, suffix = parts[1], (parts[2] or "").lower()
        self._archive = name if suffix not in ("", ".sigmf-meta", ".sigmf-data") else None
        self._compression = (parts[3] or "").lower()
        base = name.parent / self._stem
        self._data, self._meta = Path(f"{base}.sigmf-data"), Path(f"{base}.sigmf-meta")
        self.paths = [self._archive] if self._archive else [self._meta, self._data]
        for target in self.paths:
            check_writable(target)
        self.frames: int | None = None
        self.length = 0
        self.channels = integer("channels", channels, 1, MOST_CHANNELS)
        self._settings: dict[str, Any] = {
            "core:datatype": "cf32_le",
            "core:num_channels": self.channels,
            RATE_KEY: real("sample_rate", sample_rate, 1, 1e12),
            "core:recorder": GENERATOR,
            "core:extensions": [EXTENSION],
        }
        if link is not None:
            waveform_of(link)
            self._settings[LINK_KEY] = link.description()
        self.captures = [
            Capture(0, None if frequency is None else real("frequency", frequency, 0, 1e12))
        ]
        """Where the frequency changes, or samples were lost."""
        self._partial = Path(f"{self._data}.partial")
        self._file: IO[bytes] = self._partial.open("wb")
        self._saved: bytes | None = None
        """The description that the last `close` wrote."""

    def write(self, samples: ArrayLike) -> None:
        """Append `samples` [channel, time]."""
        values = array("samples", samples, np.complex64, channel=self.channels, time=None)
        self._reopen()
        self._file.write(values.T.astype("<c8", order="C").data)
        self.length += values.shape[1]

    def _reopen(self) -> None:
        if not self._file.closed or self._saved is None:
            return
        if self._archive:
            members = Stored.at(self._archive).members(zipped=self._compression == "zip")
            with self._partial.open("wb") as partial:
                partial.writelines(members[f"{self._stem}/{self._data.name}"].blocks())
        # A pair grows in place, so that it stays readable if it is never closed again.
        self._file = (self._partial if self._archive else self._data).open("ab")

    def close(self) -> None:
        counts = {LENGTH_KEY: self.length} | (
            {} if self.frames is None else {FRAMES_KEY: self.frames}
        )
        text = _checked_text(
            {"global": self._settings | counts, "captures": self._segments(), "annotations": []}
        )
        if text == self._saved:
            self.discard()
            return
        self._reopen()
        self._file.close()
        if self._archive:
            self._pack(self._archive, text)
            self._partial.unlink()
        else:
            if self._saved is None:
                self._partial.replace(self._data)
            self._meta.write_bytes(text)
        self._saved = text

    def _segments(self) -> list[dict[str, Any]]:
        segments, lost = [], 0
        for capture in self.captures:
            segment: dict[str, Any] = {"core:sample_start": capture.start}
            if capture.frequency is not None:
                segment["core:frequency"] = capture.frequency
            if lost := lost + abs(capture.lost):
                segment["core:global_index"] = capture.start + lost
            segments.append(segment)
        return segments

    def _pack(self, target: Path, description: bytes) -> None:
        data, meta = (f"{self._stem}/{path.name}" for path in (self._data, self._meta))
        partial = Path(f"{target}.partial")
        try:
            if self._compression == "zip":
                with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED) as zipped:
                    zipped.write(self._partial, data)
                    zipped.writestr(meta, description)
            else:
                mode: Any = f"w:{self._compression}"
                with tarfile.open(partial, mode, format=tarfile.PAX_FORMAT) as archive:
                    archive.add(self._partial, data)
                    entry = tarfile.TarInfo(meta)
                    entry.size = len(description)
                    archive.addfile(entry, io.BytesIO(description))
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)

    def discard(self) -> None:
        """Delete the samples, unless `close` has saved them."""
        self._file.close()
        self._partial.unlink(missing_ok=True)


class PipeWriter(RecordingWriter):
    """Writes interleaved cf32 to an open `file` as it comes, without a description."""

    def __init__(self, file: IO[bytes], channels: int) -> None:
        self.paths = [STANDARD_STREAM]
        self.frames = None
        self.length = 0
        self.channels = integer("channels", channels, 1, MOST_CHANNELS)
        self._file = file
        self._saved = None

    def close(self) -> None:
        self._file.flush()

    def discard(self) -> None:
        """What a pipe has taken cannot be withdrawn."""
