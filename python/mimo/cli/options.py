# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that describe a link and a channel."""

import argparse
from pathlib import Path
from typing import Any

from ..channel import STANDARD_PROFILES, Channel, Replay
from ..channel.model import FADING
from ..links import OfdmLink

_LINK_FIELDS = ("tx", "rx", "constellation", "fft_size", "cyclic_prefix", "tracking", "method")


def add_link_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("link")
    group.add_argument("--link", choices=["ofdm"], default="ofdm", help="(default: %(default)s)")
    group.add_argument("--preset", choices=["paper"], help="start from the paper's setting")
    group.add_argument("--tx", type=int, metavar="N", help="transmit antennas (default: 2)")
    group.add_argument("--rx", type=int, metavar="N", help="receive antennas (default: 2)")
    group.add_argument(
        "--constellation", choices=["bpsk", "qpsk", "16qam", "64qam"], help="(default: qpsk)"
    )
    group.add_argument("--fft-size", type=int, metavar="N", help="64 to 2048 (default: 64)")
    group.add_argument(
        "--cyclic-prefix", type=int, metavar="N", help="(default: a quarter of the FFT)"
    )
    group.add_argument("--tracking", choices=["data", "pilots"], help="(default: data)")
    group.add_argument("--method", choices=["default", "published"], help="the tracker")
    group.add_argument(
        "--packet-bytes", type=int, default=500, metavar="N", help="(default: %(default)s)"
    )


def make_link(options: argparse.Namespace) -> OfdmLink:
    given: dict[str, Any] = {
        name: getattr(options, name) for name in _LINK_FIELDS if getattr(options, name) is not None
    }
    if options.method == "published":
        given["doppler"] = options.doppler
    return OfdmLink.paper(**given) if options.preset else OfdmLink(**given)


def add_channel_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("channel")

    def number(flag: str, default: float, unit: str, meaning: str) -> None:
        group.add_argument(
            flag,
            type=type(default),
            default=default,
            metavar=unit,
            help=f"{meaning} (default: %(default)g)",
        )

    number("--snr", 20.0, "DB", "signal over noise per receive antenna")
    group.add_argument(
        "--channel",
        default="vehicular-a",
        metavar="NAME",
        help=f"{', '.join(STANDARD_PROFILES)}, or a measured .npz file (default: %(default)s)",
    )
    group.add_argument("--fading", choices=FADING, default="jakes", help="(default: %(default)s)")
    number("--doppler", 1.4e-5, "CYCLES", "largest Doppler shift per sample")
    number("--block-length", 10_000, "SAMPLES", "of block fading, or of one measurement")
    number("--cfo", 0.01, "CYCLES", "carrier offset per sample")
    number("--sro-ppm", 10.0, "PPM", "sample-rate offset")
    number("--sample-rate", 5e6, "HZ", "places the paths of a named profile")
    number("--seed", 1, "N", "of the fading and the noise")


def make_channel(options: argparse.Namespace, tx: int, rx: int, signal_power: float) -> Channel:
    name = options.channel
    is_file = name not in STANDARD_PROFILES and (name.endswith(".npz") or Path(name).exists())
    return Channel(
        tx=tx,
        rx=rx,
        profile=Replay.load(name) if is_file else name,
        sample_rate=options.sample_rate,
        fading=options.fading,
        doppler=options.doppler,
        block_length=options.block_length,
        cfo=options.cfo,
        sro_ppm=options.sro_ppm,
        snr_db=options.snr,
        signal_power=signal_power,
        seed=options.seed,
    )
