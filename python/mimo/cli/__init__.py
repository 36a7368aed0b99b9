# SPDX-License-Identifier: GPL-3.0-or-later
"""The gr_mimo command."""

import argparse
import sys
from collections.abc import Sequence

from .. import __version__
from . import demo, loopback


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 on success, 1 if data were lost, and 2 for bad input."""
    parser = argparse.ArgumentParser(
        prog="gr_mimo", description="Multi-antenna links for GNU Radio."
    )
    parser.add_argument("--version", action="version", version=f"gr-mimo {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True)
    for command in (loopback, demo):
        command.add_command(commands)
    options = parser.parse_args(arguments)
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
