# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import mimo

from scenarios import db, gaussian

TONES = [tone for tone in range(-26, 27) if abs(tone) not in (0, 7, 21)]


@pytest.mark.parametrize(
    ("method", "limit_db"), [("default", -35), ("published", -22), ("ica", -18)]
)
@pytest.mark.parametrize(
    ("tx", "rx", "constellation"),
    [(2, 2, "bpsk"), (2, 8, "qpsk"), (4, 6, "16qam"), (2, 3, "64qam")],
)
def test_streams_are_separated(rng, tx, rx, constellation, method, limit_db):
    leaks = []
    for _ in range(7):
        channel = gaussian(rng, rx, tx)
        symbols = mimo.modulate(
            rng.integers(0, 2, (tx, 400, mimo.coding.bits_per_symbol(constellation))), constellation
        )
        result = mimo.blind.separate(
            channel @ symbols + 0.04 * gaussian(rng, rx, 400), tx, constellation, method=method
        )
        leaks.append(mimo.blind.interference(result.channel, channel))
    assert db(np.median(leaks)) < limit_db
    assert (np.abs(result.symbols @ symbols.conj().T).max(axis=1) / 400 > 0.85).all()


def test_interference_ignores_order_phase_and_scale(rng):
    channel = gaussian(rng, 3, 2)
    assert mimo.blind.interference(channel[:, ::-1] * [2j, -1], channel) == pytest.approx(
        0, abs=1e-12
    )
    assert mimo.blind.interference(np.eye(2), [[1, 0.1], [0.1, 1]]) == pytest.approx(0.01)


@pytest.mark.parametrize(("name", "start", "count"), [("qpsk", 73, 46), ("16qam_a", 76, 44)])
def test_over_the_air_captures_are_separated_tone_by_tone(data, figure, name, start, count):
    samples = np.load(data / "iq" / f"renew_8x2_{name}.npz")["iq"]

    def spectrum(first):
        return np.fft.fft(samples[:, start + first - 4 :][:, :64])

    training = np.stack(
        [spectrum(160 * tx + 32) + spectrum(160 * tx + 96) for tx in range(2)], axis=-1
    )
    received = np.stack([spectrum(336 + 80 * symbol) for symbol in range(count)], axis=-1)
    found = [
        mimo.blind.separate(received[:, tone], 2, name.removesuffix("_a")).channel for tone in TONES
    ]
    median = db(
        np.median(
            [
                mimo.blind.interference(each, training[:, tone])
                for each, tone in zip(found, TONES, strict=True)
            ]
        )
    )
    figure(f"separate, renew_8x2_{name}: median interference {median:.1f} dB")
    assert median < (-27.5 if "qpsk" in name else -20.6)


def test_silence_gives_zeros_and_too_few_antennas_are_refused():
    assert not mimo.blind.separate(np.zeros((2, 50))).channel.any()
    assert np.isfinite(mimo.blind.separate(np.ones((2, 50))).symbols).all()
    with pytest.raises(ValueError, match="less than tx"):
        mimo.blind.separate(np.ones((1, 50)))
