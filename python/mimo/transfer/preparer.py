# SPDX-License-Identifier: GPL-3.0-or-later
"""Running slow work in another process.

Pillow holds Python's global lock for up to 100 ms at a time. The image link's transmitter needs
that lock for every packet, so a thread would starve the radio. `multiprocessing` would run the
user's script a second time.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

Result = TypeVar("Result")


class Preparer:
    """A process that starts when it is first needed, and ends with `close` or with its parent."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """`function(*arguments)`, which may raise ValueError or OSError."""
        process = self._process = self._process or subprocess.Popen(
            [
                sys.executable,
                "-c",
                f"import sys; sys.path[:] = {list(map(str, sys.path))!r}; "
                f"import {__name__} as module; module.serve()",
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the parent
        )
        assert process.stdin is not None
        assert process.stdout is not None
        try:
            pickle.dump((function, arguments), process.stdin)
            process.stdin.flush()
            result, error = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.close()
            raise ValueError("the process that prepared it has died") from None
        if error:
            raise error
        return result

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:
                process.kill()


def serve() -> None:
    # Whatever a library prints must not end up among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    os.nice(5)
    with suppress(EOFError, BrokenPipeError), answers:
        while True:
            function, arguments = pickle.load(sys.stdin.buffer)
            answer: tuple[object, Exception | None]
            try:
                answer = function(*arguments), None
            except (ValueError, OSError) as error:
                answer = None, error
            pickle.dump(answer, answers)
            answers.flush()
