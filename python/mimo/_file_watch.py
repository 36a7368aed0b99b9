# SPDX-License-Identifier: GPL-3.0-or-later
"""Notes the files that a user's code reads, such as a model's weights, or imports by a name."""

import functools
import os
import sys
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from types import FrameType
from typing import Any

from . import _sources

_watched: set[str] = set()
_read_by: dict[str, dict[Path, tuple[int, ...]]] = defaultdict(dict)
"""For each file of code, those that it has read, with their sizes and times at that moment."""
_watching_all = False


def watch(files: Iterable[Path]) -> None:
    _watched.update(map(str, files))
    _install()


def watch_all() -> None:
    """For a worker, which runs nothing but trials."""
    global _watching_all
    _watching_all = True
    _install()


def files_read(files: Iterable[Path]) -> set[Path]:
    """What the code in `files` has read so far, and what that has read in turn."""
    own = set(files)
    found: set[Path] = set()
    while more := {path for each in own | found for path in _read_by.get(str(each), ())} - found:
        found |= more
    return found - own


def is_outdated(files: Iterable[Path]) -> bool:
    """Whether any of those has changed since it was read."""
    own = set(files)
    reads = (_read_by.get(str(each), {}) for each in own | files_read(own))
    return any(_status(path) != then for each in reads for path, then in [*each.items()])


def forget(files: Iterable[Path]) -> None:
    for each in files:
        _read_by.pop(str(each), None)


def _status(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


@functools.cache
def _install() -> None:
    # The first such question imports a module, and the hook would ask it again from within.
    _sources.is_local(Path(__file__))
    sys.addaudithook(_note)


@functools.lru_cache(maxsize=4096)
def _local_name(name: str) -> str | None:
    path = Path(name).resolve()
    return str(path) if not name.startswith("<") and _sources.is_local(path) else None


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and arguments[2] & os.O_ACCMODE == os.O_RDONLY:
        name = arguments[0]
    elif event == "exec":  # a module, whose file is not opened if its bytecode is
        name = getattr(arguments[0], "co_filename", None)
    else:
        return
    frame: FrameType | None = sys._getframe(1)
    while frame and not (reader := _local_name(frame.f_code.co_filename)):
        if frame.f_globals is vars(_sources):  # which reads every file to see if it has changed
            return
        frame = frame.f_back
    if not frame or not reader or not (_watching_all or reader in _watched):
        return
    if isinstance(name, (str, os.PathLike)) and os.path.isfile(name):
        path = Path(name).resolve()
        if path.suffix != ".pyc" and _sources.is_local(path):
            _read_by[reader].setdefault(path, _status(path))
            _watched.add(str(path))
