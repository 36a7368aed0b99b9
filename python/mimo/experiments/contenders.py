# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimators and detectors of a sweep, in a form that reaches its workers and its journal."""

import copy
import dataclasses
import functools
import hashlib
import inspect
import io
import pickle
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import cloudpickle

from .._sources import Digests, digests, is_local, locate
from .._user_code import module_files
from ..links.detector import DETECTORS
from ..links.estimator import ESTIMATORS, WienerFilter
from ..links.user_functions import find_function, instance_of

ORACLE = "true"
ROLES = {"estimator": (*ESTIMATORS, ORACLE), "detector": DETECTORS}
"""Each with the names that need no code of the user's."""

Function = Callable[..., Any]

_CLASS_ID = re.compile(rb"\x8c\x20[0-9a-f]{12}4[0-9a-f]{19}")
"""In each process, cloudpickle draws such a UUID for each class that it sends whole."""


class Packed(str):
    """An estimator or a detector that workers cannot find by its name. As text, it is its label."""

    pickled: bytes
    sources: Digests
    built_in: str | None = None
    """The name of a built-in one that was given a label."""

    @classmethod
    def of(cls, label: str, function: str | Function) -> "Packed":
        packed = cls(label)
        packed.built_in = function if isinstance(function, str) else None
        try:
            _, modules = _pickle(function, [])
            unknown = [name for name in modules if name != "__main__" and not _is_importable(name)]
            packed.pickled, _ = _pickle(function, unknown)
        except Exception as error:
            raise ValueError(f"{label} cannot be sent to the workers: {error}") from error
        files = {path for name in modules for path in module_files(name) if is_local(path)}
        steady = _CLASS_ID.sub(b"", packed.pickled)
        packed.sources = digests(files) | {label: hashlib.sha256(steady).hexdigest()}
        return packed


def unlabelled(role: str, setting: Mapping[str, Any]) -> Any:
    """A setting's estimator or detector. A built-in one has its own name, whatever its label."""
    name = setting.get(role, "default")
    return (name.built_in or name) if isinstance(name, Packed) else name


class _Pickler(cloudpickle.CloudPickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()

    def reducer_override(self, value: Any) -> Any:
        if inspect.isfunction(value) or inspect.isclass(value):
            self.modules.add(value.__module__)
        elif inspect.ismodule(value):
            self.modules.add(value.__name__)
        return super().reducer_override(value)


def _pickle(function: str | Function, by_value: Sequence[str]) -> tuple[bytes, set[str]]:
    """Also returns the modules that it draws on."""
    file = io.BytesIO()
    for name in by_value:
        cloudpickle.register_pickle_by_value(sys.modules[name])
    try:
        (pickler := _Pickler(file)).dump(function)
    finally:
        for name in by_value:
            cloudpickle.unregister_pickle_by_value(sys.modules[name])
    return file.getvalue(), pickler.modules & sys.modules.keys()


def _is_importable(module: str) -> bool:
    """By a worker, which has the same path."""
    if module == "__main__":  # whose variables the part under its guard may have changed
        return False
    files = module_files(module)
    return not any(map(is_local, files)) or any(spec.name == module for spec in locate(module))


def _label(function: str | Function) -> str:
    if isinstance(function, functools.partial):
        given = (f"{name}={value!r:.20}" for name, value in function.keywords.items())
        return f"{_label(function.func)}({', '.join(given)})"
    if dataclasses.is_dataclass(function) and len(repr(function)) <= 40:
        return repr(function)
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


def names_for(role: str, given: Sequence[Any] | Mapping[str, Any]) -> list[str]:
    """A checked name for each estimator or detector. The keys of a mapping are labels."""
    names: list[str] = []
    labelled = given.items() if isinstance(given, Mapping) else [(None, each) for each in given]
    for label, each in labelled:
        each = ORACLE if each is True else each
        found = find_function(role, each, ROLES[role])
        if isinstance(each, str) and (not label or label == found):
            names.append(each)
            continue
        stem = str(label or _label(found))
        numbered = [stem, *(f"{stem} {number}" for number in range(2, len(names) + 3))]
        free = next(name for name in numbered if name not in (*names, *ROLES[role]))
        names.append(Packed.of(free, found) if label else _name_of(found, free))
    return names


def _name_of(function: str | Function, label: str) -> str:
    """As "MODULE:NAME" if that means the same to a worker, and otherwise packed."""
    module, name = getattr(function, "__module__", ""), getattr(function, "__qualname__", "")
    at_the_top = getattr(sys.modules.get(module), name, None) is function
    if at_the_top and _is_importable(module):
        return f"{module}:{name}"
    try:
        return Packed.of(label, function)
    except ValueError:
        if at_the_top and module_files(module):  # a worker runs the script again
            return f"{module}:{name}"
        raise


def _function(role: str, name: str | Function) -> str | Function:
    if isinstance(name, Packed):  # anew for each trial, so that none sees another's state
        return pickle.loads(name.pickled)
    found = find_function(role, name, ROLES[role])
    # A reset takes the place of the copy, which a large model would make slow.
    if isinstance(name, str) and not hasattr(found, "reset"):
        with suppress(TypeError):  # it holds a handle, as of a model's session
            return copy.deepcopy(found)
    return found


def _takes(function: Function, parameter: str) -> bool:
    arguments = inspect.signature(function).parameters
    return parameter in arguments or any(a.kind is a.VAR_KEYWORD for a in arguments.values())


def has_parameter(role: str, name: str, parameter: str) -> bool:
    """As an argument of a function or of a class, or as an attribute of an object."""
    function = _function(role, name)
    function = WienerFilter if function == "lmmse" else function
    return callable(function) and (_takes(function, parameter) or hasattr(function, parameter))


def chosen(role: str, setting: Mapping[str, Any]) -> str | Function:
    """The estimator or detector of a setting, with the parameters that it gives as "ROLE.NAME"."""
    function = _function(role, setting.get(role, "default"))
    given = {
        name.removeprefix(f"{role}."): value
        for name, value in setting.items()
        if name.startswith(f"{role}.")
    }
    if not given:
        return function
    function = WienerFilter if function == "lmmse" else function
    if isinstance(function, str):
        raise ValueError(f"{role}={function!r} has no parameters")
    arguments = {name: value for name, value in given.items() if _takes(function, name)}
    attributes = {name: value for name, value in given.items() if name not in arguments}
    if isinstance(function, type):
        function, arguments = instance_of(role, functools.partial(function, **arguments)), {}
    if attributes:
        function = _changed(function, attributes)
    return functools.partial(function, **arguments) if arguments else function


def _changed(function: Any, attributes: Mapping[str, Any]) -> Function:
    if dataclasses.is_dataclass(type(function)):
        return dataclasses.replace(function, **attributes)
    function = copy.copy(function)
    for name, value in attributes.items():
        setattr(function, name, value)
    return function
