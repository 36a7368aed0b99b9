# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo companion: GNU Radio Companion with this install's blocks."""

import argparse
from typing import Any

from ..companion.launch import launch


def add_command(commands: Any) -> None:
    parser = commands.add_parser("companion", help="open GNU Radio Companion with the MIMO blocks")
    parser.add_argument("flowgraphs", nargs="*", metavar="FLOWGRAPH")
    parser.add_argument(
        "--compile", metavar="DIR", help="compile the flowgraphs into this folder instead"
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    if options.compile:
        launch("grcc", ["-o", options.compile, *options.flowgraphs])
    launch("gnuradio-companion", options.flowgraphs)
