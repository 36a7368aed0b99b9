# SPDX-License-Identifier: GPL-3.0-or-later
"""A picture of any measure of a sweep."""

import math
import numbers
import os
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._figures import check_picture
from .contenders import ORACLE, ROLES, Packed, unlabelled
from .drawing import View, draw
from .engine import Result, Setting
from .figures import Curves, Point
from .setting import parts_of
from .sweep import told

MOST_CURVES = 20
MEASURES = {
    "frame_error_rate": ("frame error rate", ""),
    "bit_error_rate": ("bit error rate after decoding", ""),
    "raw_bit_error_rate": ("bit error rate before decoding", ""),
    "goodput": ("goodput", "bits per sample"),
    "channel_error": ("error of the channel estimate", "dB"),
}
_PARAMETERS = {
    "snr_db": ("SNR", "dB"),
    "doppler": ("Doppler shift", "cycles per sample"),
    "link.doppler": ("assumed Doppler shift", "cycles per sample"),
    "cfo": ("carrier offset", "cycles per sample"),
    "sro_ppm": ("sample-rate offset", "ppm"),
    "phase_noise": ("phase noise", "radians per sample"),
    "delay_spread": ("delay spread", "s"),
    "sample_rate": ("sample rate", "samples per second"),
    "payload_bytes": ("payload", "bytes"),
    "tx": ("transmit antennas", ""),
    "rx": ("receive antennas", ""),
    "fft_size": ("FFT size", ""),
    "cyclic_prefix": ("cyclic prefix", "samples"),
    "training_interval": ("training interval", "OFDM symbols"),
    "pilot_interval": ("pilot interval", "blocks"),
    "pilot_spacing": ("pilot spacing", "subcarriers"),
    "rician_k": ("Rician factor", ""),
    "iq_gain_db": ("IQ gain imbalance", "dB"),
    "iq_phase_deg": ("IQ phase imbalance", "degrees"),
    "dc_db": ("DC offset", "dB"),
    "clip_db": ("clipping level", "dB"),
}
_SELF_EXPLAINING = ("constellation", "profile", "code", "standard")


def varied_in(settings: Sequence[Setting]) -> list[str]:
    names = dict.fromkeys(name for setting in settings for name in setting)
    return [name for name in names if len({repr(s[name]) for s in settings if name in s}) > 1]


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def choose_x(settings: Sequence[Setting], x: str | None = None) -> str | None:
    """`x` if it can serve. Otherwise the SNR, or else the last number that varies, if any does."""
    numeric = [
        name
        for name in varied_in(settings)
        if all(_is_number(each.get(name)) or each.get(name) is None for each in settings)
        and len({each[name] for each in settings if _is_number(each.get(name))}) > 1
    ]
    if x is not None and x not in numeric:
        raise ValueError(
            f"x={x!r} must be a number that varies: {', '.join(numeric) or 'none does'}"
        )
    return x or ("snr_db" if "snr_db" in numeric else next(reversed(numeric), None))


def plot_sweep(
    results: Sequence[Result],
    path: str | os.PathLike[str],
    y: str = "frame_error_rate",
    x: str | None = None,
) -> None:
    """Draw the measure `y` of `link_trial` against the axis `x`, as PNG, PDF or SVG.

    Each combination of the other axes has a curve. `x` is by default the SNR, or else the last
    number that varies.
    """
    check_picture(Path(path))
    if y not in MEASURES:
        raise ValueError(f"y={y!r} must be one of {', '.join(MEASURES)}")
    settings = [result.setting for result in results]
    if (x := choose_x(settings, x)) is None:
        raise ValueError("no number varies, so there is no curve to draw")
    # What only some settings have, such as OFDM's code beside Wi-Fi, belongs in their labels.
    everything = {name: None for setting in settings for name in setting}
    others = [name for name in varied_in([everything | {**each} for each in settings]) if name != x]
    xs = sorted({each[x] for each in settings if each.get(x) is not None})
    curves: Curves = {}
    oracles = []
    # The first curves lie on top.
    for result in sorted(results, key=lambda result: not _has_own_code(result.setting)):
        is_oracle = unlabelled("estimator", result.setting) == ORACLE
        if y in result.tallies and not (is_oracle and y == "channel_error"):
            # A setting without a value of x is a level line.
            level = result.setting.get(x) is None
            label = _describe(result.setting, [*others, *[x] * level]) or MEASURES[y][0]
            if knowledge := told(result.setting):
                label += f"\n(told {knowledge})"
            places = xs if level else [result.setting[x]]
            curves.setdefault(label, []).extend(_point(at, result, y) for at in places)
            oracles += [label] * is_oracle
    if not 1 <= len(curves) <= MOST_CURVES:
        raise ValueError(f"{len(curves)} curves cannot be drawn: the limit is {MOST_CURVES}")
    limits = oracles[:1] * (len(set(oracles)) == 1)
    title = f"{MEASURES[y][0]} against {_words(x)[0]}"
    draw(
        Path(path),
        {label: sorted(points) for label, points in curves.items()},
        [View(limits=limits, others=[label for label in curves if label not in limits])],
        (title[0].upper() + title[1:], _common(settings[0], [x, *others])),
        (_axis_label(*_words(x)), _axis_label(*MEASURES[y])),
        y.endswith("error_rate"),
    )


def _has_own_code(setting: Setting) -> bool:
    return any(unlabelled(role, setting) not in names for role, names in ROLES.items())


def _point(x: float, result: Result, measure: str) -> Point:
    point = Point.measured(x, result, measure)
    if MEASURES[measure][1] != "dB":
        return point
    value, low, high = (10 * math.log10(each) if each > 0 else math.nan for each in point[1:4])
    return Point(x, value, low, high, point.trials)


def _words(name: str) -> tuple[str, str]:
    """A parameter in words, and its unit."""
    plain = name.partition(".")[2] or name
    own = name.partition(".")[0] in ROLES
    usual = plain.replace("_", " "), ""
    return usual if own else _PARAMETERS.get(name) or _PARAMETERS.get(plain, usual)


def _axis_label(words: str, unit: str) -> str:
    return f"{words} ({unit})" if unit else words


def _describe(setting: Setting, names: Sequence[str]) -> str:
    return ", ".join(_phrase(name, setting[name]) for name in names if name in setting)


def _phrase(name: str, value: Any) -> str:
    if name in ROLES:
        short = value if isinstance(value, Packed) else str(value).rpartition(":")[2]
        return f"{short} {name}" if short in ROLES[name] else short
    if name in _SELF_EXPLAINING:
        return str(value)
    words, unit = _words(name)
    if value is None:
        return f"no {words}"
    return f"{words} = {f'{value:g}' if isinstance(value, float) else value} {unit}".rstrip()


def _common(setting: Setting, varied: Sequence[str]) -> str:
    """What all curves share."""
    link, _, size = parts_of(setting, 0)
    shared = {"profile": "flat", "payload_bytes": size, **setting}
    kind = "Several links" if "link" in varied else type(link).__name__
    if not {"link", "tx", "rx"} & set(varied):
        kind, varied = str(link), [*varied, "tx", "rx"]
    words = _describe(shared, [name for name in shared if name not in (*varied, "link")])
    return textwrap.fill(f"{kind}: {words}", 140)
