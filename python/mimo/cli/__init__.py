# SPDX-License-Identifier: GPL-3.0-or-later
"""The gr_mimo command."""

import argparse
import re
import sys
from collections.abc import Sequence
from contextlib import suppress

from .. import __version__, _interrupts
from . import (
    channel,
    companion,
    demo,
    loopback,
    measure,
    plot,
    reproduce,
    rx,
    soapy_path,
    sweep,
    tunnel,
    tx,
)
from .help import add_help
from .quantities import with_units

_COMMANDS = (
    loopback,
    tx,
    channel,
    rx,
    measure,
    plot,
    tunnel,
    demo,
    companion,
    soapy_path,
    reproduce,
    sweep,
)
_NEGATIVE_NUMBER = re.compile(
    r"-(\d+\.?\d*|\.\d+)([eE][-+]?\d+|,[-+.,\d]+|[kKmMgG]?[hH][zZ]|[kKmMgG])"
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 on success, 1 if data were lost, 2 for bad input, and 130 after Ctrl-C."""
    options = _parse(arguments)
    _interrupts.leave_quietly("interrupted as it ended")
    with _interrupts.Interrupts(raising=True) as interrupts:
        try:
            status, reason = _run(options)
        except KeyboardInterrupt as interrupt:
            status, reason = (
                _interrupts.STATUS,
                f"interrupted: {str(interrupt) or _unfinished(options)}",
            )
        except Exception:
            # Some libraries turn a KeyboardInterrupt into an error of their own, or swallow it.
            if not interrupts.happened:
                raise
            status = 1
        if interrupts.happened and status != _interrupts.STATUS:
            status, reason = _interrupts.STATUS, f"interrupted: {_unfinished(options)}"
        if reason:
            print(f"gr_mimo {options.command}: {reason}", file=sys.stderr)
        with suppress(OSError):  # a closed pipe
            sys.stdout.flush()
    return status


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="gr_mimo",
        description="Multi-antenna links for GNU Radio.",
        epilog="Start with gr_mimo demo. gr_mimo COMMAND --help shows an example of each.",
    )
    parser.add_argument("--help-all", action="help", help=argparse.SUPPRESS)
    parser.add_argument("--version", action="version", version=f"gr-mimo {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True)
    for command in _COMMANDS:
        command.add_command(commands)
    for name, own in commands.choices.items():
        add_help(name, own)
    # argparse takes -1e-3 for an option, unless it holds a space.
    words = [
        f" {word}" if _NEGATIVE_NUMBER.fullmatch(word) else word
        for word in (sys.argv[1:] if arguments is None else arguments)
    ]
    if words and words[0] in commands.choices:
        # Options may then stand between the files.
        return commands.choices[words[0]].parse_intermixed_args(
            words[1:], argparse.Namespace(command=words[0])
        )
    return parser.parse_args(words)


def _run(options: argparse.Namespace) -> tuple[int, str]:
    try:
        return int(options.run(options)), ""
    except ValueError as error:
        return 2, with_units(str(error))
    except MemoryError as error:
        return 2, f"there is not enough memory: {error}"
    except OSError as error:
        return 2, f"{error.filename}: {error.strerror}" if error.filename else str(error)


def _unfinished(options: argparse.Namespace) -> str:
    """What is incomplete, for a command that has not said."""
    if folder := getattr(options, "out", None):
        resumes = ", and the same command resumes them" * hasattr(options, "workers")
        return f"the results in {folder} are incomplete{resumes}"
    output = getattr(options, "output", None) or getattr(options, "recording", None)
    return f"{output} may be incomplete" if output else "it had not finished"
