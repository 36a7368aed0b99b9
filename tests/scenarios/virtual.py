# SPDX-License-Identifier: GPL-3.0-or-later
"""Running programs on the virtual radio.

UHD and SoapySDR broadcast when they look for devices, so each program that opens one gets a new
network namespace, which has no way out.
"""

import functools
import inspect
import os
import signal
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import pytest
from gnuradio import mimo

from .companion import ROOT, run

COMMAND = Path(sys.prefix) / "bin/gr_mimo"


@functools.cache
def _unshare():
    for words in (["unshare", "-n"], ["unshare", "-rn"]):
        if (
            subprocess.run(" ".join([*words, "true"]), shell=True, capture_output=True).returncode
            == 0
        ):
            return words
    return None


def isolated(*words):
    """The command that runs `words` in a namespace of its own."""
    if mimo.radio.virtual_radio_folder() is None:
        pytest.skip("the virtual radio was not built")
    if _unshare() is None:
        pytest.skip("no network namespace can be made here")
    return [*_unshare(), *map(str, words)]


def new_air(driver="soapy"):
    """Device arguments for an air of its own, with buffers that ride out a busy machine."""
    bridge = "type=soapy," * (driver == "uhd")
    return f"{bridge}driver=mimo,air=test-{uuid.uuid4().hex},tx_buffer=2,rx_buffer=2"


def in_namespace(test):
    """Runs a test's body in an isolated process. It may take plain parameters, but no fixtures."""

    @functools.wraps(test)
    def outer(**parameters):
        program = (
            f"import runpy, sys; sys.path.insert(0, {str(ROOT / 'tests')!r}); "
            f"runpy.run_path({inspect.getfile(test)!r})[{test.__name__!r}].__wrapped__(**{parameters!r})"
        )
        result = run(isolated(sys.executable, "-c", program), ROOT)
        assert result.returncode == 0, result.stdout + result.stderr

    return outer


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


@contextmanager
def background(command, folder):
    """A process that takes Ctrl-C as in a terminal. Its `log()` is what it has printed so far."""
    path = folder / f"{uuid.uuid4().hex}.log"
    with path.open("w") as file:
        process = subprocess.Popen(
            list(map(str, command)),
            cwd=folder,
            env=os.environ | {"PYTHONUNBUFFERED": "1"},
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=file,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    process.log = path.read_text
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def has_stream_open(process):
    """A stream holds its air's folder open. The process must be alive."""
    assert process.poll() is None, process.log()
    return "MHz at" in process.log() and any(
        "gr-mimo-" in _target(link) for link in Path(f"/proc/{process.pid}/fd").iterdir()
    )


def _target(link):
    try:
        return os.readlink(link)
    except FileNotFoundError:
        return ""
