# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that describe a link."""

import argparse
from dataclasses import asdict, fields
from typing import Any

from ..links import Link, OfdmLink
from ..links.description import LINKS, AnyLink
from ..links.ofdm import PAPER_DOPPLER
from .options import note_ignored

_LINK_FIELDS = (
    "tx",
    "rx",
    "constellation",
    "method",
    "fft_size",
    "cyclic_prefix",
    "tracking",
    "marker",
    "blocks",
    "samples_per_symbol",
)


def add_link_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("link")
    add = group.add_argument
    add("--link", choices=LINKS, help="(default: that of the recording, or ofdm)")
    add("--preset", choices=["paper"], help="ofdm and image: start from the paper's setting")
    add("--tx", type=int, metavar="N", help="transmit antennas (default: 2 for ofdm, else 4)")
    add("--rx", type=int, metavar="N", help="receive antennas (default: likewise)")
    add(
        "--constellation",
        choices=["bpsk", "qpsk", "16qam", "64qam"],
        help="(default: 16qam for blind, else qpsk)",
    )
    add("--method", choices=["default", "published"], help="the receiver's estimator")
    add("--fft-size", type=int, metavar="N", help="ofdm: 64 to 2048 (default: 64)")
    add("--cyclic-prefix", type=int, metavar="N", help="ofdm (default: a quarter of the FFT)")
    add("--tracking", choices=["data", "pilots"], help="ofdm (default: data)")
    add("--marker", action=argparse.BooleanOptionalAction, help="blind: open each block with one")
    add("--blocks", type=int, metavar="N", help="blind: the most in a codeword (default: 4)")
    add("--samples-per-symbol", type=int, metavar="N", help="blind and image (default: 2)")


def make_link(options: argparse.Namespace, recorded: Link | None = None, **extra: Any) -> AnyLink:
    """The link that the options describe, starting from a `recorded` one."""
    if recorded and options.link not in (None, recorded.kind):
        raise ValueError(f"--link {options.link} is mismatched: the recording holds a {recorded}")
    kind = LINKS[recorded.kind if recorded else options.link or "ofdm"]
    given: dict[str, Any] = {
        name: getattr(options, name) for name in _LINK_FIELDS if getattr(options, name) is not None
    }
    for name in given.keys() - {field.name for field in fields(kind)}:
        raise ValueError(f"--{name.replace('_', '-')} does not apply to --link {kind.kind}")
    if recorded:
        note_ignored(options, "for a recording that carries its link", preset=None)
    given = (asdict(recorded) if recorded else {}) | given | extra
    if kind is OfdmLink and options.method == "published":
        recorded_doppler = given.get("doppler")
        given["doppler"] = getattr(
            options, "doppler", PAPER_DOPPLER if recorded_doppler is None else recorded_doppler
        )
    make = kind if recorded or not options.preset else getattr(kind, "paper", None)
    if make is None:
        raise ValueError(f"--preset does not apply to --link {kind.kind}: use --method published")
    try:
        return make(**given)
    except ValueError as error:
        # The error may name a setting that has no option, such as the carriers.
        if recorded or options.preset:
            source = "recording" if recorded else "preset"
            raise ValueError(
                f"{error}; the {source} gives the settings that no option does"
            ) from None
        raise
