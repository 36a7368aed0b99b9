# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import mimo
from gnuradio.mimo.channel import Interferer

from scenarios import db, power

SILENCE = np.zeros((2, 1 << 15))


def heard(*interferers, **changes):
    return mimo.emulate(
        mimo.Channel(signal_power=0.5, interferers=interferers, seed=1, **changes), SILENCE
    )


@pytest.mark.parametrize("bandwidth", [0, 0.05, 1])
def test_an_interferer_has_its_power_its_band_and_one_direction(bandwidth):
    samples = heard(Interferer(10, frequency=0.25, bandwidth=bandwidth))
    assert db(power(samples)) == pytest.approx(10, abs=0.3)
    assert np.linalg.cond(samples) > 1e4
    spectrum = np.abs(np.fft.fft(samples[0])) ** 2
    distance = np.abs((np.fft.fftfreq(len(spectrum)) + 0.25) % 1 - 0.5)
    assert spectrum[distance <= 0.6 * bandwidth + 1e-9].sum() > 0.99 * spectrum.sum()


def test_an_interferer_sends_one_burst_in_each_interval():
    active = heard(Interferer(duration=100, interval=2048))[0].reshape(-1, 2048) != 0
    assert (active.sum(axis=1) == 100).all()
    assert len(set(active.argmax(axis=1))) > 10


def test_gain_steps_scale_signal_and_noise_from_their_samples_on():
    ratio = heard(snr_db=0, gain_steps=[(300, 2), (100, -6)]) / heard(snr_db=0)
    np.testing.assert_allclose(
        db(np.abs(ratio[0, [99, 100, 299, 300]]) ** 2), [0, -6, -6, -4], atol=1e-4
    )


@pytest.mark.parametrize("profile", ["tdl-d", "tdl-e"])
def test_a_line_of_sight_has_seven_tenths_of_the_doppler_shift(profile):
    channel = mimo.Channel(tx=1, rx=1, profile=profile, doppler=1e-3, seed=1)
    spectrum = np.abs(np.fft.fft(mimo.emulate(channel, np.ones((1, 100_000)))[0]))
    assert spectrum.argmax() == 70


@pytest.mark.parametrize(
    "settings", [{"frequency": 2}, {"bandwidth": 2}, {"interval": 5}, {"power_db": "loud"}]
)
def test_a_bad_interferer_is_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        Interferer(**settings)
