# SPDX-License-Identifier: GPL-3.0-or-later
import os
import signal
from pathlib import Path

# The arrays are small and the tests run in parallel, so BLAS threads only get in the way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytest
from gnuradio import mimo
from hypothesis import settings

# A run in the background ignores SIGINT, and so would the commands that tests interrupt.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture(scope="session")
def data():
    """The folder of measured channels, recordings and pictures."""
    if not os.environ.get("GR_MIMO_DATA"):
        pytest.skip("GR_MIMO_DATA is not set")
    return Path(os.environ["GR_MIMO_DATA"])


@pytest.fixture(params=mimo.vector_targets())
def vector_target(request):
    """Runs a test once on each instruction set that this machine has."""
    mimo.use_vector_target(request.param)
    yield request.param
    mimo.use_vector_target(mimo.vector_targets()[0])


@pytest.fixture
def figure(request):
    """Records a measurement for the end of the report. docs/results.md quotes these."""
    return lambda text: request.node.user_properties.append(("figure", text))


def pytest_terminal_summary(terminalreporter):
    reports = terminalreporter.getreports("passed") + terminalreporter.getreports("failed")
    figures = sorted(
        text for report in reports for key, text in report.user_properties if key == "figure"
    )
    if figures:
        terminalreporter.section("measured figures")
        for text in figures:
            terminalreporter.line(text)
