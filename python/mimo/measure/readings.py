# SPDX-License-Identifier: GPL-3.0-or-later
"""What frames tell of a link, summed into rows."""

from collections import Counter
from typing import Any

import numpy as np

from .._arguments import Samples
from ..links import Frame, Link, OfdmLink
from ..links.description import WidebandLink

Row = dict[str, Any]
COLUMNS = (
    "kind",
    "time_s",
    "estimator",
    "mode",
    "frames",
    "good",
    "missed",
    "fer",
    "bits",
    "ber",
    "raw_ber",
    "goodput_bps",
    "snr_db",
    "stream_snr_db",
    "cfo_hz",
    "delay_spread_s",
    "condition_number",
    "overflows",
    "evm_db",
)


def delay_spread(channel: Samples, bins: list[int]) -> float:
    """The RMS delay spread, in samples, of a `channel` [FFT bin, rx, tx] that is known at `bins`.

    Neighbouring carriers correlate by |ρ| ≈ exp(−(2πσ/N)² / 2). Unlike a delay profile, this does
    not mistake the side lobes of a limited band for echoes.
    """
    lower = np.array(bins[:-1])[np.diff(bins) == 1]
    first, second = channel[lower].astype(complex), channel[lower + 1].astype(complex)
    power = np.vdot(first, first).real * np.vdot(second, second).real
    coherence = abs(np.vdot(first, second)) ** 2 / power if power > 0 else 1.0
    return len(channel) / (2 * np.pi) * float(np.sqrt(abs(np.log(np.clip(coherence, 1e-9, 1)))))


def channel_readings(link: Link, frame: Frame) -> dict[str, Any]:
    """Of a frame whose header held. Units are samples and dB."""
    readings: dict[str, Any] = {"snr_db": frame.snr_db, "cfo": frame.cfo}
    if frame.evm_db is not None:
        readings["evm_db"] = frame.evm_db
    if not frame.channel.any() or not np.isfinite(frame.channel).all():
        return readings
    matrices = frame.channel[None]
    if isinstance(link, WidebandLink):
        bins = np.flatnonzero(np.fft.fftshift(frame.channel.any(axis=(1, 2)))) - link.fft_size // 2
        readings["delay_spread"] = delay_spread(frame.channel, [int(k) for k in bins])
        matrices = frame.channel[bins]
    if frame.stream_snr_db:
        own = {"stream_snr_db": np.array(frame.stream_snr_db)}
        return readings | own | {"condition_number": frame.condition_number}
    # Only OFDM with the LDPC code reports these two, so the others take them from the channel.
    _, gains, directions = np.linalg.svd(matrices.astype(complex))
    readings["condition_number"] = float(np.median(gains[:, 0] / np.maximum(gains[:, -1], 1e-12)))
    snrs = gains**2 * link.rx * 10 ** (frame.snr_db / 10) / np.mean(np.sum(gains**2, axis=1))
    snrs *= getattr(link, "fft_size", 1) / len(matrices)
    columns = matrices.shape[-1]
    if isinstance(link, OfdmLink):  # a space-time code gathers all the power into one stream
        ratios = 1 + snrs.sum(axis=1, keepdims=True) * (4 / 3 if link.tx > 2 else 1)
    elif frame.streams == 1:  # and so does Wi-Fi's
        ratios = 1 + snrs.sum(axis=1, keepdims=True)
    else:
        errors = 1 / (1 + np.pad(snrs, ((0, 0), (0, columns - snrs.shape[1]))))
        ratios = 1 / np.einsum("ki,kij->kj", errors, np.abs(directions) ** 2)
    streams = np.exp(np.mean(np.log(ratios), axis=0)) - 1
    return readings | {"stream_snr_db": 10 * np.log10(np.maximum(streams, 1e-4))}


class Sums:
    """Of the frames of one mode."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._readings: dict[str, Any] = {}

    def add(self, counts: dict[str, int], readings: dict[str, Any]) -> None:
        self.counts.update(counts)
        for name, value in readings.items():
            if np.isfinite(value).all():
                total, count = self._readings.get(name, (0, 0))
                self._readings[name] = total + value, count + 1

    def row(self, sample_rate: float) -> Row:
        """What could not be measured is None."""
        counts = self.counts

        def ratio(part: float, whole: str) -> float | None:
            return part / counts[whole] if counts[whole] else None

        def mean(name: str, scale: float = 1) -> Any:
            total, count = self._readings.get(name, (0, 0))
            return np.asarray(scale * total / count).tolist() if count else None

        return {
            "frames": counts["frames"],
            "good": counts["good"],
            "missed": counts["missed"],
            "fer": ratio(counts["frames"] - counts["good"], "frames"),
            "bits": counts["bits"],
            "ber": ratio(counts["errors"], "bits"),
            "raw_ber": ratio(counts["raw_errors"], "raw_bits"),
            "goodput_bps": ratio(counts["good_bits"] * sample_rate, "samples") or 0.0,
            "snr_db": mean("snr_db"),
            "stream_snr_db": mean("stream_snr_db"),
            "cfo_hz": mean("cfo", sample_rate),
            "delay_spread_s": mean("delay_spread", 1 / sample_rate),
            "condition_number": mean("condition_number"),
            "evm_db": mean("evm_db"),
        }
