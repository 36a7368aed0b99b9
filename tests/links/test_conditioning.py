# SPDX-License-Identifier: GPL-3.0-or-later
"""The switch that leaves a receiver's samples as they are."""

import numpy as np
import pytest
from gnuradio import mimo

from scenarios.faults import GAP, bursts, tone

LINK = mimo.OfdmLink(code="ldpc", streams=2, constellation="64qam", code_rate="3/4")


def steady_tone():
    return tone(bursts(LINK, 30))


def gain_step():
    return bursts(LINK, 30, chain=lambda y: y * np.where(np.arange(y.shape[1]) > GAP + 1500, 3, 1))


@pytest.mark.parametrize("fault", [steady_tone, gain_step])
def test_a_fault_is_removed_only_with_conditioning(fault):
    on, off = (
        sum(frame.ok for frame in mimo.receive(LINK, fault(), conditioning=each))
        for each in (True, False)
    )
    assert on >= 9
    assert off <= 2


def test_clean_samples_decode_the_same_without_it():
    on, off = (mimo.receive(LINK, bursts(LINK, 30), conditioning=each) for each in (True, False))
    assert [frame.ok for frame in off] == [True] * 10
    for first, second in zip(on, off, strict=True):
        np.testing.assert_array_equal(first.channel, second.channel)
