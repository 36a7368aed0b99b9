# SPDX-License-Identifier: GPL-3.0-or-later
"""Compiling and running flowgraphs as GNU Radio Companion does."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
BLOCKS = Path(sys.prefix) / "share/gnuradio/grc/blocks"


def run(command, folder):
    environment = os.environ | {"GRC_BLOCKS_PATH": str(BLOCKS), "QT_QPA_PLATFORM": "offscreen"}
    command = [str(part) for part in command]
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300
    )


def grcc(flowgraph, folder):
    return run([sys.executable, shutil.which("grcc"), "-o", folder, flowgraph], folder)


def run_flowgraph(flowgraph, folder, *arguments):
    compiled = grcc(flowgraph, folder)
    assert compiled.returncode == 0, compiled.stdout + compiled.stderr
    result = run([sys.executable, folder / f"{flowgraph.stem}.py", *arguments], folder)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout
