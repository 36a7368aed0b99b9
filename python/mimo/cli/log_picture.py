# SPDX-License-Identifier: GPL-3.0-or-later
"""The four panels of gr_mimo plot."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .._arguments import Curve, Samples, array, integer
from .._figures import save_figure
from ..channel.motion import Steadied, doppler_spectrum, steady
from ..dashboard.curves import decibels, delay_profile, singular_values_db

_MOST_COLUMNS = 1500
_RANGE_DB = 45
_FEWEST_FRAMES = 16
"""For a Doppler spectrum."""


class _Unit(NamedTuple):
    name: str
    factor: float = 1.0


class _Units(NamedTuple):
    """Each factor converts from samples, or from cycles per sample."""

    time: _Unit
    frequency: _Unit
    delay: _Unit
    shift: _Unit


def draw_log(log: Mapping[str, NDArray[Any]], name: str, path: Path) -> str:
    """Of what `read_one_channel` gives. Returns the findings in words."""
    csi = array("csi", log["csi"], np.complex64, frame=None, carrier=None, rx=None, tx=None)
    size = integer("fft_size", int(log["fft_size"]), 1, 1 << 16)
    bins = array("subcarrier_index", log["subcarrier_index"].ravel(), int, carrier=csi.shape[1])
    bins = (bins + size // 2) % size - size // 2
    used = [k for k in np.argsort(bins) if np.nan_to_num(csi[:, k]).any()]
    csi, bins = csi[:, used], bins[used]
    good = np.isfinite(csi).all(axis=(1, 2, 3)) & csi.any(axis=(1, 2, 3))
    if not good.any():
        raise ValueError(f"{name} holds no channel to draw, or none among the frames chosen")
    samples, units = _clock(log, len(csi))
    cfo = log["cfo"][good] if "cfo" in log else None
    csi, samples = csi[good], samples[good] - samples[good][0]
    channel = steady(csi, bins / size, samples, cfo)

    figure = Figure(figsize=(11, 7.5), layout="constrained")
    (response, delays), (modes, shifts) = figure.subplots(2, 2, width_ratios=[3, 2])
    shown = slice(None, None, len(samples) // _MOST_COLUMNS + 1)
    some, times = csi[shown], samples[shown] * units.time.factor
    _draw_response(response, some, times, bins / size, units)
    _draw_singular_values(modes, some, times, units)
    _draw_delays(delays, some, bins, size, units.delay)
    modes.sharex(response)
    findings = [
        f"{len(samples):,} frame{'s' * (len(samples) > 1)}, {csi.shape[3]}×{csi.shape[2]}",
        _draw_shifts(shifts, channel, samples, units.shift),
    ]
    for axes in (delays, modes, shifts):
        axes.grid(alpha=0.25)
    figure.suptitle(f"{name}: {findings[0]}", fontweight="bold")
    figure.supxlabel(textwrap.fill(caveat := _caveat(channel), 150), fontsize="small")
    save_figure(figure, path)
    return f"{', '.join(filter(None, findings))}. {caveat}".strip()


def _clock(log: Mapping[str, NDArray[Any]], frames: int) -> tuple[Curve, _Units]:
    """Each frame's time in samples, or its number if the file has no times."""
    rate = float(np.ravel(log.get("bandwidth_hz", np.nan))[0])
    per_sample = _Unit("cycles per sample")
    units = _Units(_Unit("samples"), per_sample, _Unit("samples"), per_sample)
    if rate > 0:
        units = _Units(
            _Unit("s", 1 / rate),
            _Unit("MHz", rate / 1e6),
            _Unit("µs", 1e6 / rate),
            _Unit("Hz", rate),
        )
    if "sample" not in log:
        numbers = np.arange(frames, dtype=float)
        return numbers, units._replace(time=_Unit("frames"), shift=_Unit("cycles per frame"))
    stamped = (log["time_s"] - log["time_s"][0]) * rate if "time_s" in log else np.array(np.nan)
    # A radio's stamps count the samples that an overflow has lost, but are less precise.
    lost = np.abs(np.diff(stamped - log["sample"])).max(initial=0) > 16
    return np.asarray(stamped if lost else log["sample"], float), units


