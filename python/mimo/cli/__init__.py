# SPDX-License-Identifier: GPL-3.0-or-later
"""The gr_mimo command."""

import argparse
import re
import sys
from collections.abc import Sequence

from .. import __version__
from . import channel, companion, demo, loopback, reproduce, rx, sweep, tx

_NEGATIVE_NUMBER = re.compile(r"-(\d+\.?\d*|\.\d+)[eE][-+]?\d+")


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 on success, 1 if data were lost, and 2 for bad input."""
    parser = argparse.ArgumentParser(
        prog="gr_mimo", description="Multi-antenna links for GNU Radio."
    )
    parser.add_argument("--version", action="version", version=f"gr-mimo {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True)
    for command in (loopback, tx, channel, rx, demo, companion, reproduce, sweep):
        command.add_command(commands)
    # argparse takes -1e-3 for an option, unless it holds a space.
    words = [
        f" {word}" if _NEGATIVE_NUMBER.fullmatch(word) else word
        for word in (sys.argv[1:] if arguments is None else arguments)
    ]
    if words and words[0] in commands.choices:
        # Options may then stand between the files.
        options = commands.choices[words[0]].parse_intermixed_args(
            words[1:], argparse.Namespace(command=words[0])
        )
    else:
        options = parser.parse_args(words)
    try:
        return int(options.run(options))
    except ValueError as error:
        reason = str(error)
    except OSError as error:
        reason = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except KeyboardInterrupt:
        return 130
    print(f"gr_mimo {options.command}: {reason}", file=sys.stderr)
    return 2
