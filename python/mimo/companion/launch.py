# SPDX-License-Identifier: GPL-3.0-or-later
"""Starting GNU Radio Companion or its compiler with this install's blocks."""

import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn


def launch(name: str, arguments: Sequence[str]) -> NoReturn:
    """Replace this process with GNU Radio's program `name`."""
    # Companion searches neither a virtual environment nor a prefix of the user's own.
    package = Path(__file__).resolve().parents[1]
    folders = (prefix / "share/gnuradio/grc/blocks" for prefix in package.parents)
    blocks = next(
        (folder for folder in folders if (folder / "mimo_receiver.block.yml").exists()), None
    )
    found = (shutil.which(name, path=folder) for folder in os.get_exec_path())
    program = next((each for each in found if each and not _is_launcher(Path(each))), None)
    if blocks is None or program is None:
        raise ValueError("GNU Radio Companion or the MIMO block definitions are not installed")
    for variable, folder in (("GRC_BLOCKS_PATH", blocks), ("PYTHONPATH", package.parents[1])):
        listed = [str(folder), os.environ.get(variable)]
        os.environ[variable] = os.pathsep.join(filter(None, listed))
    os.execv(sys.executable, [sys.executable, program, *arguments])


def _is_launcher(program: Path) -> bool:
    """A virtual environment has scripts with GNU Radio's names, which lead back here."""
    return __name__.encode() in program.read_bytes()