def _caveat(channel: Steadied) -> str:
    if channel.likeness < 0.6:
        return (
            "One frame's channel is little like the last one's. The frames are too far apart or "
            "too noisy, and the Doppler spectrum cannot be trusted."
        )
    if not channel.coherent:
        return (
            "The phase does not run on from frame to frame, or the log has no carrier offsets. So "
            "each frame's common phase is removed, which makes the Doppler spectrum too narrow."
        )
    return "The carrier offset is removed, and any mean Doppler shift with it."


def _draw_response(axes: Any, csi: Samples, times: Curve, carriers: Curve, units: _Units) -> None:
    gains = decibels(np.abs(csi) ** 2)
    axes.set(xlabel=f"time ({units.time.name})")
    if len(carriers) == 1:
        for rx, tx in list(np.ndindex(csi.shape[2:]))[:4]:
            axes.plot(times, gains[:, 0, rx, tx], ".-", ms=2, lw=1, label=f"tx {tx} → rx {rx}")
        axes.set(title="Response", ylabel="gain (dB)")
        axes.legend(fontsize="small", ncols=4, loc="lower center")
        return
    first = gains[..., 0, 0].T
    frequencies = carriers * units.frequency.factor
    limits = {"vmin": first.max() - 35, "vmax": first.max()}
    mesh = axes.pcolormesh(times, frequencies, first, shading="nearest", rasterized=True, **limits)
    axes.figure.colorbar(mesh, ax=axes, label="gain (dB)", pad=0.01)
    axes.set(title="Response from tx 0 to rx 0", ylabel=f"frequency ({units.frequency.name})")


def _draw_singular_values(axes: Any, csi: Samples, times: Curve, units: _Units) -> None:
    values = singular_values_db(csi[:, :: csi.shape[1] // 64 + 1])
    low, middle, high = np.percentile(values, [10, 50, 90], axis=1)
    for mode in range(values.shape[-1]):
        axes.plot(times, middle[:, mode], ".-", ms=2, lw=1, label=f"σ{mode + 1}")
        axes.fill_between(times, low[:, mode], high[:, mode], alpha=0.2, linewidth=0)
    spread = ": the median and 80 % of the subcarriers" * (csi.shape[1] > 1)
    axes.set(
        title=f"Singular values{spread}", ylabel="gain (dB)", xlabel=f"time ({units.time.name})"
    )
    axes.legend(fontsize="small", ncols=4, loc="lower right")


def _draw_delays(axes: Any, csi: Samples, bins: NDArray[Any], size: int, unit: _Unit) -> None:
    axes.set(title="Delay profile")
    if len(bins) < 8:
        _leave_empty(axes, "A single carrier resolves no delays.")
        return
    by_bin = np.zeros((size, csi[:, 0].size), np.complex64)
    by_bin[bins] = csi.swapaxes(0, 1).reshape(len(bins), -1)
    delays, power = delay_profile(by_bin, list(bins), size // 4)
    axes.plot(delays * unit.factor, power - power.max())
    axes.set(xlabel=f"delay ({unit.name})", ylabel="power (dB)", ylim=(-_RANGE_DB, 3))


def _draw_shifts(axes: Any, channel: Steadied, samples: Curve, unit: _Unit) -> str:
    axes.set(title="Doppler spectrum")
    if len(samples) < _FEWEST_FRAMES:
        return _leave_empty(axes, f"It needs {_FEWEST_FRAMES} frames or more.")
    shifts, power = doppler_spectrum(channel.csi, samples)
    # Noise is spread over all shifts, and would hide a slow channel's in the middle.
    signal = np.maximum(power - 3 * np.median(power), 0) + 1e-12 * power
    order = np.argsort(np.abs(shifts))
    reach = abs(shifts[order[np.searchsorted(np.cumsum(signal[order]), 0.98 * signal.sum())]])
    limit = min(max(3 * reach, 16 * (shifts[1] - shifts[0])), shifts[-1]) * unit.factor
    axes.plot(shifts * unit.factor, decibels(power / power.max()))
    axes.set(xlabel=f"Doppler shift ({unit.name})", ylabel="power (dB)")
    axes.set(xlim=(-limit, limit), ylim=(-_RANGE_DB, 3))
    return f"98 % of the power within ±{float(f'{reach * unit.factor:.2g}'):g} {unit.name}"


def _leave_empty(axes: Any, reason: str) -> str:
    axes.text(0.5, 0.5, reason, ha="center", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])
    return ""
