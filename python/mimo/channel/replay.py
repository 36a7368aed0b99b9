# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels that were measured, or are otherwise known tap by tap."""

import itertools
import os
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import Samples, array, flag, integer
from .profiles import MOST_PATHS, STANDARD_PROFILES
from .selection import read_one_channel

Responses = NDArray[np.complex128]
MOST_REPLAYED_BYTES = 1 << 30
"""Of measured channels. Fitting them with taps takes five times as much memory."""


@dataclass(frozen=True, eq=False)
class Replay:
    """Impulse responses to play one after another, to the end and back again."""

    taps: Samples
    """[snapshot, tap, rx, tx], one sample apart. They are used as they are, without scaling."""
    glide: bool = True
    """Move linearly from one snapshot to the next. Otherwise hold each, then jump."""
    interval: int | None = None
    """For a channel log: the usual samples between snapshots, which suits `block_length`."""

    def __post_init__(self) -> None:
        taps = array("taps", self.taps, np.complex64, snapshot=None, tap=None, rx=None, tx=None)
        if taps.size == 0 or taps.shape[1] > MOST_PATHS or not np.isfinite(taps).all():
            raise ValueError(
                f"taps must be finite, with a snapshot or more of 1 to {MOST_PATHS} taps"
            )
        object.__setattr__(self, "taps", taps)
        flag("glide", self.glide)

    def __repr__(self) -> str:
        return f"Replay(<taps {self.taps.shape}>, glide={self.glide})"

    @classmethod
    def fixed(cls, channel: ArrayLike) -> "Replay":
        """A channel that never changes: a matrix [rx, tx], or taps [tap, rx, tx]."""
        values = array("channel", channel, np.complex64)
        if values.ndim not in (2, 3):
            raise ValueError(
                f"channel has shape {values.shape}, but must be [rx, tx] or [tap, rx, tx]"
            )
        return cls(values.reshape(1, -1, *values.shape[-2:]))

    @classmethod
    def from_responses(
        cls,
        csi: ArrayLike,
        bins: ArrayLike,
        fft_size: int,
        glide: bool = True,
        steady_chains: bool = False,
    ) -> "Replay":
        """Replay frequency responses [snapshot, carrier, rx, tx] measured at the FFT `bins`.

        The measurement's sample rate becomes the emulator's, and its mean power becomes one.
        Bins that are always empty are ignored. A flat channel has one carrier and `fft_size=1`.

        Radios add jumps of phase, timing and gain from one snapshot to the next. To glide, these
        are taken out, since a straight line across a jump would be a fade that never happened.
        With `steady_chains` the receive chains kept their gains and relative phases, so changes in
        those are the channel's own, and stay.
        """
        size = 1 if fft_size == 1 else integer("fft_size", fft_size, 8, 2 * MOST_PATHS)
        responses = array("csi", csi, complex, snapshot=None, carrier=None, rx=None, tx=None)
        indices = array("subcarrier_index", bins, float, carrier=responses.shape[1])
        if not np.isfinite(indices).all() or (size == 1 and len(indices) != 1):
            raise ValueError("subcarrier_index must be finite, with one entry if fft_size is 1")
        measured = (np.isfinite(responses) & (responses != 0)).any(axis=(0, 2, 3))
        responses, indices = responses[:, measured], indices[measured]
        usable = np.isfinite(responses).all(axis=(1, 2, 3)) & responses.any(axis=(1, 2, 3))
        if not usable.any():
            raise ValueError("csi holds no snapshot that is finite and not all zero")
        frequencies = (indices / size + 0.5) % 1 - 0.5
        responses = responses[usable]
        if flag("glide", glide):
            if not flag("steady_chains", steady_chains):
                responses = _level_chains(responses)
            _remove_jumps(responses, frequencies, size, steady_chains)
        responses = responses / np.sqrt(np.mean(np.abs(responses) ** 2))
        taps = responses if size == 1 else _fit_taps(responses, frequencies, size)
        return cls(taps.astype(np.complex64), glide)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        glide: bool = True,
        frames: slice | None = None,
        address: str | None = None,
    ) -> "Replay":
        """Read a channel log, or any .npz or .mat with `csi`, `subcarrier_index` and `fft_size`.

        Of a log it takes the frames that decoded, if there are any. Over 1 GiB of channels are
        refused, unless `frames` names those to take, as `slice(0, 100000)` does.

        Of a Wi-Fi log it takes one transmitter: that of this `address`, or else the one with the
        most bursts. Of those it takes the kind with the most streams, and a column for each.
        """
        log = read_one_channel(path, frames, address, MOST_REPLAYED_BYTES, "replayed")
        is_log, interval = "sample" in log, None
        if is_log:
            steps = np.diff(log["sample"].astype(float))
            interval = int(np.median(steps[steps > 0])) if (steps > 0).any() else None
        size = int(log["fft_size"])
        replay = cls.from_responses(log["csi"], log["subcarrier_index"], size, glide, is_log)
        return replace(replay, interval=interval)


