# SPDX-License-Identifier: GPL-3.0-or-later
"""The JSON of SigMF descriptions and collections."""

import json
from pathlib import Path
from typing import Any

from .storage import Stored

MOST_BYTES = 64 << 20
MOST_VALUES = 4_000_000
"""A parsed value takes some 70 bytes, however short its text."""
_MOST_STREAMS = 64


def check_size(name: object, size: int, values: int = 0) -> None:
    if size > MOST_BYTES:
        raise ValueError(
            f"{name} is too large: it has {size:,} bytes, "
            f"and the limit for a SigMF description is {MOST_BYTES >> 20} MiB"
        )
    if values > MOST_VALUES:
        raise ValueError(
            f"{name} is too large: the limit for a SigMF description is {MOST_VALUES:,} values"
        )


def read_description(source: Stored, section: str, rewriting: bool = False) -> dict[str, Any]:
    check_size(source, source.size)
    return parse_description(source.head(source.size), source, section, rewriting)


def parse_description(
    data: bytes, path: Path | Stored, section: str, rewriting: bool = False
) -> dict[str, Any]:
    """A JSON object that has the object `section`.

    JSON does not tell 2.0 from 2, so whole numbers become integers unless we are `rewriting`.
    """
    check_size(path, len(data), data.count(b",") + data.count(b"["))
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        if rewriting:
            raise ValueError(
                f"{path} is not UTF-8, so annotating it would garble its text"
            ) from None
        text = data.decode("latin-1")  # only free text is affected
    try:
        parsed = json.loads(text, parse_float=float if rewriting else _number)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(parsed, dict) or not isinstance(parsed.get(section), dict):
        raise ValueError(f"{path} is not SigMF: it has no {section!r} object")
    return parsed


def _number(text: str) -> float:
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < 2**63 else value


def objects(parent: dict[str, Any], key: str, source: object) -> list[dict[str, Any]]:
    entries = parent.get(key) or []
    if not isinstance(entries, list) or not all(isinstance(each, dict) for each in entries):
        raise ValueError(f"the {key} of {source} are not a list of objects")
    return entries


def streams(collection: dict[str, Any], source: object) -> list[tuple[str, Any]]:
    """The name and hash of each recording in a collection, in order."""
    try:
        pairs = [
            (each["name"], each.get("hash")) if isinstance(each, dict) else [*each, None][:2]
            for each in (
                [entry] if isinstance(entry, str) else entry
                for entry in collection["collection"]["core:streams"]
            )
        ]
        if 0 < len(pairs) <= _MOST_STREAMS and all(isinstance(name, str) for name, _ in pairs):
            return [(name.removesuffix(".sigmf-meta"), digest) for name, digest in pairs]
    except (LookupError, TypeError, ValueError):
        pass
    raise ValueError(
        f"the core:streams of {source} are not a list of 1 to {_MOST_STREAMS} named recordings"
    )


def beside(path: Path, name: str) -> Path:
    """The file of that `name` in the folder of `path`, in another letter case if need be."""
    exact = path.parent / name
    if exact.exists() or not path.parent.is_dir():
        return exact
    alike = [each for each in path.parent.iterdir() if each.name.lower() == name.lower()]
    return alike[0] if len(alike) == 1 else exact


def stream_path(collection: Path, name: str) -> Path:
    """A recording's description lies beside its collection, or in a folder of its own name."""
    stem = Path(name).name
    flat = beside(collection, f"{stem}.sigmf-meta")
    nested = collection.parent / stem / f"{stem}.sigmf-meta"
    return nested if not flat.exists() and nested.exists() else flat
