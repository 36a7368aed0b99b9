# SPDX-License-Identifier: GPL-3.0-or-later
"""Loads "FILE.py" or "MODULE" as it is now, however often it is edited while this process runs."""

import importlib
import importlib.util
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

from . import _file_watch
from ._sources import Digests, changed, digests, is_local, local_imports, locate

Imports = dict[str, Path | None]

_SCRIPTS = ("__main__", "__mp_main__")
"""The running program, which cannot be loaded again."""

_folder: ContextVar[Path | None] = ContextVar("folder", default=None)
_lock = threading.RLock()


@dataclass(frozen=True)
class UserCode:
    module: ModuleType
    files: Digests
    """Its own, and those of the local modules that it imports."""
    imports: Imports

    def paths(self) -> set[Path]:
        return set(map(Path, self.files))

    def is_outdated(self) -> bool:
        return bool(changed(self.files)) or _file_watch.is_outdated(self.paths())


class _Neighbours:
    """Serves the imports within a user's functions, after all that the program would find."""

    def __init__(self) -> None:
        self._folders: list[str] = []

    def prefer(self, folder: Path) -> None:
        self._folders = [str(folder), *(each for each in self._folders if each != str(folder))]
        if self not in sys.meta_path:
            sys.meta_path.append(self)

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, self._folders) if path is None else None
        if spec and spec.origin:
            drop_stale_bytecode(Path(spec.origin))
        return spec


_loaded: dict[tuple[str, Path], UserCode] = {}
_neighbours = _Neighbours()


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
    is_file = source.lower().endswith(".py")
    folder = absolute(source).parent if is_file else absolute(".")
    with _lock:
        # Another estimator may share a module with this one, and be the first to show its edit.
        for key in [key for key, code in _loaded.items() if code.is_outdated()]:
            outdated = _loaded.pop(key)
            _forget(outdated.paths(), outdated.imports)
        _neighbours.prefer(folder)
        if (source, folder) not in _loaded:
            _loaded[source, folder] = _load(absolute(source) if is_file else source, folder)
        code = _loaded[source, folder]
        for name in _namesakes(code.imports):
            if _file_of(sys.modules[name]) != _programs_own(name):
                del sys.modules[name]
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


def _programs_own(name: str) -> Path | None:
    """The file that the program itself would import by this name."""
    found = [spec.origin for spec in locate(name) if spec.name == name and spec.origin]
    return Path(found[0]).resolve() if found else None


def _namesakes(imports: Imports) -> list[str]:
    """Modules that have been imported under these names from other local files."""
    present = {name: _file_of(sys.modules.get(name)) for name in imports}
    return [
        name for name, path in present.items() if path and path != imports[name] and is_local(path)
    ]


def _load(source: Path | str, folder: Path) -> UserCode:
    importlib.invalidate_caches()
    imports: Imports = {}
    hidden: dict[str, ModuleType] = {}
    sys.path.insert(0, str(folder))
    try:
        paths, imports = _survey(source)
        files = digests(paths)
        hidden = {name: sys.modules.pop(name) for name in _namesakes(imports)}
        if [path for path in paths if drop_stale_bytecode(path)]:
            _forget(paths, imports)
        _file_watch.watch(path for path in paths if path != _file_of(sys.modules.get("__main__")))
        try:
            module = _run(source) if isinstance(source, Path) else importlib.import_module(source)
        except BaseException:
            _forget(paths, imports)  # the next attempt follows an edit
            raise
    finally:
        sys.path.remove(str(folder))
        # The program keeps its own modules of the same names.
        for name, path in imports.items():
            if _programs_own(name) not in (None, path):
                sys.modules.pop(name, None)
        sys.modules.update(hidden)
    return UserCode(module, files, imports)


def _survey(source: Path | str) -> tuple[set[Path], Imports]:
    if isinstance(source, Path):
        imports = local_imports(source)
        return {source, *filter(None, imports.values())}, imports
    specs = [] if source in _SCRIPTS else list(locate(source))
    if not specs or specs[-1].name != source:  # the program, or a module that was made otherwise
        return module_files(source), {}
    imports = {}
    for spec in specs:
        imports[spec.name] = file = Path(spec.origin).resolve() if spec.origin else None
        imports |= local_imports(file, spec.parent or "") if file else {}
    return set(filter(None, imports.values())), imports


def _run(path: Path) -> ModuleType:
    module = ModuleType(f"_mimo_user_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


def _forget(files: set[Path], imports: Imports) -> None:
    """All go if one has changed, since the others may hold names that they took from it."""
    files = files | _file_watch.files_read(files)
    for name, module in list(sys.modules.items()):
        file = _file_of(module)
        if name not in _SCRIPTS and (file in files if file else name in imports):
            del sys.modules[name]
    for path in files:
        drop_stale_bytecode(path)
    _file_watch.forget(files)


def drop_stale_bytecode(path: Path) -> bool:
    """True if the file has been edited since it was last imported.

    Python misses an edit that keeps a file's size and falls in the same second.
    """
    with suppress(OSError):
        cached = Path(importlib.util.cache_from_source(str(path)))
        if path.suffix == ".py" and cached.stat().st_mtime_ns < path.stat().st_mtime_ns:
            cached.unlink()
            return True
    return False
