# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening a recording, whatever saved it."""

import json
import os
import tarfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._arguments import Samples, integer
from .._files import PathLike
from ..links import Link, link_from_description
from .samples import SampleFile, recognise

LINK_KEY = "gr_mimo:link"
FRAMES_KEY = "gr_mimo:frames"
LENGTH_KEY = "gr_mimo:samples"
_ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".tar", ".tar.gz")
_LARGEST_METADATA = 1 << 28


@dataclass
class Recording:
    files: list[SampleFile] = field(default_factory=list)
    """Side by side: their channels follow each other."""
    metadata: dict[str, Any] = field(default_factory=dict)
    """The first SigMF description, if there is one."""
    metadata_paths: list[Path] = field(default_factory=list)
    """The descriptions that can be annotated."""
    notes: list[str] = field(default_factory=list)
    """What had to be assumed."""
    faults: list[str] = field(default_factory=list)
    """Signs that samples are missing."""

    @property
    def channels(self) -> int:
        return sum(file.channels for file in self.files)

    @property
    def paths(self) -> list[Path]:
        """The files of its samples and descriptions."""
        return [*(file.path for file in self.files), *self.metadata_paths]

    @property
    def length(self) -> int:
        return min(file.length for file in self.files)

    @property
    def sample_rate(self) -> float | None:
        return self.setting("core:sample_rate")

    @property
    def link(self) -> Link | None:
        description = self.setting(LINK_KEY)
        return None if description is None else link_from_description(description)

    def setting(self, key: str) -> Any:
        return self.metadata.get("global", {}).get(key)

    def pieces(self, count: int = 1 << 16) -> Iterator[Samples]:
        """The samples, [channel, time], at most `count` at a time."""
        integer("count", count, 1)
        for parts in zip(*(file.pieces(self.length, count) for file in self.files), strict=True):
            yield np.vstack(parts)


def open_recording(
    paths: PathLike | Sequence[PathLike], datatype: str | None = None, channels: int = 1
) -> Recording:
    """Open SigMF pairs, archives or collections, or raw files: one, or one for each antenna.

    `datatype` and `channels` describe raw files. Without `datatype`, their names or contents do.
    """
    recording = Recording()
    for path in map(Path, [paths] if isinstance(paths, (str, os.PathLike)) else paths):
        _add(recording, path, datatype, integer("channels", channels, 1, 8))
    if not recording.files:
        raise ValueError("paths names no recording")
    for file in recording.files:
        if file.spare_bytes:
            recording.faults.append(
                f"{file.path} is truncated, or is not {file.channels}-channel {file.datatype}: "
                "it ends within a sample"
            )
    if len(lengths := sorted({file.length for file in recording.files})) > 1:
        recording.faults.append(
            f"the antennas' files are mismatched or truncated: they hold {lengths} samples"
        )
    return recording


def _add(recording: Recording, path: Path, datatype: str | None, channels: int) -> None:
    base = path.with_suffix("") if path.suffix in (".sigmf-meta", ".sigmf-data") else path
    description = Path(f"{base}.sigmf-meta")
    if path.suffix == ".sigmf-collection":
        for name in _stream_names(path):
            _add(recording, path.with_name(f"{Path(name).name}.sigmf-meta"), datatype, channels)
    elif path.name.endswith(_ARCHIVES) and path.exists():
        _add_archive(recording, path)
    elif base != path or (not path.exists() and description.exists()):
        metadata = parse_description(description.read_bytes(), description, "global")
        data = description.with_name(
            Path(str(metadata["global"].get("core:dataset", f"{base.name}.sigmf-data"))).name
        )
        _add_described(recording, metadata, data, data.stat().st_size)
        recording.metadata_paths.append(description)
    elif not path.exists() and Path(f"{path}.sigmf").exists():
        _add_archive(recording, Path(f"{path}.sigmf"))
    else:
        size = path.stat().st_size
        kind, certain = (datatype, True) if datatype else recognise(path)
        if not certain:
            recording.notes.append(f"{path} looks like {kind}. If it is not, name the format")
        recording.files.append(SampleFile(path, kind, channels, size))


