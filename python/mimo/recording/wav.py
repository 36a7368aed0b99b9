# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV files of I and Q, as SDR programs write them.

SciPy's reader is not used. It loads a 24-bit file whole, skips the chunk that holds the frequency,
and cannot map the file of a recorder that was stopped before it wrote the sizes.
"""

import io
import re
import struct
from contextlib import nullcontext
from typing import IO

from .recording import RATE_KEY, Recording
from .samples import MOST_CHANNELS, Capture, SampleFile
from .storage import Pipe, Stored

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_PARTS = {
    (_PCM, 1): "u8",
    (_PCM, 2): "i16",
    (_PCM, 3): "i24",
    (_PCM, 4): "i32",
    (_FLOAT, 4): "f32",
    (_FLOAT, 8): "f64",
}
_HEADER_BYTES = 1 << 16
_MOST_CHUNKS = 100


def add_wav(recording: Recording, source: Stored | Pipe) -> None:
    opened = (
        nullcontext(io.BytesIO(source.head(_HEADER_BYTES)))
        if isinstance(source, Pipe)
        else source.open()
    )
    try:
        with opened as file:
            order, chunks, offset, size = _read_chunks(file, source.size)
        code, tracks, rate, _, frame_bytes = struct.unpack_from(f"{order}HHIIH", chunks[b"fmt "])
        if code == _EXTENSIBLE:
            (code,) = struct.unpack_from(f"{order}I", chunks[b"fmt "], 24)
    except (struct.error, KeyError):
        raise ValueError(f"{source} is not a WAV file, or its header is truncated") from None
    if tracks % 2:
        raise ValueError(
            f"{source} is real-valued: it has {tracks} audio channels, and each antenna needs two, "
            "for I and Q. Record the baseband and not the audio"
        )
    if not 0 < tracks <= 2 * MOST_CHANNELS:
        raise ValueError(f"{source} has {tracks} audio channels, not 2 to {2 * MOST_CHANNELS}")
    if frame_bytes % tracks or not (part := _PARTS.get((code, frame_bytes // tracks))):
        raise ValueError(f"{source} has the WAV encoding {code:#x}, which is not PCM or float")
    if isinstance(source, Stored):
        held = source.size - offset
        if size is not None and size > held:
            recording.faults.append(f"{source} is truncated: it holds {held:,} of {size:,} bytes")
        size = held if size is None else min(size, held)
    datatype = f"c{part}{'_be' * (order == '>')}"
    captures = (Capture(0, _frequency(chunks.get(b"auxi", b""), source.path.name)),)
    recording.add(
        SampleFile.of(source, datatype, tracks // 2, size, offset, captures),
        float(rate) or None,
        {"global": {"core:datatype": datatype, RATE_KEY: float(rate) or None}},
    )


def _read_chunks(
    file: IO[bytes], total: int | None
) -> tuple[str, dict[bytes, bytes], int, int | None]:
    """The byte order, the chunks, and the samples' offset and size, which may be unknown.

    Raises KeyError if there are no samples.
    """
    form, kind = struct.unpack("4s4x4s", file.read(12))
    order = ">" if form == b"RIFX" else "<"
    chunks: dict[bytes, bytes] = {}
    samples: dict[bytes, tuple[int, int | None]] = {}
    for _ in range(_MOST_CHUNKS if kind == b"WAVE" else 0):
        if len(header := file.read(8)) < 8:
            break
        name, size = struct.unpack(f"{order}4sI", header)
        offset = file.tell()
        if name == b"data":
            size = _data_size(size, chunks.get(b"ds64"), None if total is None else total - offset)
            samples[name] = offset, size
            if size is None or offset + size >= (total or 0):
                break
        else:
            chunks.setdefault(name, file.read(min(size, _HEADER_BYTES)))
        file.seek(offset + size + size % 2)
    return order, chunks, *samples[b"data"]


def _data_size(stated: int, ds64: bytes | None, held: int | None) -> int | None:
    if ds64 and stated == 0xFFFFFFFF:
        return struct.unpack_from("<Q", ds64, 8)[0] or None
    # A program that cannot go back to the header leaves zero there, or nearly 2 or 4 GiB.
    # Beyond 4 GiB, the size wraps round.
    placeholder = stated == 0 or stated % 2**31 >= 2**31 - 2**17 or stated == 2**31
    return None if placeholder or (held or 0) >= 2**32 else stated


def _frequency(auxi: bytes, name: str) -> float | None:
    """The centre frequency in Hz, from the "auxi" chunk or else from the file's name."""
    match = re.search(r"(?<![^_ -])(\d{1,12}(?:\.\d+)?)([kmg]?)hz", name.lower())
    named = float(match[1]) * 1000.0 ** " kmg".index(match[2] or " ") if match else None
    text = auxi.replace(b"\0", b"")
    if b"<?xml" in text[:8] or b"<SDR" in text[:8]:  # SDR Console's, usually in UTF-16
        found = re.search(rb'RadioCenterFreq="(\d{1,12})', text)
        return float(found[1]) if found else named
    # HDSDR, SDRuno and SpectraVue write two 16-byte times and then the frequency, in 32 bits.
    stated = int.from_bytes(auxi[32:36], "little")
    return float(stated) if stated and (named or 0) < 2**32 else named
