# SPDX-License-Identifier: GPL-3.0-or-later
"""Two principles that hold wherever there is SNR to spare, over the whole range of each link."""

from dataclasses import replace

import numpy as np
from gnuradio import mimo
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios import gaussian
from scenarios.air import Air
from scenarios.radio import delivered

SNR_DB = 38
BURSTS = 3
CONSTELLATIONS = ["bpsk", "qpsk", "16qam", "64qam", "256qam"]
RATES = ["1/2", "2/3", "3/4", "5/6"]
EXAMPLES = settings(
    max_examples=60,
)


@st.composite
def ofdm_links(draw, formats=(1, 2, 3)):
    size, rx = draw(st.sampled_from([64, 64, 128, 256, 1024])), draw(st.integers(1, 7))
    shape = {"rx": rx, "fft_size": size, "cyclic_prefix": size // draw(st.sampled_from([2, 4, 8]))}
    if (version := draw(st.sampled_from(formats))) == 1:
        points = draw(st.sampled_from(CONSTELLATIONS[:4]))
        return mimo.OfdmLink(draw(st.sampled_from([1, 2, 4])), constellation=points, **shape)
    tx = draw(st.integers(1, 4))
    return mimo.OfdmLink(
        tx,
        code="ldpc",
        streams=draw(st.integers(1, min(tx, rx))),
        constellation=draw(st.sampled_from(CONSTELLATIONS)),
        code_rate=draw(st.sampled_from(RATES)),
        training_interval=draw(st.integers(2, 32)) if version == 3 else None,
        **shape,
    )


@st.composite
def carrier_links(draw):
    tx = draw(st.integers(1, 4))
    shape = {
        "tx": tx,
        "rx": draw(st.integers(tx, 7)),
        "samples_per_symbol": draw(st.integers(2, 4)),
    }
    if draw(st.booleans()):
        return mimo.ImageLink(**shape)
    return mimo.BlindLink(constellation=draw(st.sampled_from(CONSTELLATIONS[:4])), **shape)


def time_of(y):
    return np.arange(len(y))


JUNK = {
    "the signal": lambda y, rng: y,
    "zeros": lambda y, rng: 0 * y,
    "nan": lambda y, rng: np.nan * y,
    "dc": lambda y, rng: 0 * y + 1,
    "noise": lambda y, rng: gaussian(rng, len(y)),
    "noise in bursts": lambda y, rng: y + 30 * gaussian(rng, len(y)) * (time_of(y) % 900 < 200),
    "a tone": lambda y, rng: y + 10 * np.exp(0.9j * time_of(y)),
    "mirrored": lambda y, rng: y.conj(),
    "late": lambda y, rng: np.roll(y, rng.integers(1, 900)),
    "clipped": lambda y, rng: np.sign(y.real) + 1j * np.sign(y.imag),
    "another carrier": lambda y, rng: y * np.exp(0.02j * time_of(y)),
    "a gain that jumps": lambda y, rng: y * gaussian(rng, len(y)).repeat(500)[: len(y)],
    "only I": lambda y, rng: y.real + 0j,
}


@EXAMPLES
@given(
    ofdm_links() | carrier_links(),
    st.sampled_from(list(JUNK)),
    st.sampled_from([-30, 0, 0, 30]),
    st.integers(0, 7),
)
def test_another_antenna_never_makes_things_worse(link, junk, gain_db, place):
    air = Air(replace(link, rx=link.rx + 1), SNR_DB, bursts=BURSTS)
    air.turn(0.004)
    place %= link.rx + 1
    air.change_antenna(place, lambda y: 10 ** (gain_db / 20) * JUNK[junk](y, air.rng))
    without = delivered(mimo.receive(link, np.delete(air.samples(), place, axis=0)))
    assert set(delivered(air.frames())) >= set(without)


FAULTS = {
    "none": lambda air: None,
    "step": lambda air: air.step(-6, 1200, 30),
    "ripple": lambda air: air.wobble(0.14 * np.sin(air.time / 83)),
    "settling": lambda air: air.turn(1e-3 * np.exp(-np.maximum(air.time, 0) / 300)),
    "tone": lambda air: air.add_tone(10, 0.113),
    "neighbour": lambda air: air.add_noise(0, 0.1, 0.12),
    "late": lambda air: air.delay(0, 100),
}


@EXAMPLES
@given(ofdm_links([2, 3]), st.sampled_from(list(FAULTS)), st.data())
def test_a_slower_mode_never_fails_where_a_faster_one_arrives(fast, fault, data):
    def up_to(choices, own):
        return data.draw(st.sampled_from(choices[: choices.index(own) + 1]))

    def arrived(link):
        air = Air(link, SNR_DB, bursts=BURSTS, size=1500)
        FAULTS[fault](air)
        return len(delivered(air.frames()))

    slow = replace(
        fast,
        streams=data.draw(st.integers(1, fast.streams)),
        constellation=up_to(CONSTELLATIONS, fast.constellation),
        code_rate=up_to(RATES, fast.code_rate),
    )
    assert arrived(fast) < BURSTS or arrived(slow) == BURSTS
