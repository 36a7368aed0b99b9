# SPDX-License-Identifier: GPL-3.0-or-later
"""Loads "FILE.py" or "MODULE" as it is now, however often it is edited while this process runs."""

import functools
import importlib
import importlib.util
import os
import sys
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

from ._sources import Digests, changed, digest, digests, is_local, local_imports, locate

_SCRIPTS = ("__main__", "__mp_main__")
"""The running program, which cannot be loaded again."""

_folder: ContextVar[Path | None] = ContextVar("folder", default=None)
_watching: ContextVar[bool] = ContextVar("watching", default=False)
_lock = threading.RLock()


@dataclass(frozen=True)
class UserCode:
    module: ModuleType
    files: Digests
    """Its own, those of the local modules that it imports, and those that these read on import."""
    imports: dict[str, Path | None]


_loaded: dict[tuple[str, Path], UserCode] = {}
_imported: Digests = {}
"""Each file as it was when its module was imported, or first met."""
_read_by: dict[Path, set[Path]] = defaultdict(set)


@contextmanager
def working_in(folder: Path) -> Iterator[None]:
    """Count relative names from `folder`, if this machine has it. A worker may run elsewhere."""
    token = _folder.set(folder if folder.is_dir() else None)
    try:
        yield
    finally:
        _folder.reset(token)


def absolute(name: str) -> Path:
    return ((_folder.get() or Path.cwd()) / os.path.expanduser(name)).resolve()


def load(source: str) -> UserCode:
    """A file's imports are sought beside it first, and a module's in the current folder."""
    is_file = source.endswith(".py")
    folder = absolute(source).parent if is_file else absolute(".")
    with _lock:
        sys.path[:] = [str(folder), *(each for each in sys.path if each != str(folder))]
        code = _loaded.get((source, folder))
        if code is None or changed(code.files):
            code = _load(absolute(source) if is_file else source)
            _loaded[source, folder] = code
        _forget_namesakes(code.imports)
        return code


def module_files(name: str) -> set[Path]:
    """The file of a module that has been imported, and those of its local imports."""
    module = sys.modules.get(name)
    if (path := _file_of(module)) is None:
        return set()
    imports = local_imports(path, getattr(module, "__package__", None) or "")
    return {path, *filter(None, imports.values())}


def _file_of(module: object) -> Path | None:
    name = getattr(module, "__dict__", {}).get("__file__")
    return Path(name).resolve() if isinstance(name, str) else None


def _load(source: Path | str) -> UserCode:
    importlib.invalidate_caches()
    if isinstance(source, Path):
        files, imports = {source}, local_imports(source)
    else:
        files, imports = _survey_module(source)
    files |= set(filter(None, imports.values()))

    _forget_namesakes(imports)
    before = digests(_with_files_read(files))
    if any(_imported.get(path, now) != now for path, now in before.items()):
        _forget(set(map(Path, before)), imports)
    _imported.update(before)
    for path in before:
        _drop_stale_bytecode(Path(path))
    with _noting_files():
        module = _run(source) if isinstance(source, Path) else importlib.import_module(source)
    # A file that was edited meanwhile keeps its earlier digest, and so is loaded again.
    after = {str(path): before.get(str(path)) or digest(path) for path in _with_files_read(files)}
    _imported.update(after)
    return UserCode(module, after, imports)


def _survey_module(name: str) -> tuple[set[Path], dict[str, Path | None]]:
    specs = [] if name in _SCRIPTS else list(locate(name))
    if not specs or specs[-1].name != name:  # the program, or a module that was made otherwise
        return module_files(name), {}
    imports: dict[str, Path | None] = {}
    for spec in specs:
        imports[spec.name] = file = Path(spec.origin).resolve() if spec.origin else None
        imports |= local_imports(file, spec.parent or "") if file else {}
    return set(), imports


def _run(path: Path) -> ModuleType:
    module = ModuleType(f"_mimo_user_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


def _with_files_read(files: set[Path]) -> set[Path]:
    more = files.union(*(_read_by.get(path, ()) for path in files))
    return files if more == files else _with_files_read(more)


def _forget(files: set[Path], imports: dict[str, Path | None]) -> None:
    """All go if one has changed, since the others may hold names that they took from it."""
    for name, module in list(sys.modules.items()):
        file = _file_of(module)
        if name not in _SCRIPTS and (file in files if file else name in imports):
            del sys.modules[name]


def _forget_namesakes(imports: dict[str, Path | None]) -> None:
    """Another folder's helper.py must not stand in for this one's."""
    for name, path in imports.items():
        present = _file_of(sys.modules.get(name))
        if present and present != path and is_local(present):
            del sys.modules[name]


def _drop_stale_bytecode(path: Path) -> None:
    """Python misses an edit that keeps a file's size and falls in the same second."""
    with suppress(OSError):
        cached = Path(importlib.util.cache_from_source(str(path)))
        if path.suffix == ".py" and cached.stat().st_mtime_ns <= path.stat().st_mtime_ns:
            cached.unlink()


@contextmanager
def _noting_files() -> Iterator[None]:
    _install_hook()
    token = _watching.set(True)
    try:
        yield
    finally:
        _watching.reset(token)


@functools.cache
def _install_hook() -> None:
    sys.addaudithook(_note_file)


def _note_file(event: str, arguments: tuple[Any, ...]) -> None:
    """Charges what is read, such as a model's weights, to the local module being imported."""
    if event not in ("open", "exec") or not _watching.get():
        return
    if event == "open" and arguments[2] & os.O_ACCMODE != os.O_RDONLY:
        return
    name = arguments[0] if event == "open" else getattr(arguments[0], "co_filename", None)
    if not isinstance(name, (str, os.PathLike)) or not os.path.isfile(name):
        return
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_code is not _load.__code__ and frame.f_code.co_name != "<module>":
        frame = frame.f_back
    path = Path(name).resolve()
    if frame and path.suffix != ".pyc" and is_local(path):
        _read_by[Path(frame.f_code.co_filename).resolve()].add(path)
