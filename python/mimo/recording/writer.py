# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing SigMF recordings and their annotations."""

import io
import json
import shutil
import tarfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import array, integer, real
from .._files import PathLike, check_writable
from ..links import Frame, Link
from ..links.link import waveform_of
from .reader import FRAMES_KEY, LENGTH_KEY, LINK_KEY, parse_description

_EXTENSION = {"name": "gr_mimo", "version": "1.0.0", "optional": True}
_GENERATOR = "gr-mimo"


class RecordingWriter:
    """Writes interleaved cf32 to NAME.sigmf-data and NAME.sigmf-meta, or to an archive NAME.sigmf.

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
        self._archive = name if name.suffix == ".sigmf" else None
        base = (
            name.with_suffix("")
            if name.suffix in (".sigmf", ".sigmf-meta", ".sigmf-data")
            else name
        )
        self._data, self._meta = Path(f"{base}.sigmf-data"), Path(f"{base}.sigmf-meta")
        self.paths = [self._archive] if self._archive else [self._meta, self._data]
        for target in self.paths:
            check_writable(target)
        self.frames: int | None = None
        self.length = 0
        self.channels = integer("channels", channels, 1, 8)
        self._settings: dict[str, Any] = {
            "core:datatype": "cf32_le",
            "core:num_channels": self.channels,
            "core:sample_rate": real("sample_rate", sample_rate, 1, 1e12),
            "core:recorder": _GENERATOR,
            "core:extensions": [_EXTENSION],
        }
        if link is not None:
            waveform_of(link)
            self._settings[LINK_KEY] = link.description()
        self._capture = (
            {} if frequency is None else {"core:frequency": real("frequency", frequency, 0, 1e12)}
        )
        self._partial = Path(f"{self._data}.partial")
        self._file = self._partial.open("wb")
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
            with tarfile.open(self._archive) as archive, self._partial.open("wb") as partial:
                samples = archive.extractfile(f"{self._archive.stem}/{self._data.name}")
                assert samples is not None
                shutil.copyfileobj(samples, partial)
        # A pair grows in place, so that it stays readable if it is never closed again.
        self._file = (self._partial if self._archive else self._data).open("ab")

    def close(self) -> None:
        # The library takes longer to import than most commands take to run.
        import sigmf

        counts = {LENGTH_KEY: self.length} | (
            {} if self.frames is None else {FRAMES_KEY: self.frames}
        )
        description = sigmf.SigMFFile(global_info=self._settings | counts)
        description.add_capture(0, self._capture)
        description.validate()
        text = description.dumps().encode()
        if text == self._saved:
            self.discard()
            return
        self._reopen()
        self._file.close()
        if self._archive:
            with tarfile.open(self._archive, "w", format=tarfile.PAX_FORMAT) as archive:
                archive.add(self._partial, f"{self._archive.stem}/{self._data.name}")
                entry = tarfile.TarInfo(f"{self._archive.stem}/{self._meta.name}")
                entry.size = len(text)
                archive.addfile(entry, io.BytesIO(text))
            self._partial.unlink()
        else:
            if self._saved is None:
                self._partial.replace(self._data)
            self._meta.write_bytes(text)
        self._saved = text

    def discard(self) -> None:
        """Give up, unless `close` has succeeded."""
        self._file.close()
        self._partial.unlink(missing_ok=True)


def frame_annotation(frame: Frame) -> dict[str, Any]:
    return {
        "core:sample_start": max(frame.start, 0),
        "core:sample_count": frame.length,
        "core:generator": _GENERATOR,
        "core:label": frame.status,
        **{
            f"gr_mimo:{key}": value
            for key, value in frame.stats().items()
            if key not in ("start", "length", "status")
        },
    }


def _objects(parent: dict[str, Any], key: str, path: Path) -> list[dict[str, Any]]:
    entries = parent.get(key) or []
    if not isinstance(entries, list) or not all(isinstance(each, dict) for each in entries):
        raise ValueError(f"the {key} of {path} are not a list of objects")
    return entries


def annotate(path: PathLike, annotations: Iterable[dict[str, Any]]) -> None:
    """Put `annotations` into a .sigmf-meta file, in the place of any earlier ones of ours."""
    path = Path(path)
    data = path.read_bytes()
    try:
        data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        raise ValueError(f"{path} is not UTF-8, so annotating it would garble its text") from None
    metadata = parse_description(data, path, "global")
    others = [
        each
        for each in _objects(metadata, "annotations", path)
        if each.get("core:generator") != _GENERATOR
    ]
    metadata["annotations"] = sorted(
        [*others, *annotations],
        key=lambda each: real("core:sample_start", each.get("core:sample_start", 0)),
    )
    extensions = _objects(metadata["global"], "core:extensions", path)
    metadata["global"]["core:extensions"] = extensions
    if all(each.get("name") != _EXTENSION["name"] for each in extensions):
        extensions.append(_EXTENSION)
    partial = Path(f"{path}.partial")
    partial.write_text(json.dumps(metadata, indent=4))
    partial.replace(path)
