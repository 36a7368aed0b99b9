# SPDX-License-Identifier: GPL-3.0-or-later
"""The overhead and the limits that docs/links.md and docs/multiplexed.md state."""

import re
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import mimo
from gnuradio.mimo.experiments.sweep import useful_bytes

from scenarios.companion import ROOT
from scenarios.faults import bursts
from scenarios.radio import payloads_for

LDPC = mimo.OfdmLink(code="ldpc", streams=2, constellation="16qam")


def overhead(link, size):
    """The share of a burst that its payload would not fill, at the rate of a payload symbol."""
    (payload,) = payloads_for(link, np.random.default_rng(1), size - 2 * (link.kind == "image"))
    bits = 8 * useful_bytes(link, payload) / 0.5 / mimo.coding.bits_per_symbol(link.constellation)
    if link.kind == "ofdm":
        needed = bits / link.streams / link.carriers * (link.fft_size + link.cyclic_prefix)
    else:
        needed = bits / link.tx * link.samples_per_symbol
    return 1 - needed / mimo.transmit(link, [payload]).shape[1]


def test_the_manuals_overhead_is_that_of_the_bursts(figure):
    page = (ROOT / "docs/links.md").read_text()
    rows = re.findall(r"^\| `(\w+Link\(.*\))` \|((?: \d+ % \|){4})$", page, re.MULTILINE)
    assert len(rows) == 4
    for name, stated in rows:
        link = eval(f"mimo.{name}")
        found = "".join(
            f" {100 * overhead(link, size):.0f} % |" for size in (100, 500, 1500, 20_000)
        )
        figure(f"overhead, {name}:{found}")
        assert found == stated


def delivered(link, samples):
    return sum(frame.ok for frame in mimo.receive(link, samples))


def wander(radians):
    rng = np.random.default_rng(3)
    return lambda y: y * np.exp(1j * np.cumsum(radians * rng.standard_normal(y.shape[1])))


@pytest.mark.parametrize(
    ("link", "snr_db", "radians"),
    [
        (mimo.OfdmLink(), 25, 0.02),
        (mimo.OfdmLink(constellation="64qam"), 30, 0.03),
        (replace(LDPC, streams=1, constellation="qpsk"), 25, 0.02),
        (LDPC, 25, 0.015),
        (replace(LDPC, constellation="64qam", code_rate="3/4"), 30, 0.008),
        (replace(LDPC, constellation="256qam", code_rate="3/4"), 35, 0.003),
        (mimo.BlindLink(2, 2), 25, 0.02),
    ],
    ids=lambda value: value.summary() if isinstance(value, mimo.Link) else value,
)
def test_the_stated_phase_noise_is_borne(figure, link, snr_db, radians):
    count = delivered(link, bursts(link, snr_db, 40, air=wander(radians)))
    figure(f"phase noise, {link.summary()}: {count} of 40 at {radians} rad")
    assert count >= 38


def with_tones(link, frequencies, power_db, drift=0.0):
    samples, rng = bursts(link, 25, 30, 600), np.random.default_rng(4)
    time = np.arange(samples.shape[1])
    for frequency in frequencies:
        direction = np.exp(2j * np.pi * rng.random((link.rx, 1)))
        tone = np.exp(2j * np.pi * (frequency + drift * time / 2) * time)
        samples += 10 ** (power_db / 20) * direction * tone
    return samples


@pytest.mark.parametrize(
    ("frequencies", "power_db", "drift"),
    [(np.linspace(-0.33, 0.37, 8), 0, 0), ((0.113, 0.114), 10, 0), ((0.113,), 10, 5e-6)],
    ids=["eight", "close", "drifting"],
)
def test_the_stated_tones_are_removed(frequencies, power_db, drift):
    frames = mimo.receive(LDPC, with_tones(LDPC, frequencies, power_db, drift))
    assert sum(frame.ok for frame in frames if (frame.sequence or 0) >= 10) >= 19


@pytest.mark.parametrize(
    ("snr_db", "cfo", "mirrored"), [(0, 0.115, False), (0, 0, True), (-5, 0.055, False)]
)
def test_a_weak_preamble_is_found_within_the_stated_offsets(snr_db, cfo, mirrored):
    link = mimo.OfdmLink(2, 4, code="ldpc", constellation="bpsk")
    samples = bursts(link, snr_db, 20, 50)
    samples = samples * np.exp(2j * np.pi * (cfo - 0.005) * np.arange(samples.shape[1]))
    assert delivered(link, samples.conj() if mirrored else samples) >= 19
