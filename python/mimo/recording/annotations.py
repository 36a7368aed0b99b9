# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames as SigMF annotations."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from .._arguments import real
from .._files import PathLike, check_writable
from ..links import Frame
from .description import check_size, objects, read_description, stream_path, streams
from .recording import EXTENSION, GENERATOR
from .storage import Stored


def frame_annotation(frame: Frame, scale: float = 1.0) -> dict[str, Any]:
    """`scale` is the recording's sample rate over the link's."""
    return {
        "core:sample_start": round(max(frame.start, 0) * scale),
        "core:sample_count": round(frame.length * scale),
        "core:generator": GENERATOR,
        "core:label": frame.status,
        **{
            f"gr_mimo:{key}": value
            for key, value in frame.stats().items()
            if key not in ("start", "length", "status")
        },
    }


def annotate(path: PathLike, annotations: Iterable[dict[str, Any]]) -> None:
    """Put `annotations` into a .sigmf-meta file, in the place of any earlier ones of ours.

    Their starts count from the first sample in the file, and the recording's core:offset is added
    here. Any collection that lists the recording gets the description's new hash.
    """
    path = Path(path)
    metadata = read_description(Stored.at(path), "global", rewriting=True)
    real("core:offset", offset := metadata["global"].get("core:offset", 0), 0, 2**64)
    others = [
        each
        for each in objects(metadata, "annotations", path)
        if each.get("core:generator") != GENERATOR
    ]
    ours = [
        each | {"core:sample_start": each.get("core:sample_start", 0) + int(offset)}
        for each in annotations
    ]
    metadata["annotations"] = sorted(
        [*others, *ours],
        key=lambda each: real("core:sample_start", each.get("core:sample_start", 0)),
    )
    extensions = objects(metadata["global"], "core:extensions", path)
    metadata["global"]["core:extensions"] = extensions
    if all(each.get("name") != EXTENSION["name"] for each in extensions):
        extensions.append(EXTENSION)
    collections = list(_collections_of(path))
    _rewrite(path, metadata)
    digest = Stored.at(path).sha512()
    for collection, content, entries in collections:
        for entry in entries:
            entry["hash" if isinstance(entry, dict) else 1] = digest
        _rewrite(collection, content)


def _collections_of(path: Path) -> Iterator[tuple[Path, dict[str, Any], list[Any]]]:
    """Each collection that holds a hash of `path`, its content, and the entries with that hash."""
    folder = path.absolute().parent
    nearby = [*folder.iterdir(), *(folder.parent.iterdir() if folder.name == path.stem else [])]
    for collection in (each for each in nearby if each.suffix.lower() == ".sigmf-collection"):
        try:
            listed = streams(read_description(Stored.at(collection), "collection"), collection)
        except (OSError, ValueError):
            continue  # it cannot be the one that the recording was opened through
        places = [
            place
            for place, (name, digest) in enumerate(listed)
            if digest and stream_path(collection, name).resolve() == path.resolve()
        ]
        if places:
            check_writable(collection)
            content = read_description(Stored.at(collection), "collection", rewriting=True)
            yield collection, content, [content["collection"]["core:streams"][at] for at in places]


def _rewrite(path: Path, content: dict[str, Any]) -> None:
    text = json.dumps(content, indent=4)
    check_size(f"with these annotations, {path}", len(text), text.count(",") + text.count("["))
    partial = Path(f"{path}.partial")
    partial.write_text(text)
    partial.replace(path)
