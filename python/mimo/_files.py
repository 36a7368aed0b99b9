# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks on the files that are about to be written."""

import itertools
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

PathLike = str | os.PathLike[str]


def check_writable(path: Path) -> None:
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is not a regular file: name the file to write")
    if not path.parent.is_dir():
        raise ValueError(f"{path} cannot be written: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(f"{path} cannot be written: permission denied")


def check_apart(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse an output that is one of the `inputs`, under whatever name."""
    existing = [path for path in inputs if path.exists()]
    for output in outputs:
        if output.exists() and any(map(output.samefile, existing)):
            raise ValueError(f"{output} is the input, or part of it, and would be lost")


def check_distinct(outputs: Mapping[str, Path | None]) -> None:
    """Refuse two outputs, by the names of their options, that are one file."""
    given = [(name, path) for name, path in outputs.items() if path]
    for (first, one), (second, other) in itertools.combinations(given, 2):
        if one.resolve() == other.resolve():
            raise ValueError(f"{first} and {second} both name {other}")


def make_folder(path: Path) -> None:
    """For several pictures."""
    if path.exists() and not path.is_dir():
        raise ValueError(f"{path} is a file, and several pictures need a folder")
    path.mkdir(exist_ok=True)
