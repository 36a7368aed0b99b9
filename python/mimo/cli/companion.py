# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo companion: GNU Radio Companion with this install's blocks."""

import argparse
import os
import shutil
import sys
from pathlib import Path
from typing import Any


def add_command(commands: Any) -> None:
    parser = commands.add_parser("companion", help="open GNU Radio Companion with the MIMO blocks")
    parser.add_argument("flowgraphs", nargs="*", metavar="FLOWGRAPH")
    parser.add_argument(
        "--compile", metavar="DIR", help="compile the flowgraphs into this folder instead"
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    # Companion searches neither a virtual environment nor a prefix of the user's own.
    package = Path(__file__).resolve().parents[1]
    folders = (prefix / "share/gnuradio/grc/blocks" for prefix in package.parents)
    blocks = next(
        (folder for folder in folders if (folder / "mimo_receiver.block.yml").exists()), None
    )
    program = shutil.which("grcc" if options.compile else "gnuradio-companion")
    if blocks is None or program is None:
        raise ValueError("GNU Radio Companion or the MIMO block definitions are not installed")
    for name, folder in (("GRC_BLOCKS_PATH", blocks), ("PYTHONPATH", package.parents[1])):
        os.environ[name] = os.pathsep.join(filter(None, [str(folder), os.environ.get(name)]))
    extra = ["-o", options.compile] if options.compile else []
    os.execv(sys.executable, [sys.executable, program, *extra, *options.flowgraphs])