def _stream_names(collection: Path) -> list[str]:
    streams = parse_description(collection.read_bytes(), collection, "collection")["collection"]
    try:
        names = [
            stream["name"] if isinstance(stream, dict) else stream[0]
            for stream in streams.get("core:streams", [])
        ]
        if all(isinstance(name, str) for name in names):
            return names
    except (LookupError, TypeError):
        pass
    raise ValueError(f"the core:streams of {collection} are not a list of named recordings")


def _add_archive(recording: Recording, path: Path) -> None:
    try:
        with tarfile.open(path) as archive:
            members = {member.name: member for member in archive if member.isfile()}
            names = sorted(
                name
                for name in members
                if name.endswith(".sigmf-meta") and not Path(name).name.startswith("._")
            )
            for name in names:
                data = members.get(name.removesuffix("meta") + "data")
                text = archive.extractfile(members[name])
                if data is None or text is None:
                    raise ValueError(f"{path} holds {name} but not its samples")
                _add_described(
                    recording,
                    parse_description(text.read(_LARGEST_METADATA), path, "global"),
                    path,
                    data.size,
                    data.name,
                )
    except (tarfile.TarError, EOFError, zlib.error) as error:
        raise ValueError(f"{path} is a truncated archive, or none") from error
    if not names:
        raise ValueError(f"{path} holds no SigMF recording")


def parse_description(data: bytes, path: Path, section: str) -> dict[str, Any]:
    try:
        try:
            parsed = json.loads(data)
        except UnicodeDecodeError:
            # Only free text can hold other than ASCII, and none of that is used.
            parsed = json.loads(data.decode("latin-1"))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(parsed, dict) or not isinstance(parsed.get(section), dict):
        raise ValueError(f"{path} is not SigMF: it has no {section!r} object")
    return parsed


def _add_described(
    recording: Recording, metadata: dict[str, Any], path: Path, size: int, member: str | None = None
) -> None:
    settings = metadata["global"]
    captures = metadata.get("captures") or [{}]
    if not isinstance(captures, list) or not all(isinstance(each, dict) for each in captures):
        raise ValueError(f"the captures of {path} are not a list of objects")
    if any(capture.get("core:header_bytes") for capture in captures[1:]):
        raise ValueError(f"{path} has headers between its captures, which is not supported")
    offset = integer("core:header_bytes", captures[0].get("core:header_bytes", 0), 0, size)
    size -= offset + integer(
        "core:trailing_bytes", settings.get("core:trailing_bytes", 0), 0, size - offset
    )
    count = settings.get("core:num_channels", 1)
    # JSON does not tell 2.0 from 2.
    whole = isinstance(count, float) and count.is_integer()
    channels = integer("core:num_channels", int(count) if whole else count, 1, 8)
    file = SampleFile(path, settings.get("core:datatype"), channels, size, offset, member)

    rate = settings.get("core:sample_rate")
    if rate is not None and not (isinstance(rate, (int, float)) and 0 < rate < 1e13):
        raise ValueError(f"the core:sample_rate of {path} is {rate!r}, and not a positive number")
    if recording.metadata and rate != recording.sample_rate:
        raise ValueError(
            f"{path} is mismatched: its sample rate is {rate}, not {recording.sample_rate}"
        )
    if file.length < (stated := integer(LENGTH_KEY, settings.get(LENGTH_KEY, 0), 0, 2**62)):
        recording.faults.append(
            f"{path} is truncated: it holds {file.length:,} of {stated:,} samples "
            f"on {channels} channels"
        )
    integer(FRAMES_KEY, settings.get(FRAMES_KEY, 0), 0, 2**24)
    recording.metadata = recording.metadata or metadata
    recording.files.append(file)
