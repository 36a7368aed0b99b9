# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that describe a link and a channel."""

import argparse
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..channel import STANDARD_PROFILES, Channel, Replay
from ..channel.model import FADING
from ..links import BlindLink, ImageLink, OfdmLink
from ..links.ofdm import PAPER_DOPPLER

AnyLink = OfdmLink | BlindLink | ImageLink
LINKS: dict[str, type[AnyLink]] = {"ofdm": OfdmLink, "blind": BlindLink, "image": ImageLink}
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
    add("--link", choices=LINKS, default="ofdm", help="(default: %(default)s)")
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


def add_payload_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("payload").add_argument
    add(
        "--packet-bytes",
        type=int,
        default=500,
        metavar="N",
        help="ofdm and blind (default: %(default)s)",
    )
    add(
        "--size",
        type=int,
        metavar="PIXELS",
        help="image: scale the longer side to this (default: send a JPEG as it is)",
    )
    add(
        "--quality",
        type=int,
        default=75,
        metavar="N",
        help="image: of a scaled picture (default: %(default)s)",
    )


def make_link(options: argparse.Namespace) -> AnyLink:
    kind = LINKS[options.link]
    given: dict[str, Any] = {
        name: getattr(options, name) for name in _LINK_FIELDS if getattr(options, name) is not None
    }
    for name in given.keys() - {field.name for field in fields(kind)}:
        raise ValueError(f"--{name.replace('_', '-')} does not apply to --link {options.link}")
    if kind is OfdmLink and options.method == "published":
        given["doppler"] = getattr(options, "doppler", PAPER_DOPPLER)
    if not options.preset:
        return kind(**given)
    if not hasattr(kind, "paper"):
        raise ValueError(
            f"--preset does not apply to --link {options.link}: use --method published"
        )
    return kind.paper(**given)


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
        metavar="NAME",
        help=f"{', '.join(STANDARD_PROFILES)}, or a measured .npz file "
        "(default: vehicular-a for ofdm, else flat)",
    )
    group.add_argument("--fading", choices=FADING, default="jakes", help="(default: %(default)s)")
    number("--doppler", PAPER_DOPPLER, "CYCLES", "largest Doppler shift per sample")
    number("--block-length", 10_000, "SAMPLES", "of block fading, or of one measurement")
    number("--cfo", 0.01, "CYCLES", "carrier offset per sample")
    number("--sro-ppm", 10.0, "PPM", "sample-rate offset")
    number("--sample-rate", 5e6, "HZ", "places the paths of a named profile")
    number("--seed", 1, "N", "of the fading and the noise")


def channel_name(options: argparse.Namespace, link: AnyLink) -> str:
    return options.channel or ("vehicular-a" if isinstance(link, OfdmLink) else "flat")


def make_channel(options: argparse.Namespace, link: AnyLink) -> Channel:
    name = channel_name(options, link)
    is_file = name not in STANDARD_PROFILES and (name.endswith(".npz") or Path(name).exists())
    return Channel(
        tx=link.tx,
        rx=link.rx,
        profile=Replay.load(name) if is_file else name,
        sample_rate=options.sample_rate,
        fading=options.fading,
        doppler=options.doppler,
        block_length=options.block_length,
        cfo=options.cfo,
        sro_ppm=options.sro_ppm,
        snr_db=options.snr,
        signal_power=link.amplitude**2,
        seed=options.seed,
    )
