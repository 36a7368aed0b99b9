# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings and files through standard input, standard output and named pipes."""

import os
import signal
import subprocess
import threading
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy.io.wavfile
import scipy.signal  # now, so that its import does not count as the resampler's memory
from gnuradio.mimo.hsem.pictures import draw_picture
from gnuradio.mimo.recording import open_recording, tune

from scenarios.recordings import PAYLOAD, arrived, gr_mimo
from scenarios.virtual import COMMAND


def feed(blocks, name="pipe"):
    def write():
        with open(name, "wb", buffering=0) as pipe:
            pipe.writelines(blocks)

    os.mkfifo(name)
    threading.Thread(target=write, daemon=True).start()


def test_commands_chain_through_pipes(samples):
    steps = ("tx - -", "channel - - --channels 2 --snr 30", "rx - - --json")
    line = " | ".join(f"{COMMAND} {step}" for step in steps)
    result = subprocess.run(line, shell=True, input=PAYLOAD, capture_output=True)
    assert (result.returncode, result.stdout) == (0, PAYLOAD), result.stderr
    assert b"standard output: complete" in result.stderr


@pytest.mark.parametrize("name", ["x.cu8", "x.wav", "x.npy", "x.sigmf.gz"])
def test_a_pipe_carries_any_format_in_pieces_of_any_size(samples, name):
    (samples.view(np.float32) * 127 + 128).astype("u1").tofile("x.cu8")
    scipy.io.wavfile.write("x.wav", 1_000_000, samples.view(np.float32))
    np.save("x.npy", samples.T.copy())
    assert gr_mimo("tx in x.sigmf.gz") == 0
    data = Path(name).read_bytes()
    feed(data[first : first + 1001] for first in range(0, len(data), 1001))
    assert gr_mimo("rx pipe out") == 0
    assert arrived()


def test_a_pipe_that_ends_within_a_sample_is_truncated(samples, capsys):
    feed([samples.tobytes()[:-3]])
    assert gr_mimo("rx pipe out") == 1
    assert "truncated" in capsys.readouterr().err
    assert arrived()


def test_a_pipe_whose_writer_failed_replaces_no_recording(samples):
    assert gr_mimo("tx in x") == 0
    before = Path("x.sigmf-data").read_bytes()
    feed([])
    assert gr_mimo("channel pipe x") == 2
    assert Path("x.sigmf-data").read_bytes() == before


def test_the_emulator_treats_a_pipe_like_a_file(samples):
    np.pad(samples, ((200_000, 0), (0, 0))).tofile("x.cf32")
    feed([Path("x.cf32").read_bytes()])
    assert gr_mimo("channel pipe a --channels 2") == gr_mimo("channel x.cf32 b --channels 2") == 0
    piped, stored = (np.fromfile(f"{name}.sigmf-data", np.complex64) for name in "ab")
    np.testing.assert_allclose(piped, stored, atol=1e-5)


def test_pictures_go_to_standard_output(samples, capfdbinary):
    draw_picture(64, 48).save("in.jpg")
    assert gr_mimo("tx --link image in.jpg x") == 0
    capfdbinary.readouterr()
    assert gr_mimo("rx x -") == 0
    assert capfdbinary.readouterr().out == Path("in.jpg").read_bytes()


def test_a_file_leaves_while_the_pipe_is_open_and_ctrl_c_ends_the_wait(samples):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([COMMAND, "rx", "-", "-"], **pipes) as process:
        process.stdin.write(np.pad(samples, ((0, 30_000), (0, 0))).tobytes())
        process.stdin.flush()
        assert process.stdout.read(len(PAYLOAD)) == PAYLOAD
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
        assert process.stdout.read() == b""


def test_a_long_pipe_is_resampled_in_bounded_memory(samples):
    feed(bytes(1 << 20) for _ in range(48))
    recording = open_recording("pipe", "cf32")
    recording.stated_rate = 2e6
    tracemalloc.start()
    try:
        length = sum(piece.shape[1] for piece in tune(recording, 1e6).pieces())
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert length == 48 << 16
    assert peak < 8 << 20
