# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers as engineers type them, and the units of the command's parameters."""

import argparse
import re
from decimal import Decimal

_QUANTITY = re.compile(
    r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?) *([kmg]?)(hz|sa?/s|sps)?", re.IGNORECASE
)
_UNITS = {
    "samples per second": "rate|sample_rate|recording_rate",
    "Hz": r"\w*frequency|bandwidth|lo_offset",
    "dB": r"\w+_db|gains?",
    "degrees": r"\w+_deg",
    "ppm": r"\w+_ppm",
    "seconds": "duration|lead|delay_spread",
    "cycles per sample, which is Hz over the sample rate": "doppler|cfo",
    "radians per sample": "phase_noise",
    "samples": "cyclic_prefix|pad_before|pad_after|taps",
    "bytes": r"\w+_bytes",
    "pixels": "size",
}
_RANGE = re.compile(r"\b(\w+)=\S+ must be from \S+ to [-+.\de]*(?:\d|inf)(?=$|[,;:])")


def _scaled(word: str, with_unit: bool) -> Decimal | None:
    match = _QUANTITY.fullmatch(word.strip().replace("_", ""))
    if not match or (match[3] and not with_unit):
        return None
    # A small m is mega too, since nothing here is measured in millihertz.
    return Decimal(match[1]).scaleb(3 * " kmg".index(match[2].lower() or " "))


def hertz(word: str) -> float:
    """An option's type for a frequency or a sample rate, such as 2.45GHz, 1M or 5e6."""
    if (value := _scaled(word, with_unit=True)) is None:
        raise argparse.ArgumentTypeError(
            f"{word.strip()!r} must be a number of Hz, such as 2.45GHz, 1M or 5e6"
        )
    return float(value)


def count(word: str) -> int:
    """An option's type for a whole number, such as 1000, 1e3 or 1k."""
    value = _scaled(word, with_unit=False)
    if value is None or value != value.to_integral_value():
        raise argparse.ArgumentTypeError(f"{word.strip()!r} must be a whole number")
    return int(value)


def with_units(message: str) -> str:
    """An error message, with the unit after each range that it gives for a parameter."""

    def add_unit(match: re.Match[str]) -> str:
        units = [unit for unit, names in _UNITS.items() if re.fullmatch(names, match[1])]
        return " ".join([match[0], *units[:1]])

    return _RANGE.sub(add_unit, message)
