# SPDX-License-Identifier: GPL-3.0-or-later
"""The description of an emulated channel."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._arguments import array, configure, integer, text
from .interferer import Interferer
from .profiles import Profile
from .replay import Replay

FADING = ("jakes", "ar1", "block", "static")
_PASSED_ON = (
    "doppler",
    "rho",
    "block_length",
    "cfo",
    "sro_ppm",
    "snr_db",
    "signal_power",
    "phase_noise",
    "iq_gain_db",
    "iq_phase_deg",
    "dc_db",
    "clip_db",
    "bad_samples",
)
"""The fields that the C++ takes as they are."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Channel:
    """Fading multipath, then a sample-rate offset, a carrier offset, noise and impairments.

    Each antenna pair has unit mean power, so the noise variance is tx × signal_power / SNR.

    Args:
        tx: transmit antennas, 1 to 8.
        rx: receive antennas, 1 to 8.
        profile: a name from `STANDARD_PROFILES`, a `Profile`, or a `Replay`. A replay brings its
            own fading, and lends its first `tx` and `rx` antennas.
        sample_rate: in samples per second. It places the paths of a named profile.
        delay_spread: in seconds, for the TDL profiles.
        fading: "jakes" (continuous), "ar1" (correlated blocks), "block" (independent blocks), or
            "static" (one draw).
        doppler: the largest Doppler shift in cycles per sample, for "jakes".
        rho: the correlation from block to block, for "ar1".
        block_length: samples per block, or per snapshot of a replay.
        rician_k: the first path's steady power over its fading power. None keeps the profile's.
        tx_correlation: between neighbouring antennas, falling geometrically; or the whole matrix
            E[h_i h_j*].
        rx_correlation: likewise.
        cfo: carrier offset in cycles per sample.
        sro_ppm: how much faster the receiver's clock runs, in parts per million.
        snr_db: None for no noise.
        signal_power: the mean power of one transmit antenna while it sends. None measures it on
            the samples that are not silent. A block can measure only what it has seen, so it adds
            no noise before the first signal.
        phase_noise: RMS radians that the common phase walks in each sample.
        iq_gain_db: the gain of Q over I.
        iq_phase_deg: how far Q is from quadrature.
        dc_db: a DC offset on each antenna, relative to the signal. None for none.
        rx_gains_db: a gain for each receive chain, which scales its noise too.
        clip_db: where I and Q clip, above their mean power. None for no limit.
        bad_samples: the share of samples that become NaN or infinite.
        seed: fixes the fading and the noise. None draws one, which can then be read here.
        interferers: a list of `Interferer`, which add to the noise.
        gain_steps: pairs of an output sample and a step in dB, which all receive chains take there.
    """

    tx: int = 2
    rx: int = 2
    profile: str | Profile | Replay = "flat"
    sample_rate: float = 5e6
    delay_spread: float = 100e-9
    fading: str = "jakes"
    doppler: float = 0.0
    rho: float = 0.8
    block_length: int = 10_000
    rician_k: float | None = None
    tx_correlation: ArrayLike = 0.0
    rx_correlation: ArrayLike = 0.0
    cfo: float = 0.0
    sro_ppm: float = 0.0
    snr_db: float | None = None
    signal_power: float | None = None
    phase_noise: float = 0.0
    iq_gain_db: float = 0.0
    iq_phase_deg: float = 0.0
    dc_db: float | None = None
    rx_gains_db: ArrayLike = ()
    clip_db: float | None = None
    bad_samples: float = 0.0
    seed: int | None = None
    interferers: Sequence[Interferer] = ()
    gain_steps: ArrayLike = ()

    def __post_init__(self) -> None:
        if self.seed is None:
            object.__setattr__(self, "seed", secrets.randbits(63))
        _native.Emulator(self._settings())

    def _settings(self) -> _native.EmulatorConfig:
        config = configure(
            _native.EmulatorConfig(), **{name: getattr(self, name) for name in _PASSED_ON}
        )
        config.tx = integer("tx", self.tx, 1, 8)
        config.rx = integer("rx", self.rx, 1, 8)
        config.seed = integer("seed", self.seed, 0, 2**64 - 1)
        config.rx_gains_db = list(array("rx_gains_db", self.rx_gains_db, float, rx=None))
        config.tx_mixing = _mixing("tx_correlation", self.tx_correlation, self.tx)
        config.rx_mixing = _mixing("rx_correlation", self.rx_correlation, self.rx)
        config.gain_steps = _steps(self.gain_steps)
        if not isinstance(self.interferers, Sequence) or not all(
            isinstance(each, Interferer) for each in self.interferers
        ):
            raise ValueError("interferers must be a list of mimo.channel.Interferer")
        config.interferers = [each._settings() for each in self.interferers]
        if text("fading", self.fading) not in FADING:
            raise ValueError(f"fading={self.fading!r} must be one of {', '.join(FADING)}")

        paths = self.profile
        if isinstance(paths, str):
            paths = Profile.standard(paths, self.sample_rate, self.delay_spread)
        if isinstance(paths, Replay):
            self._replay(paths, config)
        elif isinstance(paths, Profile):
            rician_k = paths.rician_k if self.rician_k is None else self.rician_k
            configure(
                config,
                delays=paths.delays,
                powers=paths.powers,
                fading=self.fading,
                rician_k=rician_k,
                line_of_sight_doppler=paths.line_of_sight_doppler,
            )
        else:
            raise ValueError(f"profile={paths!r} must be a name, a Profile or a Replay")
        return config

    def _replay(self, replay: Replay, config: _native.EmulatorConfig) -> None:
        _, taps, rx, tx = replay.taps.shape
        if self.rx > rx or self.tx > tx:
            raise ValueError(
                f"tx={self.tx} and rx={self.rx} exceed the replay, which has tx={tx} and rx={rx}"
            )
        if self.rician_k or config.tx_mixing or config.rx_mixing:
            raise ValueError("rician_k, tx_correlation and rx_correlation do not apply to a replay")
        chosen = replay.taps[:, :, : self.rx, : self.tx]
        # Chains differ in gain. Those that are used keep the mean power of all, and so the SNR.
        power = np.mean(np.abs(chosen) ** 2)
        config.set_snapshots(
            chosen * np.sqrt(np.mean(np.abs(replay.taps) ** 2) / power if power else 1)
        )
        configure(config, fading="replay", delays=list(range(taps)), glide=replay.glide)


