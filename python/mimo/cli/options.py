# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that describe a link and a channel."""

import argparse
import sys
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from ..channel import STANDARD_PROFILES, Channel, Replay
from ..channel.model import FADING
from ..links import Link, OfdmLink
from ..links.description import LINKS, AnyLink
from ..links.ofdm import PAPER_DOPPLER
from ..recording import Recording, open_recording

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


def add_recording_options(parser: argparse.ArgumentParser, count: str) -> None:
    add = parser.add_argument
    add(
        "recordings",
        type=Path,
        nargs=count,
        metavar="RECORDING",
        help="SigMF or raw; one, or one for each antenna",
    )
    add(
        "--format",
        choices=["cf32", "ci16", "ci8"],
        help="of raw files (default: by name or content)",
    )
    add("--channels", type=int, metavar="N", help="interleaved in each raw file")


def read_recording(options: argparse.Namespace, channels: int, quiet: bool = False) -> Recording:
    recording = open_recording(
        options.recordings,
        options.format,
        channels if options.channels is None else options.channels,
    )
    for note in [] if quiet else recording.notes:
        print(f"gr_mimo {options.command}: {note}, with --format", file=sys.stderr)
    return recording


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
    given = (asdict(recorded) if recorded else {}) | given | extra
    if kind is OfdmLink and options.method == "published":
        given["doppler"] = getattr(options, "doppler", PAPER_DOPPLER)
    if not options.preset:
        return kind(**given)
    if not hasattr(kind, "paper"):
        raise ValueError(f"--preset does not apply to --link {kind.kind}: use --method published")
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
    add = group.add_argument
    add(
        "--sample-rate",
        type=float,
        metavar="HZ",
        help="places a profile's paths (default: the recording's, or 5e6)",
    )
    number("--phase-noise", 0.0, "RADIANS", "RMS step per sample")
    add("--dc", type=float, metavar="DB", help="DC offset, relative to the signal")
    add("--clip", type=float, metavar="DB", help="where I and Q clip, above their mean power")
    add("--rx-gains", type=float, nargs="+", default=(), metavar="DB", help="of each receive chain")
    add("--iq", type=float, nargs=2, default=(0, 0), metavar=("DB", "DEGREES"), help="IQ imbalance")
    number("--seed", 1, "N", "of the fading and the noise")


def channel_name(options: argparse.Namespace, link: Link | None) -> str:
    return options.channel or ("vehicular-a" if isinstance(link, OfdmLink) else "flat")


def make_channel(
    options: argparse.Namespace,
    link: Link | None,
    tx: int,
    rx: int,
    signal_power: float,
    sample_rate: float | None = None,
) -> Channel:
    name = channel_name(options, link)
    is_file = name not in STANDARD_PROFILES and (name.endswith(".npz") or Path(name).exists())
    return Channel(
        tx=tx,
        rx=rx,
        profile=Replay.load(name) if is_file else name,
        sample_rate=(sample_rate or 5e6) if options.sample_rate is None else options.sample_rate,
        phase_noise=options.phase_noise,
        dc_db=options.dc,
        clip_db=options.clip,
        rx_gains_db=options.rx_gains,
        iq_gain_db=options.iq[0],
        iq_phase_deg=options.iq[1],
        fading=options.fading,
        doppler=options.doppler,
        block_length=options.block_length,
        cfo=options.cfo,
        sro_ppm=options.sro_ppm,
        snr_db=options.snr,
        signal_power=signal_power,
        seed=options.seed,
    )


def add_experiment_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="for the results, and the journal from which a run resumes",
    )
    add("--seed", type=int, default=1, metavar="N", help="(default: %(default)s)")
    add("--workers", type=int, metavar="N", help="local processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster, in their place")
