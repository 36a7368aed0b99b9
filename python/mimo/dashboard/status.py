# SPDX-License-Identifier: GPL-3.0-or-later
"""The two lines of words above the dashboard's plots."""

from typing import Any

from .history import History

_SILENCE_SECONDS = 2


def status(
    stats: dict[str, Any], history: History, sample_rate: float | None, silence: float
) -> str:
    """From the newest frame's `stats`, which came `silence` seconds ago."""

    def frequency(cycles: float) -> str:
        return (
            f"{round(cycles * sample_rate):,} Hz" if sample_rate else f"{cycles:.2g} cycles/sample"
        )

    newest = f"Last frame: {stats.get('status', 'unknown').replace('_', ' ')}"
    newest += f" (likely cause: {stats.get('cause', '').replace('_', ' ')})" * ("cause" in stats)
    events = [
        f"{history.delivered:,} frames delivered, {history.lost:,} lost",
        f"No frame for {silence:.0f} s" if silence > _SILENCE_SECONDS else newest,
        "The input clips: lower the gain" if stats.get("clipping") else "",
        f"{stats['overflows']} overflows" if stats.get("overflows") else "",
        f"{stats['skipped']} bursts skipped" if stats.get("skipped") else "",
        f"Mode {_mode(stats, '')}{', with beams' * bool(stats.get('precoded'))}"
        if "streams" in stats
        else "",
    ]
    readings = [
        f"Transmitter {stats['address']}" if "address" in stats else "",
        f"Standard {stats['standard'].upper()}".replace("LEGACY", "legacy")
        if "standard" in stats
        else "",
        f"SNR {stats['snr_db']:.1f} dB",
        f"EVM {stats['evm_db']:.1f} dB" if "evm_db" in stats else "",
        f"Carrier offset {frequency(stats.get('cfo', 0))}",
        f"Doppler spread {frequency(stats['doppler'])}" if "doppler" in stats else "",
        f"The channel allows {_mode(stats, 'best_')}" if "best_streams" in stats else "",
    ]
    return "\n".join("  |  ".join(filter(None, line)) for line in (events, readings))


def _mode(stats: dict[str, Any], prefix: str) -> str:
    streams, points, rate = (
        stats[prefix + key] for key in ("streams", "constellation", "code_rate")
    )
    interval = stats.get(prefix + "training_interval")
    training = f", training every {interval}" * bool(interval)
    return f"{streams} × {points.upper().replace('QAM', '-QAM')}, rate {rate}{training}"
