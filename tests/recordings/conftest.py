# SPDX-License-Identifier: GPL-3.0-or-later
import pytest

from scenarios.recordings import hear


@pytest.fixture
def samples(tmp_path, monkeypatch):
    """A default OFDM link's samples [time, antenna], with an empty folder to work in."""
    monkeypatch.chdir(tmp_path)
    return hear()
