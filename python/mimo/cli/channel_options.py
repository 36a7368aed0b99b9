# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that describe a channel."""

import argparse

from ..channel import STANDARD_PROFILES, Channel, Replay
from ..channel.model import FADING
from ..channel.replay import names_replay
from ..links import Link
from ..links.ofdm import PAPER_DOPPLER
from .quantities import hertz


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
        type=lambda word: word.lower() if word.lower() in STANDARD_PROFILES else word,
        metavar="NAME",
        help=f"{', '.join(STANDARD_PROFILES)}, or a measured .npz or .mat file "
        "(default: vehicular-a for ofdm, pedestrian-a for wifi, else flat)",
    )
    group.add_argument(
        "--fading", type=str.lower, choices=FADING, default="jakes", help="(default: %(default)s)"
    )
    number("--doppler", PAPER_DOPPLER, "CYCLES", "largest Doppler shift per sample")
    group.add_argument(
        "--block-length",
        type=int,
        metavar="SAMPLES",
        help="of block fading, or of one measurement "
        f"(default: a channel log's own, or {Channel.block_length})",
    )
    number("--cfo", 0.01, "CYCLES", "carrier offset per sample")
    number("--sro-ppm", 10.0, "PPM", "sample-rate offset")
    add = group.add_argument
    add(
        "--sample-rate",
        type=hertz,
        metavar="HZ",
        help="places a profile's paths (default: the recording's, or 5e6, or for wifi 20e6)",
    )
    number("--phase-noise", 0.0, "RADIANS", "RMS step per sample")
    add("--dc", type=float, metavar="DB", help="DC offset, relative to the signal")
    add("--clip", type=float, metavar="DB", help="where I and Q clip, above their mean power")
    add("--rx-gains", type=float, nargs="+", default=(), metavar="DB", help="of each receive chain")
    add("--iq", type=float, nargs=2, default=(0, 0), metavar=("DB", "DEGREES"), help="IQ imbalance")
    number("--seed", 1, "N", "of the fading and the noise")


def channel_name(options: argparse.Namespace, link: Link | None) -> str:
    return str(options.channel or (link or Link).usual_profile)


def make_channel(
    options: argparse.Namespace,
    link: Link | None,
    tx: int,
    rx: int,
    signal_power: float,
    sample_rate: float | None = None,
) -> Channel:
    name = channel_name(options, link)
    replay = Replay.load(name) if names_replay(name) else None
    usual_length = (replay and replay.interval) or Channel.block_length
    sample_rate = sample_rate or (link or Link).usual_rate or Channel.sample_rate
    return Channel(
        tx=tx,
        rx=rx,
        profile=replay or name,
        sample_rate=sample_rate if options.sample_rate is None else options.sample_rate,
        phase_noise=options.phase_noise,
        dc_db=options.dc,
        clip_db=options.clip,
        rx_gains_db=options.rx_gains,
        iq_gain_db=options.iq[0],
        iq_phase_deg=options.iq[1],
        fading=options.fading,
        doppler=options.doppler,
        block_length=usual_length if options.block_length is None else options.block_length,
        cfo=options.cfo,
        sro_ppm=options.sro_ppm,
        snr_db=options.snr,
        signal_power=signal_power,
        seed=options.seed,
    )
