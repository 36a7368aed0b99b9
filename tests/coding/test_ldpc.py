# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.mimo.coding import LdpcCode

from reference.ldpc import ldpc_encode


def llrs_at(rng, code, bits, ebn0_db):
    noise = code.coded_bits / (2 * code.bits * 10 ** (ebn0_db / 10))
    sent = 2.0 * code.encode(bits) - 1
    return 2 * (sent + np.sqrt(noise) * rng.standard_normal(sent.shape)) / noise


@pytest.mark.parametrize(
    ("size", "rate"),
    [
        (8448, "1/2"),
        (8448, "5/6"),
        (4001, "2/3"),
        (3000, "1/2"),
        (1000, "3/4"),
        (600, "1/2"),
        (300, "5/6"),
        (40, "1/8"),
    ],
)
def test_the_encoder_agrees_with_py3gpp(rng, size, rate):
    code, bits = LdpcCode(size, rate), rng.integers(0, 2, size)
    np.testing.assert_array_equal(code.encode(bits), ldpc_encode(bits, code.coded_bits))


@pytest.mark.parametrize(("rate", "ebn0_db"), [("1/2", 1.0), ("5/6", 3.0)])
def test_one_block_in_a_hundred_is_lost_at_most(rng, figure, rate, ebn0_db):
    code, bits = LdpcCode(8448, rate), rng.integers(0, 2, (400, 8448))
    result = code.decode(llrs_at(rng, code, bits, ebn0_db))
    wrong = (result.bits != bits).any(axis=1)
    figure(f"ldpc, rate {rate}, {ebn0_db} dB: {wrong.sum()} of 400 lost")
    assert wrong.sum() <= 4
    assert not (wrong & result.ok).any()


def test_the_extrinsic_llrs_correct_the_coded_bits(rng, vector_target):
    code, bits = LdpcCode(1000), rng.integers(0, 2, (5, 1000))
    llrs = llrs_at(rng, code, bits, 3)
    result = code.decode(llrs)
    assert result.ok.all()
    assert np.mean((llrs > 0) != code.encode(bits)) > 0.05
    assert np.mean((llrs + result.extrinsic > 0) != code.encode(bits)) < 0.002


def test_noise_and_nan_decode_to_nothing(rng):
    code = LdpcCode(1000)
    assert not code.decode(rng.standard_normal(2000)).ok
    assert not code.decode(np.full(2000, np.nan)).ok


@pytest.mark.parametrize("settings", [{"bits": 7}, {"bits": 9000}, {"rate": "1"}, {"rate": "half"}])
def test_bad_settings_are_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        LdpcCode(**settings)
