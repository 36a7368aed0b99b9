# SPDX-License-Identifier: GPL-3.0-or-later
"""A small transfer, for tests that save it again in other ways."""

import json
from pathlib import Path

import numpy as np
from gnuradio import mimo
from gnuradio.mimo.cli import main

PAYLOAD = np.random.default_rng(1).bytes(1200)


def gr_mimo(line):
    return main(line.split())


def hear(link=None):
    """The samples [time, antenna] of three packets. The file that they carry is saved as "in"."""
    Path("in").write_bytes(PAYLOAD)
    link = link or mimo.OfdmLink()
    sent = np.pad(mimo.transmit(link, mimo.transfer.Splitter("in")), ((0, 0), (300, 300)))
    channel = mimo.Channel(
        tx=link.tx, rx=link.rx, snr_db=30, signal_power=link.amplitude**2, seed=1
    )
    samples = np.ascontiguousarray(mimo.emulate(channel, sent).T)
    return samples * np.float32(0.9 / np.abs(samples).max())


def arrived():
    return Path("out").read_bytes() == PAYLOAD


def read(names, **options):
    """A recording's samples, as [time, antenna]."""
    return np.hstack(list(mimo.recording.open_recording(names, **options).pieces(1000))).T


def save_sigmf(name, samples, captures=({"core:sample_start": 0},), **settings):
    """`settings` are global keys of the core namespace."""
    samples.astype("<c8").tofile(f"{name}.sigmf-data")
    settings = {
        "datatype": "cf32_le",
        "version": "1.2.0",
        "num_channels": samples.shape[1],
    } | settings
    described = {f"core:{key}": value for key, value in settings.items()}
    text = json.dumps({"global": described, "captures": list(captures), "annotations": []})
    Path(f"{name}.sigmf-meta").write_text(text)
