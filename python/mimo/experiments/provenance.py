# SPDX-License-Identifier: GPL-3.0-or-later
"""All that a result depends on, apart from its setting and its seed."""

import hashlib
import marshal
import multiprocessing
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr

from .._file_watch import files_read, watch_all
from .._sources import Digests, digest, digests
from .._user_code import absolute, module_files
from ..channel.journal import journal_of
from ..links.user_functions import code_of
from .contenders import ROLES, Packed

PROGRAM = "gr-mimo"
_PACKAGE = Path(__file__).resolve().parents[1]

if multiprocessing.current_process().name != "MainProcess":
    watch_all()  # a worker runs the user's script again, which may read files at once


def trial_sources(trial: Callable[..., Any]) -> Digests:
    """The program, under the key `PROGRAM`, and the files of a trial that is the user's own."""
    files = module_files(trial.__module__)
    own = digests(path for path in files if not path.is_relative_to(_PACKAGE))
    if not files and (code := getattr(trial, "__code__", None)):  # as in a notebook
        own[trial.__qualname__] = hashlib.sha256(marshal.dumps(code, 2)).hexdigest()
    return {PROGRAM: _program()} | own


def setting_sources(setting: Mapping[str, Any]) -> Digests:
    """The code of each estimator and detector that a setting names, and each file."""
    found: Digests = {}
    for name, value in setting.items():
        if not isinstance(value, str):
            continue
        if isinstance(value, Packed):
            found |= value.sources
        elif ".py:" in value.lower() or (name in ROLES and ":" in value):
            found |= code_of(name, value).files
        elif "." in value or "/" in value or name.endswith("profile"):
            with suppress(OSError, ValueError):  # any other text
                path = absolute(value)
                found |= digests(each for each in (path, journal_of(path)) if each.is_file())
    return found


def sources_read(sources: Digests) -> Digests:
    """The files that the code among `sources` has read in this process."""
    return digests(files_read(map(Path, filter(os.path.isabs, sources))))


def _program() -> str:
    """Its version number would not show an edit."""
    files = {*_PACKAGE.rglob("*.py"), *_PACKAGE.glob("_native*.so"), *_libraries()}
    words = [np.__version__, gr.version(), *sorted(map(digest, files))]
    return hashlib.sha256(" ".join(words).encode()).hexdigest()


def _libraries() -> set[Path]:
    """The C++ library that this process has loaded, wherever it is installed."""
    try:
        lines = Path("/proc/self/maps").read_text().splitlines()
    except OSError:
        return set()
    names = [line.split(maxsplit=5)[-1].removesuffix(" (deleted)") for line in lines]
    return {Path(name) for name in names if "libgnuradio-mimo" in name}
