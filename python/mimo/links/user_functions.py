# SPDX-License-Identifier: GPL-3.0-or-later
"""What the functions that a user gives a receiver have in common."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .._user_code import UserCode, load


class Checked:
    """Stands between the C++ and a user's function. `error` keeps the first exception of either."""

    error: BaseException | None = None

    @contextmanager
    def keeping_errors(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self.error = self.error or error
            raise


def code_of(role: str, name: str) -> UserCode:
    """What "FILE.py:NAME" or "MODULE:NAME" is defined in, as it is now. `role` is its argument."""
    try:
        return load(name.rpartition(":")[0])
    except Exception as error:
        raise ValueError(
            f"{role}={name!r} cannot be loaded: {type(error).__name__}: {error}"
        ) from error


def find_function(role: str, given: object, own: Sequence[str]) -> str | Callable[..., Any]:
    """One of the receiver's `own` names, or the function or class that is `given` or named."""
    if callable(given):
        return given
    if not isinstance(given, str) or not (given in own or ":" in given):
        raise ValueError(
            f"{role}={given!r} must be a function, FILE.py:NAME, MODULE:NAME or one of "
            + ", ".join(own)
        )
    if given in own:
        return given
    source, _, attribute = given.rpartition(":")
    function = vars(code_of(role, given).module).get(attribute)
    if not callable(function):
        raise ValueError(f"{role}={given!r}: {source} defines no function {attribute!r}")
    return function


def instance_of(role: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """A class gives each receiver an object of its own."""
    made = getattr(function, "func", function)  # of a partial
    if not isinstance(made, type):
        return function
    try:
        return function()
    except TypeError as error:
        raise ValueError(f"{role}={made.__name__} cannot be made: {error}") from error
