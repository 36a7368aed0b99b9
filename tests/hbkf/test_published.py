# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio import mimo

from reference.hbkf import DenseHbkf
from scenarios.tracking import PILOTS, RHO, codeword_block, fading_taps, responses, sparse_profile


@pytest.mark.parametrize("initialisation", ["paper", "conventional"])
@pytest.mark.parametrize(("rx", "tx", "taps"), [(2, 2, 32), (1, 4, 16), (3, 1, 16)])
def test_p_hbkf_agrees_with_the_dense_equations(rng, initialisation, rx, tx, taps):
    noise = 0.1
    dense = DenseHbkf(taps, rx, tx, RHO, noise, initialisation == "conventional")
    tracker = mimo.hbkf.Tracker(
        64, taps, PILOTS, RHO, noise / tx, method="published", initialisation=initialisation
    )
    for response in responses(fading_taps(rng, 4, rx=rx, tx=tx)):
        received, known, _, _ = codeword_block(rng, response, noise)
        received, pilots = received[0, PILOTS], known[0, PILOTS]
        dense.pilot_update(received, pilots, PILOTS)
        sent = mimo.coding.space_time_encode(pilots, tx)
        estimate = tracker.update(np.einsum("ksr,kst->krt", received, sent.conj()) / tx)
        np.testing.assert_allclose(estimate.response, dense.response(), atol=2e-5)
        np.testing.assert_allclose(estimate.variance, dense.variance()[0, 0], rtol=1e-4)
        np.testing.assert_allclose(estimate.profile, dense.gamma, rtol=1e-3, atol=1e-7)


@pytest.mark.parametrize(
    ("initialisation", "tx", "constellation"),
    [("paper", 2, "qpsk"), ("conventional", 2, "16qam"), ("paper", 4, "16qam")],
)
def test_d_hbkf_agrees_with_the_dense_equations(rng, initialisation, tx, constellation):
    noise, rx, iterations = 0.6, 4 // tx, 6
    labels = list(itertools.product([0, 1], repeat=mimo.coding.bits_per_symbol(constellation)))
    dense = DenseHbkf(
        16, rx, tx, RHO, noise, initialisation == "conventional", iterations=iterations
    )
    settings = mimo.hbkf.Tracker(
        64,
        16,
        range(64),
        RHO,
        noise,
        method="published",
        initialisation=initialisation,
        max_iterations=iterations,
    )
    tracker = mimo.hbkf.DataAidedTracker(settings, tx, constellation)
    wrong = 0
    for response in responses(fading_taps(rng, 3, sparse_profile()[:16], rx=rx, tx=tx)):
        received, known, symbols, _ = codeword_block(
            rng, response, noise, constellation, codewords=2
        )
        decided = dense.data_update(received, known, PILOTS, mimo.modulate(labels, constellation))
        result = tracker.update(received, known)
        np.testing.assert_allclose(result.response, dense.response(), atol=2e-5)
        np.testing.assert_allclose(result.symbols, decided, atol=1e-6)
        wrong += np.sum(np.abs(decided - symbols) > 0.1)
    assert wrong > 0, "the comparison should include wrong decisions"