def _level_chains(responses: Responses) -> Responses:
    """Give each receive chain a steady power."""
    power = np.mean(np.abs(responses) ** 2, axis=(1, 3), keepdims=True)
    return responses * np.sqrt(power.mean(axis=0) / np.where(power > 0, power, 1))


def _remove_jumps(
    responses: Responses, frequencies: NDArray[np.float64], size: int, common_phase: bool
) -> None:
    """Give each snapshot the timing and phases of the one before."""
    delays = np.arange(-size / 6, size / 6, 1 / 16)
    advances = np.exp(2j * np.pi * np.outer(delays, frequencies))
    for before, now in itertools.pairwise(responses):
        products = (now * before.conj()).sum(axis=2)  # [carrier, rx]
        overlaps = advances @ (products.sum(axis=1, keepdims=True) if common_phase else products)
        best = np.abs(overlaps).sum(axis=1).argmax()
        now *= (advances[best][:, None] * np.exp(-1j * np.angle(overlaps[best])))[..., None]


def _fit_taps(responses: Responses, frequencies: NDArray[np.float64], size: int) -> Responses:
    """The shortest run of taps that holds the responses, by linear MMSE estimation."""

    def atoms(delays: NDArray[np.int_]) -> Responses:
        return np.exp(-2j * np.pi * np.outer(frequencies, delays))

    def profile(delays: NDArray[np.int_]) -> NDArray[np.float64]:
        taper = np.cos(0.48 * np.pi * frequencies / np.abs(frequencies).max(initial=1 / size)) ** 2
        some = responses[:: 1 + len(responses) // 200]
        matched = np.einsum("kd,nkrt->dnrt", atoms(delays).conj() * taper[:, None], some)
        return np.mean(np.abs(matched) ** 2, axis=(1, 2, 3))

    # Half of all delays are searched, so that a measurement of every other carrier cannot alias.
    near = np.arange(-size // 4, size // 4)
    delays = near + near[profile(near).argmax()]
    power = profile(delays)
    strong = np.flatnonzero(
        power >= min(max(1e-3 * power.max(), 4 * np.median(power)), power.max())
    )
    kept = slice(max(strong[0] - 3, 0), strong[-1] + 4)
    prior = power[kept] / power[kept].sum() + 1e-3
    dictionary = atoms(delays[kept])
    normal = dictionary.conj().T @ dictionary + np.diag(1e-3 / prior)
    return np.einsum("dk,nkrt->ndrt", np.linalg.solve(normal, dictionary.conj().T), responses)


def names_replay(profile: object) -> bool:
    """Whether a profile that was typed in means a file for `Replay.load`."""
    if not isinstance(profile, str) or profile in STANDARD_PROFILES:
        return False
    return profile.endswith((".npz", ".mat")) or os.path.isfile(profile)
