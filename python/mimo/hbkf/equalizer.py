# SPDX-License-Identifier: GPL-3.0-or-later
"""The tracker inside GNU Radio's own OFDM receiver."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from .. import _native
from .._arguments import array, flag, integer, integers


def ofdm_equalizer(
    fft_len: int,
    constellation: Any,
    occupied_carriers: Sequence[Sequence[int]] = (),
    pilot_carriers: Sequence[Sequence[int]] = (),
    pilot_symbols: Sequence[Sequence[complex]] = (),
    symbols_skipped: int = 0,
    *,
    cyclic_prefix: int | None = None,
    input_is_shifted: bool = True,
    enable_soft_output: bool = False,
) -> _native.OfdmEqualizer:
    """A `digital.ofdm_equalizer_base` to use wherever `digital.ofdm_equalizer_simpledfe` goes.

    It takes that one's arguments, less `alpha`, since it learns the channel's pace. `cyclic_prefix`
    bounds the delays that it tracks, and None is a quarter of the FFT.
    """
    size = integer("fft_len", fft_len, 8, 8192)
    if not hasattr(constellation, "base"):
        raise ValueError(f"constellation={constellation!r} must be a digital.constellation")
    return _native.OfdmEqualizer(
        size,
        constellation.base(),
        _sets("occupied_carriers", occupied_carriers, lambda name, row: integers(name, row, 8192)),
        _sets("pilot_carriers", pilot_carriers, lambda name, row: integers(name, row, 8192)),
        _sets(
            "pilot_symbols",
            pilot_symbols,
            lambda name, row: array(name, row, complex, symbol=None).tolist(),
        ),
        integer("symbols_skipped", symbols_skipped, 0),
        size // 4 if cyclic_prefix is None else integer("cyclic_prefix", cyclic_prefix),
        flag("input_is_shifted", input_is_shifted),
        flag("enable_soft_output", enable_soft_output),
    )


def _sets(name: str, sets: object, check: Callable[[str, Any], list[Any]]) -> list[list[Any]]:
    rows = list(sets) if isinstance(sets, Iterable) else [sets]
    if not all(isinstance(row, Iterable) for row in rows):
        raise ValueError(f"{name} must be a list of lists, one for each OFDM symbol in turn")
    return [check(name, row) for row in rows]
