# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a `Channel`: as a block, on arrays, and as the truth to compare estimates with."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._arguments import Samples, array, flag, integer
from .model import Channel

_MOST_CURSORS = 4


def channel_emulator(channel: Channel, report_interval: int = 0) -> _native.EmulatorBlock:
    """A block with `channel.tx` streams in and `channel.rx` streams out.

    With a positive `report_interval`, its port "channel" carries the true path gains
    [path, rx, tx] at every so many input samples. `set_snr_db`, `set_doppler` and `set_cfo` act
    while it runs.
    """
    return _native.EmulatorBlock(_settings(channel), integer("report_interval", report_interval, 0))


def emulate(channel: Channel, samples: ArrayLike) -> Samples:
    """Pass `samples` [tx, time] through the channel. The result [rx, time] lasts as long."""
    settings = _settings(channel)
    sent = array("samples", samples, np.complex64, tx=channel.tx, time=None)
    if settings.signal_power is None:
        settings.signal_power = active_power([sent])
    return _native.Emulator(settings).run(sent, channel.rx, True)


def active_power(pieces: Iterable[Samples]) -> float:
    """The mean power of an antenna, over the times that are neither silent nor absurd."""
    energy, count = 0.0, 0
    for piece in pieces:
        with np.errstate(over="ignore", invalid="ignore"):
            power = np.mean(np.abs(piece) ** 2, axis=0)
        active = power[(power > 0) & (power < 1e20)]
        energy, count = energy + float(active.sum(dtype=float)), count + len(active)
    return energy / max(count, 1)


class Emulator:
    """`emulate` for a signal that comes in pieces. It gives the same samples as the block."""

    def __init__(self, channel: Channel) -> None:
        self._kernel = _native.Emulator(_settings(channel))
        self._channel = channel

    def process(self, samples: ArrayLike, last: bool = False) -> Samples:
        """The output so far. Up to 32 samples are held back until the `last` piece."""
        sent = array("samples", samples, np.complex64, tx=self._channel.tx, time=None)
        return self._kernel.run(sent, self._channel.rx, flag("last", last))


class TrueChannel:
    """The gains that an emulator of the same `Channel` applies. It is fastest in order of time."""

    def __init__(self, channel: Channel) -> None:
        settings = _settings(channel)
        self._channel = channel
        self._settings = settings
        self._cursors: dict[int, _native.Fading] = {}
        # IQ imbalance scales the signal as well as mirroring it.
        skew = 10 ** (channel.iq_gain_db / 20) * np.exp(1j * np.radians(channel.iq_phase_deg))
        gains_db = np.array(np.ravel(channel.rx_gains_db).tolist() or [0.0])
        self._chains = 10 ** (gains_db / 20) * (1 + skew) / 2
        self.delays = np.array(settings.delays)
        """[path], in samples."""

    def gains(self, sample: int) -> Samples:
        """[path, rx, tx] at an input sample."""
        sample = integer("sample", sample, 0, 2**62)
        # Fading only runs forwards. A few copies serve stretches that overlap.
        behind = max((at for at in self._cursors if at <= sample), default=-1)
        fading = self._cursors.pop(behind, None) or _native.Fading(self._settings)
        gains, self._cursors[sample] = fading.at(sample), fading
        if len(self._cursors) > _MOST_CURSORS:
            del self._cursors[max(self._cursors)]
        return gains.reshape(-1, self._channel.rx, self._channel.tx)

    def response(self, sample: int, fft_size: int, delay: float = 0.0) -> Samples:
        """[FFT bin, rx, tx] at an output sample, with both offsets and a further `delay`.

        This is what `Frame.channel` estimates, if `sample` is the frame's `channel_sample` and
        `delay` is the sample at which the burst was sent, less the frame's `start`. It includes
        the gains of the receive chains, but not the phase noise.
        """
        sent = sample / (1 + 1e-6 * self._channel.sro_ppm)
        frequencies = np.fft.fftfreq(integer("fft_size", fft_size, 1, 2**20), 1.0)
        cycles = self._channel.cfo * sample - np.outer(
            frequencies, self.delays + delay + sample - sent
        )
        paths = np.tensordot(np.exp(2j * np.pi * cycles), self.gains(round(sent)), 1)
        return (self._chains[:, None] * paths).astype(np.complex64)


def _settings(channel: Channel) -> _native.EmulatorConfig:
    if not isinstance(channel, Channel):
        raise ValueError(f"channel={channel!r} must be a mimo.Channel")
    return channel._settings()
