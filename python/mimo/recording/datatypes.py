# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF's datatypes, their names in other tools, and how to tell them from the samples."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .storage import Pipe, Stored

_ALIASES = {
    "cf32": "fc32 cfile 32fc complex complex64",
    "cf64": "fc64 64fc complex128",
    "ci32": "sc32 cs32 32sc",
    "ci16": "sc16 cs16 16sc complex32s",
    "cu16": "uc16 complex32u",
    "ci8": "sc8 cs8 8sc complex16s",
    "cu8": "uc8 8uc complex16u",
}
RAW_FORMATS = tuple(_ALIASES)
_TELLING_BYTES = 4096
_MOST_PIPED_SILENCE = 1 << 24


def datatype_named(name: str) -> str | None:
    """The SigMF datatype that a suffix or another tool's name stands for, such as sc16."""
    stem, order = re.subn("_be$", "", name.lower().removesuffix("_le"))
    for datatype, aliases in _ALIASES.items():
        if stem in (datatype, *aliases.split()):
            return datatype + "_be" * order
    return None


def encoding(datatype: str, source: object) -> tuple[str, str, int]:
    """The byte order, NumPy's kind and the bytes of each I and Q."""
    match = re.fullmatch(r"([rc])(f32|f64|[iu](?:8|16|24|32))(_le|_be)?", str(datatype))
    if not match:
        raise ValueError(f"{source} has the unknown datatype {datatype!r}")
    if match[1] == "r":
        raise ValueError(
            f"{source} is real-valued ({datatype}), but a receiver needs complex samples"
        )
    return ">" if match[3] == "_be" else "<", match[2][0], int(match[2][1:]) // 8


def part_type(datatype: str, path: Path) -> "np.dtype[Any]":
    """NumPy's type for each I and Q. It has no 24-bit integers, so those become 32-bit ones."""
    order, kind, width = encoding(datatype, path)
    return np.dtype(f"{order}{kind}{4 if width == 3 else width}")


def recognise(path: Path) -> tuple[str, bool]:
    """The datatype of a raw file, and whether its name said so rather than its content."""
    named = datatype_named(path.suffix[1:])
    return named or guess_datatype(Stored.at(path)), named is not None


def guess_datatype(source: Stored | Pipe) -> str:
    blocks: Iterable[bytes] = (
        source.blocks() if isinstance(source, Stored) else _growing_head(source)
    )
    data = b""
    for block in blocks:
        words = np.frombuffer(block[: len(block) // 8 * 8], "<u8")
        data += words[words != 0].tobytes()
        if len(data) >= _TELLING_BYTES:
            break
    # Anything else, read as floats, is mostly minute, huge or NaN.
    for datatype, part in (("cf32", "<f4"), ("cf64", "<f8")):
        with np.errstate(invalid="ignore"):
            sizes = np.abs(np.frombuffer(data, part))
            sizes = sizes[sizes != 0]
            if not sizes.size or np.mean((sizes > 1e-12) & (sizes < 1e8)) > 0.9:
                return datatype
    pairs = np.frombuffer(data, np.int8).reshape(-1, 2).astype(np.float32)
    # Unsigned bytes gather round 128, which read as signed ones is the far end of the scale.
    if (np.abs(pairs).mean(axis=0) > 72).all():
        return "cu8"
    # The two bytes of a 16-bit number differ in spread. I and Q do not.
    first, second = pairs.std(axis=0)
    return "ci16" if first >= 1.2 * second else "ci16_be" if second > 2 * first else "ci8"


def _growing_head(pipe: Pipe) -> Iterable[bytes]:
    """The start of a pipe, which stays there for the reader of the samples."""
    seen, wanted = 0, 8 * _TELLING_BYTES
    while wanted <= _MOST_PIPED_SILENCE and (block := pipe.head(wanted)[seen:]):
        yield block
        seen, wanted = seen + len(block), 2 * wanted
