# SPDX-License-Identifier: GPL-3.0-or-later
"""The modes among which LDPC frames and Wi-Fi can change from frame to frame."""

import functools
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, TypeVar, cast

from .ofdm import OfdmLink
from .wifi import WifiLink

_Link = TypeVar("_Link", OfdmLink, WifiLink)
CONSTELLATION_BITS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}
CODE_RATES = ("1/2", "2/3", "3/4", "5/6")


class Mode(NamedTuple):
    """The default is the most robust one."""

    streams: int = 1
    constellation: str = "bpsk"
    code_rate: str = "1/2"

    def __str__(self) -> str:
        return f"{self.streams}:{self.constellation}:{self.code_rate}"

    @classmethod
    def of(cls, link: OfdmLink | WifiLink) -> "Mode":
        return cls(link.streams, link.constellation, link.code_rate)


def in_mode(link: _Link, mode: Mode) -> _Link:
    """Raises ValueError if the link lacks that mode."""
    return cast(_Link, _changed(link, mode))


@functools.lru_cache(maxsize=256)
def _changed(link: OfdmLink | WifiLink, mode: Mode) -> OfdmLink | WifiLink:
    return replace(link, **mode._asdict())


def _has_mode(link: WifiLink, mode: Mode) -> bool:
    try:
        return bool(in_mode(link, mode))
    except ValueError:
        return False


@functools.cache
def efficiency(mode: Mode, tx: int) -> float:
    """Payload bits on each carrier of each OFDM symbol."""
    # The space-time code of over two antennas sends 3 symbols in 4 slots.
    streams = Fraction(3, 4) if mode.streams == 1 and tx > 2 else mode.streams
    return float(streams * CONSTELLATION_BITS[mode.constellation] * Fraction(mode.code_rate))


def all_modes(link: OfdmLink | WifiLink) -> list[Mode]:
    """Those that the link's antennas allow, from the slowest up."""
    modes = [
        Mode(streams, constellation, rate)
        for streams in range(1, min(link.tx, link.rx) + 1)
        for constellation in CONSTELLATION_BITS
        for rate in CODE_RATES
    ]
    if isinstance(link, WifiLink):
        return sorted(
            (mode for mode in modes if _has_mode(link, mode)), key=lambda mode: efficiency(mode, 1)
        )
    return sorted(modes, key=lambda mode: efficiency(mode, link.tx))
