# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that a user's code consists of, and whether they have changed."""

import ast
import functools
import hashlib
import importlib.util
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

Digests = dict[str, str]
"""For each file, by its absolute path. That of a missing file is empty."""

_LARGE_BYTES = 1 << 20
"""A larger file is read again only if its size or its times have changed."""


def digest(path: Path) -> str:
    try:
        status = path.stat()
        if status.st_size < _LARGE_BYTES:
            return _hash(path)
        return _known_hash(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError:
        return ""


def digests(paths: Iterable[Path | str]) -> Digests:
    return {str(path): digest(Path(path)) for path in paths}


def changed(before: Digests) -> list[str]:
    return [path for path, known in before.items() if digest(Path(path)) != known]


def _hash(path: Path) -> str:
    total = hashlib.sha256()
    with path.open("rb") as file:
        while piece := file.read(_LARGE_BYTES):
            total.update(piece)
    return total.hexdigest()


@functools.lru_cache(maxsize=64)
def _known_hash(path: Path, *_status: int) -> str:
    return _hash(path)


@functools.cache
def _system_folders() -> list[Path]:
    libraries = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    libraries += [*site.getsitepackages(), site.getusersitepackages()]
    others = [str(Path(__file__).parent), "/dev", "/etc", "/proc", "/sys", "/usr/lib", "/usr/share"]
    return [Path(each).resolve() for each in (*libraries, *others)]


def is_local(path: Path) -> bool:
    """Whether a file is the user's own, and no part of Python or of an installed package."""
    return not any(path.is_relative_to(folder) for folder in _system_folders())


def locate(name: str) -> Iterator[ModuleSpec]:
    """The packages above a module and then the module, as far as they exist. It imports none."""
    folders: list[str] | None = sys.path
    parts = name.split(".")
    if parts[0] in sys.builtin_module_names:
        return
    for count, part in enumerate(parts, 1):
        if not folders or (spec := PathFinder.find_spec(part, folders)) is None:
            return
        folders = list(spec.submodule_search_locations or ())
        spec.name = ".".join(parts[:count])
        yield spec


def local_imports(path: Path, package: str = "") -> dict[str, Path | None]:
    """The local modules that a file may import, directly or not, and also within its functions.

    A folder without an __init__.py has no file.
    """
    found: dict[str, Path | None] = {}
    waiting = [(path, package)]
    while waiting:
        for name in _imported_names(*waiting.pop()):
            for spec in locate(name):
                file = Path(spec.origin).resolve() if spec.origin else None
                place = file or Path(next(iter(spec.submodule_search_locations or ()))).resolve()
                if not is_local(place):
                    break
                if spec.name not in found:
                    found[spec.name] = file
                    waiting += [(file, spec.parent or "")] if file else []
    return found


def _imported_names(path: Path, package: str) -> Iterator[str]:
    try:
        tree = ast.parse(path.read_bytes()) if path.suffix == ".py" else ast.parse("")
    except (OSError, SyntaxError, ValueError):  # importing it will say so
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            try:
                name = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            except ImportError:
                continue
            yield from (f"{name}.{alias.name}" for alias in node.names)
