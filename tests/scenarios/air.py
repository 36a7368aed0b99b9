# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts on the air, and the faults of rooms and radios, all made in NumPy."""

import numpy as np
from gnuradio import mimo

from . import gaussian
from .radio import delivered, payloads_for

GAP = 1536
BURSTS = 20


class Air:
    """Bursts of unit power [burst, rx, time], each through its own well-conditioned channel."""

    def __init__(self, link, snr_db=25, echo=0.0, bursts=BURSTS, size=600, precoder=None):
        self.link, self.rng = link, np.random.default_rng(3)
        self.sent = payloads_for(link, self.rng, *[size] * bursts)
        sent = np.array(np.split(mimo.transmit(link, self.sent, precoder=precoder), bursts, axis=1))
        sent = np.pad(sent, ((0, 0), (0, 0), (GAP, 256 + -sent.shape[2] % 256)))
        self.time = np.arange(sent.shape[2]) - GAP
        self.frequency = np.fft.fftfreq(len(self.time))
        left, _, right = np.linalg.svd(gaussian(self.rng, bursts, link.rx, link.tx), False)
        direct = left * np.linspace(1, 0.5, right.shape[1]) @ right
        paths = [direct / np.sqrt(np.mean(np.abs(direct) ** 2))]
        paths += [np.exp(-k / 2) * gaussian(self.rng, *direct.shape) for k in range(1, 6) if echo]
        delays = self.rng.random((bursts, 1, 1))
        spectrum = sum(
            path @ np.fft.fft(sent) * np.exp(-2j * np.pi * self.frequency * (delays + k * echo))
            for k, path in enumerate(paths)
        )
        scale = link.amplitude * np.sqrt(link.tx * np.sum(np.mean(np.abs(paths) ** 2, (1, 2, 3))))
        self.bursts = np.fft.ifft(spectrum) / scale
        self.bursts += 10 ** (-snr_db / 20) * gaussian(self.rng, *self.bursts.shape)

    def filter(self, response):
        self.bursts = np.fft.ifft(np.fft.fft(self.bursts) * response)

    def turn(self, cycles):
        self.bursts *= np.exp(2j * np.pi * np.cumsum(cycles + 0 * self.time))

    def add(self, power_db, signal):
        direction = np.exp(2j * np.pi * self.rng.random((self.link.rx, 1)))
        self.bursts += 10 ** (power_db / 20) * direction * signal.reshape(len(self.bursts), 1, -1)

    def add_tone(self, power_db, cycles):
        self.add(power_db, np.exp(2j * np.pi * cycles * np.arange(self.bursts[:, 0].size)))

    def add_noise(self, power_db, low, high):
        frequency = np.fft.fftfreq(self.bursts[:, 0].size)
        noise = np.fft.ifft(
            gaussian(self.rng, len(frequency)) * (low < frequency) * (frequency < high)
        )
        self.add(power_db, noise / noise.std())

    def add_hit(self, power_db, at):
        hit = (self.time >= at) & (self.time < at + 100)
        self.add(power_db, hit * gaussian(self.rng, len(self.bursts), len(hit)))

    def step(self, gain_db, at, degrees=0, antennas=slice(None)):
        gain = 10 ** (gain_db / 20) * np.exp(1j * np.radians(degrees))
        self.bursts[:, antennas] *= np.where(self.time > at, gain, 1)

    def wobble(self, radians):
        self.bursts *= np.exp(1j * radians)

    def add_carrier(self, power_db, cycles):
        """`cycles` gives its frequency from the number of a sample."""
        frequency = cycles(np.arange(self.bursts[:, 0].size))
        self.add(power_db, np.exp(2j * np.pi * np.cumsum(frequency)))

    def change_antenna(self, antenna, change):
        """`change` takes that antenna's whole stream."""
        own = self.bursts[:, antenna]
        self.bursts[:, antenna] = change(own.ravel()).reshape(own.shape)

    def delay(self, antenna, samples):
        self.change_antenna(antenna, lambda stream: np.roll(stream, samples))

    def mirror(self):
        self.bursts = 1j * self.bursts.conj()

    def samples(self):
        return 0.05 * np.hstack(list(self.bursts))

    def frames(self, **options):
        frames = mimo.receive(self.link, self.samples(), **options)
        assert set(delivered(frames)) <= set(self.sent)
        return frames