def _steps(steps: ArrayLike) -> list[tuple[int, float]]:
    pairs = array("gain_steps", steps, float)
    if pairs.size and (pairs.shape[1:] != (2,) or not np.isfinite(pairs).all()):
        raise ValueError("gain_steps must be a list of (sample, dB) pairs")
    return [
        (integer("a gain step's sample", round(at), 0, 2**62), step)
        for at, step in pairs.reshape(-1, 2).tolist()
    ]


def _mixing(name: str, correlation: ArrayLike, antennas: int) -> list[complex]:
    """The square root of a correlation matrix, row by row, or nothing for no correlation."""
    matrix = array(name, correlation, complex)
    if matrix.ndim == 0:
        if not abs(matrix) <= 1:
            raise ValueError(f"{name}={correlation!r} must have a magnitude of at most 1")
        if matrix == 0:
            return []
        lags = np.subtract.outer(np.arange(antennas), np.arange(antennas))
        matrix = np.where(lags >= 0, matrix, matrix.conj()) ** np.abs(lags)
    matrix = array(name, matrix, complex, row=antennas, column=antennas)
    if not (np.allclose(matrix, matrix.conj().T, atol=1e-5) and np.allclose(np.diag(matrix), 1)):
        raise ValueError(f"{name} must be Hermitian, with ones on its diagonal")
    values, vectors = np.linalg.eigh(matrix)
    if values.min() < -1e-5:
        raise ValueError(f"{name} must be positive semidefinite")
    return list(((vectors * np.sqrt(values.clip(0))) @ vectors.conj().T).ravel())
