# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C ends every command with status 130, and with what is incomplete."""

import signal
import time
from pathlib import Path

import pytest
from gnuradio.mimo._progress import progress_bar
from gnuradio.mimo.cli import main

from scenarios.virtual import COMMAND, background, wait_for


def interrupt(folder, words, is_under_way, delay=0.0, times=1):
    with background([COMMAND, *words.split()], folder) as process:
        wait_for(lambda: process.poll() is not None or is_under_way(process))
        time.sleep(delay)
        for _ in range(times):
            process.send_signal(signal.SIGINT)
            time.sleep(0.002)
        assert process.wait() == 130, process.log()
    assert "Traceback" not in process.log()
    return process.log()


@pytest.fixture
def folder(tmp_path, rng):
    (tmp_path / "in").write_bytes(rng.bytes(20_000_000))
    return tmp_path


@pytest.mark.parametrize("trial", range(6))
def test_a_loopback_names_the_missing_packets(folder, trial):
    log = interrupt(
        folder, "loopback in out", lambda _: (folder / "out").exists(), 0.037 * trial, 1 + trial % 2
    )
    assert "interrupted: out: incomplete, with zeros for packets" in log


def test_an_interrupt_during_the_imports_is_quiet_too(folder):
    def is_importing(process):
        return "libgnuradio-runtime" in Path(f"/proc/{process.pid}/maps").read_text()

    assert "interrupted" in interrupt(folder, "loopback in out", is_importing)


@pytest.mark.parametrize("words", ["tx in saved", "channel long.cf32 saved --channels 2"])
def test_an_earlier_recording_is_kept(folder, words):
    with (folder / "long.cf32").open("wb") as file:
        file.truncate(1 << 28)
    (folder / "saved.sigmf-data").write_bytes(b"earlier")
    partial = folder / "saved.sigmf-data.partial"
    log = interrupt(folder, words, lambda _: partial.exists() and partial.stat().st_size)
    assert "interrupted: saved.sigmf-meta was not written" in log
    assert [path.read_bytes() for path in folder.glob("saved*")] == [b"earlier"]


def test_rx_keeps_what_arrived_and_leaves_the_annotations(tmp_path, rng):
    (tmp_path / "in").write_bytes(rng.bytes(10000))
    assert main(["tx", str(tmp_path / "in"), str(tmp_path / "sent")]) == 0
    with (tmp_path / "sent.sigmf-data").open("r+b") as file:
        file.truncate(16 * 30000)
        file.truncate(1 << 36)
    description = (tmp_path / "sent.sigmf-meta").read_bytes()
    log = interrupt(tmp_path, "rx sent out --annotate", lambda _: (tmp_path / "out").exists())
    assert "out: incomplete" in log
    assert (tmp_path / "out").read_bytes()[:485] == (tmp_path / "in").read_bytes()[:485]
    assert (tmp_path / "sent.sigmf-meta").read_bytes() == description


def test_a_sweep_says_how_to_go_on(tmp_path):
    words = "sweep link=ofdm snr_db=30 --trials 1000000 --workers 1 --out results"
    log = interrupt(tmp_path, words, lambda _: (tmp_path / "results/journal.sqlite").exists())
    assert "the results in results are incomplete, and the same command resumes them" in log


def test_a_progress_bar_is_never_left_half_made():
    asked = []

    class Log:
        def isatty(self):
            signal.raise_signal(signal.SIGINT)
            asked.append(True)

    with pytest.raises(KeyboardInterrupt):
        progress_bar(file=Log())
    assert asked
