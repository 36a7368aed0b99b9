# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening a recording, whatever saved it."""

import os
from collections.abc import Sequence
from pathlib import Path

from .._arguments import integer, text
from .._files import PathLike
from .arrays import add_mat, add_npy, add_npz
from .datatypes import datatype_named
from .described import add_archive, add_collection, add_pair, describes
from .description import beside, parse_description
from .formats import identify
from .raw import add_raw
from .recording import FRAMES_KEY, LENGTH_KEY, LINK_KEY, Recording
from .samples import MOST_CHANNELS
from .storage import Pipe, Stored, is_pipe
from .wav import add_wav

# All but open_recording are defined elsewhere, and released under this module's name too.
__all__ = [
    "FRAMES_KEY",
    "LENGTH_KEY",
    "LINK_KEY",
    "Recording",
    "open_recording",
    "parse_description",
]

_MOST_SPOOLED = 1 << 32


def open_recording(
    paths: PathLike | Sequence[PathLike],
    datatype: str | None = None,
    channels: int = 1,
    variable: str | None = None,
) -> Recording:
    """Open a SigMF, WAV, NumPy, MATLAB or raw recording. Any other format raises ValueError.

    Args:
        paths: one file, or one for each antenna. "-" is standard input.
        datatype: the format of raw files, such as "ci16". With None, it is taken from their
            suffix, or else guessed from their content.
        channels: how many channels are interleaved in each raw file.
        variable: the name of the samples in a .mat or .npz file that holds several arrays.
    """
    integer("channels", channels, 1, MOST_CHANNELS)
    if datatype is not None:
        datatype = datatype_named(text("datatype", datatype)) or datatype
    recording = Recording()
    for path in map(Path, [paths] if isinstance(paths, (str, os.PathLike)) else paths):
        if not _add_sigmf(recording, path):
            _add_file(recording, path, datatype, channels, variable)
    if not recording.files:
        raise ValueError("paths names no recording")
    recording.faults += dict.fromkeys(fault for file in recording.files for fault in file.faults)
    if len(lengths := {file.length for file in recording.files if file.size is not None}) > 1:
        recording.faults.append(
            f"the antennas' files are mismatched or truncated: they hold {sorted(lengths)} samples"
        )
    if gaps := recording.gaps:
        start, lost = next(iter(gaps.items()))
        more = f", and in {len(gaps) - 1:,} more places" * (len(gaps) > 1)
        recording.notes.append(
            f"the recording is cut by a gap of {lost:,} samples before sample {start:,}{more}, "
            "according to its core:global_index"
        )
    return recording


def _add_sigmf(recording: Recording, path: Path) -> bool:
    """Add a pair or a collection, if `path` names one in full or without its suffix."""
    suffix = path.suffix.lower()
    if suffix == ".sigmf-collection":
        add_collection(recording, path)
    elif suffix in (".sigmf-meta", ".sigmf-data"):
        add_pair(recording, beside(path, f"{path.stem}.sigmf-meta"))
    elif is_pipe(path) or path.is_file():
        # A file of any name may be the core:dataset of a description beside it.
        description = path.with_name(f"{path.stem}.sigmf-meta")
        if not describes(description, path):
            return False
        add_pair(recording, description)
    else:
        for ending in ("-meta", "", "-collection", ".gz", ".xz", ".zip"):
            if (full := beside(path, f"{path.name}.sigmf{ending}")).is_file():
                if not _add_sigmf(recording, full):
                    _add_file(recording, full, None, 1, None)
                return True
        if path.is_dir():
            raise ValueError(f"{path} is a folder: name the recording in it")
        return False
    return True


def _add_file(
    recording: Recording, path: Path, datatype: str | None, channels: int, variable: str | None
) -> None:
    source = Pipe(path) if is_pipe(path) else Stored.at(path)
    if isinstance(source, Pipe) and not source.head(1):
        raise ValueError(f"{source} is empty: the program that writes to it gave no samples")
    datatype = datatype or datatype_named(path.suffix[1:])
    kind = identify(source, said_raw=datatype is not None)
    if kind == "raw":
        add_raw(recording, source, datatype, channels)
        return
    if kind == "wav":
        add_wav(recording, source)
        return
    stored = source.stored(_MOST_SPOOLED) if isinstance(source, Pipe) else source
    if kind == "npy":
        add_npy(recording, stored)
    elif kind == "mat":
        add_mat(recording, stored, variable)
    else:
        members = stored.members(zipped=kind == "zip")
        if kind == "zip" and members and all(name.endswith(".npy") for name in members):
            add_npz(recording, members, variable)
        else:
            add_archive(recording, stored, members)
