# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings: pairs of files, collections and archives."""

import re
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from .._arguments import integer, real
from .description import beside, objects, read_description, stream_path, streams
from .recording import FRAMES_KEY, LENGTH_KEY, RATE_KEY, Recording
from .samples import MOST_CHANNELS, Capture, SampleFile
from .storage import Stored

_KNOWN_EXTENSIONS = ("core", "gr_mimo")


def add_pair(recording: Recording, path: Path) -> None:
    """`path` is the description."""
    description = Stored.at(path)
    metadata = read_description(description, "global")
    data = beside(path, _data_name(metadata, path.name))
    if not data.exists() and metadata["global"].get("core:metadata_only"):
        raise ValueError(f"{path} is marked core:metadata_only, and comes without samples")
    _add_described(recording, metadata, description, Stored.at(data))
    recording.metadata_paths.append(path)


def describes(description: Path, data: Path) -> bool:
    """Whether `description` exists, and names `data` as its core:dataset."""
    try:
        metadata = read_description(Stored.at(description), "global")
    except (OSError, ValueError):
        return False
    return metadata["global"].get("core:dataset") == data.name


def add_collection(recording: Recording, path: Path) -> None:
    for name, digest in _streams(Stored.at(path)):
        add_pair(recording, description := stream_path(path, name))
        _check_stream(recording, name, Stored.at(description), digest)
    recording.collection_paths.append(path)


def add_archive(recording: Recording, archive: Stored, members: Mapping[str, Stored]) -> None:
    """The antennas follow the archive's collection, or else the numbers in their names."""
    by_name = {name.lower(): member for name, member in members.items()} | dict(members)
    descriptions = sorted(
        (name for name in members if name.lower().endswith(".sigmf-meta")), key=_natural_order
    )
    collections = [name for name in members if name.lower().endswith(".sigmf-collection")]
    if not descriptions:
        listed = ", ".join(list(members)[:5]) or "nothing"
        raise ValueError(f"{archive} is an archive that holds no SigMF recording, but {listed}")
    if len(collections) > 1:
        raise ValueError(f"{archive} holds {len(collections)} collections: unpack it, and name one")
    order: list[tuple[str, Any]] = [(name, None) for name in descriptions]
    if collections:
        order = [
            (_member_for(stream, descriptions, archive), digest)
            for stream, digest in _streams(members[collections[0]])
        ]
    for name, digest in order:
        metadata = read_description(members[name], "global")
        place = PurePosixPath(name)
        data_name = name.removesuffix(place.name) + _data_name(metadata, place.name)
        if not (data := by_name.get(data_name) or by_name.get(data_name.lower())):
            raise ValueError(f"{archive} holds {name} but not its samples, {data_name}")
        _add_described(recording, metadata, archive, data)
        _check_stream(recording, name, members[name], digest)


def _natural_order(name: str) -> list[str]:
    """rx2 comes before rx10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _member_for(stream: str, descriptions: list[str], archive: Stored) -> str:
    for tail in (stream, PurePosixPath(stream).name):
        ending = f"/{tail}.sigmf-meta".lower()
        found = [name for name in descriptions if f"/{name}".lower().endswith(ending)]
        if len(found) == 1:
            return found[0]
    raise ValueError(f"the collection in {archive} names {stream}, which it does not hold once")


def _streams(collection: Stored) -> list[tuple[str, Any]]:
    parsed = read_description(collection, "collection")
    _check_extensions(parsed["collection"], collection)
    return streams(parsed, collection)


def _check_stream(recording: Recording, name: str, description: Stored, digest: object) -> None:
    # This hash covers only the description, so a mismatch does not mean that samples are lost.
    if digest and str(digest).lower() != description.sha512():
        recording.notes.append(
            f"the description of {name} has changed: it no longer matches the collection's hash"
        )


def _data_name(metadata: dict[str, Any], description: str) -> str:
    usual = f"{description[: -len('.sigmf-meta')]}.sigmf-data"
    return PurePosixPath(str(metadata["global"].get("core:dataset") or usual)).name


def _check_extensions(section: dict[str, Any], source: Stored) -> None:
    listed = section.get("core:extensions")
    # Drafts of SigMF had an object here, which did not require anything.
    for extension in listed if isinstance(listed, list) else []:
        required = isinstance(extension, dict) and extension.get("optional") in (False, "false")
        if required and extension.get("name") not in _KNOWN_EXTENSIONS:
            raise ValueError(
                f"{source} requires the SigMF extension {extension.get('name')!r}, which gr-mimo "
                'does not know. If it does not affect the samples, mark it "optional": true'
            )


def _add_described(
    recording: Recording, metadata: dict[str, Any], description: Stored, data: Stored
) -> None:
    settings = metadata["global"]
    _check_extensions(settings, description)
    captures = objects(metadata, "captures", description) or [{}]
    if any(capture.get("core:header_bytes") for capture in captures[1:]):
        raise ValueError(f"{data} has headers between its captures, which is not supported")
    offset = integer("core:header_bytes", captures[0].get("core:header_bytes", 0), 0, data.size)
    size = data.size - offset
    size -= integer("core:trailing_bytes", settings.get("core:trailing_bytes", 0), 0, size)
    channels = integer("core:num_channels", settings.get("core:num_channels", 1), 1, MOST_CHANNELS)
    first = integer("core:offset", settings.get("core:offset", 0), 0, 2**64)
    file = SampleFile.of(
        data, settings.get("core:datatype"), channels, size, offset, _captures(captures, first)
    )
    rate = settings.get(RATE_KEY)
    if rate is not None and not (type(rate) in (int, float) and 0 < rate < 1e13):
        raise ValueError(f"the {RATE_KEY} of {data} is {rate!r}, and not a positive number of Hz")
    integer(FRAMES_KEY, settings.get(FRAMES_KEY, 0), 0, 2**24)
    stated = integer(LENGTH_KEY, settings.get(LENGTH_KEY, 0), 0, 2**62)
    recording.add(file, rate and float(rate), metadata)
    if file.length < stated:
        recording.faults.append(
            f"{data} is truncated: it holds {file.length:,} of {stated:,} samples "
            f"on {channels} channels"
        )
    if (digest := settings.get("core:sha512")) and str(digest).lower() != data.sha512():
        recording.faults.append(
            f"{data} is damaged or was changed: its hash does not match its core:sha512"
        )


def _captures(listed: list[dict[str, Any]], first: int) -> tuple[Capture, ...]:
    """`first` is the index that the description gives to the first sample in the file."""
    starts = [
        integer("core:sample_start", each.get("core:sample_start", 0), 0, 2**64) for each in listed
    ]
    # Some recorders count their captures from the start of the file, in spite of an offset.
    if min(starts) < first:
        first = 0
    captures: list[Capture] = []
    frequency, ahead = None, 0
    for start, entry in sorted(zip(starts, listed, strict=True), key=lambda pair: pair[0]):
        if entry.get("core:frequency") is not None:
            frequency = real("core:frequency", entry["core:frequency"], -1e12, 1e12)
        index = entry.get("core:global_index", start + ahead)
        lost = integer("core:global_index", index, 0, 2**65) - start - ahead
        ahead += lost
        captures.append(
            Capture(start - first, frequency, lost) if captures else Capture(0, frequency)
        )
    return tuple(captures)
