# SPDX-License-Identifier: GPL-3.0-or-later
"""Compiling and running flowgraphs as GNU Radio Companion does."""

import functools
import inspect
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

from gnuradio import gr

ROOT = Path(__file__).parents[2]
BLOCKS = Path(sys.prefix) / "share/gnuradio/grc/blocks"


def run(command, folder, seconds=300):
    environment = os.environ | {"GRC_BLOCKS_PATH": str(BLOCKS), "QT_QPA_PLATFORM": "offscreen"}
    command = [str(part) for part in command]
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=seconds
    )


def grcc(flowgraph, folder):
    """It takes a list of them too."""
    files = flowgraph if isinstance(flowgraph, list) else [flowgraph]
    return run([sys.executable, shutil.which("grcc"), "-o", folder, *files], folder)


def run_flowgraph(flowgraph, folder, *arguments):
    compiled = grcc(flowgraph, folder)
    assert compiled.returncode == 0, compiled.stdout + compiled.stderr
    result = run([sys.executable, folder / f"{flowgraph.stem}.py", *arguments], folder)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@functools.cache
def _platform():
    from gnuradio.grc.core.platform import Platform

    platform = Platform(version=gr.version(), prefs=gr.prefs())
    with mock.patch.dict(os.environ, GRC_BLOCKS_PATH=str(BLOCKS)):
        platform.build_library()
    return platform


def open_flowgraph(path):
    """The flowgraph as Companion's editor holds it."""
    return edit(_platform().make_flow_graph(str(path)))


def edit(graph, block=None, **values):
    """Type `values` into a block's parameters, and let the editor check the flowgraph again."""
    for key, value in values.items():
        graph.get_block(block).params[key].set_value(value)
    graph.rewrite()
    graph.validate()
    return graph


def save(graph, path):
    _platform().save_flow_graph(str(path), graph)
    return path


def generate(path, folder):
    """What `grcc` does, without a new process."""
    graph = open_flowgraph(path)
    assert graph.is_valid(), graph.get_error_messages()
    _platform().Generator(graph, str(folder)).write()


def run_with_qt(function, folder, *arguments, wrap=lambda *words: words):
    """Call a test module's `function` in a new process in `folder`. Returns its standard error."""
    program = (
        f"import runpy, sys; sys.path.append({str(ROOT / 'tests')!r}); "
        "from PyQt5.QtWidgets import QApplication; application = QApplication([]); "
        f"runpy.run_path({inspect.getfile(function)!r})[{function.__name__!r}](*{arguments!r})"
    )
    result = run(wrap(sys.executable, "-X", "faulthandler", "-c", program), folder)
    assert result.returncode == 0, result.stderr
    assert "Traceback" not in result.stderr, result.stderr
    return result.stderr


def show_until(condition):
    """Let Qt handle its events until `condition` holds."""
    from PyQt5.QtWidgets import QApplication

    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        QApplication.processEvents()
        time.sleep(0.01)
