# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import mimo

from scenarios.radio import delivered, payloads

LINKS = [
    mimo.OfdmLink(),
    mimo.OfdmLink(1, 2, constellation="bpsk", carriers=32),
    mimo.OfdmLink(4, 3, constellation="16qam", fft_size=128, carriers=70, null_dc=False),
    mimo.OfdmLink(constellation="64qam", fft_size=256, pilot_interval=2),
    mimo.OfdmLink(constellation="16qam", method="published", doppler=1e-5),
    mimo.OfdmLink(code="ldpc", streams=2, constellation="16qam", code_rate="2/3"),
    mimo.OfdmLink(4, 4, code="ldpc", streams=3, fft_size=128),
    mimo.BlindLink(),
    mimo.BlindLink(2, 3, constellation="bpsk", samples_per_symbol=3),
]


@pytest.mark.parametrize("link", LINKS, ids=str)
def test_every_vector_target_sends_and_receives_as_the_portable_one_does(rng, vector_target, link):
    sent = payloads(rng, 2, 300)
    profile = "vehicular-a" if isinstance(link, mimo.OfdmLink) else "flat"
    channel = mimo.Channel(
        tx=link.tx,
        rx=link.rx,
        profile=profile,
        doppler=5e-6,
        cfo=-0.04,
        sro_ppm=20,
        snr_db=24,
        seed=4,
    )

    def run():
        samples = mimo.emulate(channel, mimo.transmit(link, sent))
        return samples, mimo.receive(link, samples)

    samples, frames = run()
    mimo.use_vector_target(mimo.vector_targets()[-1])
    expected_samples, expected_frames = run()
    np.testing.assert_allclose(samples, expected_samples, atol=1e-5)
    assert delivered(frames) == sent
    for frame, expected in zip(frames, expected_frames, strict=True):
        assert frame.start == expected.start
        assert frame.cfo == pytest.approx(expected.cfo, abs=1e-7)
        assert frame.snr_db == pytest.approx(expected.snr_db, abs=0.01)
        np.testing.assert_allclose(frame.channel, expected.channel, atol=2e-3)
