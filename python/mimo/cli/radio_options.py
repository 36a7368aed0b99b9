# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that describe a radio."""

import argparse
from contextlib import suppress
from dataclasses import fields
from typing import Any

from ..links import WifiLink
from ..radio import DRIVERS, Radio
from ..recording import open_recording
from ..recording.storage import STANDARD_STREAM
from ..wifi import channel_frequency
from .options import note_ignored, number_list
from .quantities import hertz


def add_radio_options(
    parser: argparse.ArgumentParser, frequency: bool = True, channels: bool = True
) -> None:
    """Leave out `frequency` or `channels` if the command has such an option of its own."""
    add = parser.add_argument_group("radio").add_argument
    add(
        "--driver",
        type=str.lower,
        choices=DRIVERS,
        help="uhd for a USRP, soapy for others (default: uhd)",
    )
    add(
        "--device",
        "--args",
        nargs="?",
        const="",
        metavar="ARGS",
        help="use the radio with these device arguments. The virtual radio's are "
        "driver=mimo for soapy, and type=soapy,driver=mimo for uhd",
    )
    if frequency:
        add("--frequency", "--freq", type=hertz, metavar="HZ", help="of the carrier")
        add(
            "--channel", metavar="N", help="wifi: the number of the channel, instead of --frequency"
        )
    add(
        "--rate",
        type=hertz,
        metavar="HZ",
        help="samples per second (default: 1e6 for a radio, 5e6 for a recording, 20e6 for wifi)",
    )
    if channels:
        add(
            "--channels",
            type=number_list(int),
            metavar="A,B",
            help="the radio's channel for each antenna (default: the first ones)",
        )
    add(
        "--gain",
        type=number_list(float),
        metavar="DB[,DB]",
        help="for all channels, or for each (default: 30)",
    )
    add("--antenna", metavar="NAME", help="the connector, such as TX/RX or RX2")
    add("--bandwidth", type=hertz, metavar="HZ", help="of the analogue filter")
    add(
        "--lo-offset",
        type=hertz,
        metavar="HZ",
        help="of the local oscillator from the carrier "
        "(default: outside the band where a USRP can, else 0)",
    )
    add("--subdev", metavar="SPEC", help="uhd: the subdevice specification, such as 'A:A A:B'")
    add(
        "--reference",
        "--clock-source",
        metavar="SOURCE",
        help="of the frequency: internal (default), external or gpsdo",
    )
    add(
        "--time-source",
        metavar="SOURCE",
        help="of the pulse per second: external or gpsdo (default: only if needed)",
    )


def settle_channel(options: argparse.Namespace) -> None:
    """Turn --channel into --frequency, and give a radio Wi-Fi's rate.

    With another link, --channel is short for --channels.
    """
    word, options.channel = options.channel, None
    try:
        numbers = None if word is None else number_list(int)(word)
    except argparse.ArgumentTypeError:
        raise ValueError(f"--channel {word} must be a number, such as 6 or 36") from None
    if (options.link or (numbers and _recorded_kind(options))) != "wifi":
        options.channels = numbers or options.channels
        return
    if numbers:
        if len(numbers) > 1 or options.frequency is not None:
            raise ValueError("--channel takes one Wi-Fi channel, and then needs no --frequency")
        options.frequency = channel_frequency(int(numbers[0]))
    if options.device is not None and options.frequency is None:
        raise ValueError("--device needs --channel or --frequency")
    if options.device is not None and options.rate is None:
        options.rate = WifiLink.usual_rate


def _recorded_kind(options: argparse.Namespace) -> str | None:
    """That of the link that the command's recording carries. A pipe carries none."""
    paths = [] if getattr(options, "send", False) else getattr(options, "recordings", [])
    if paths and not any(
        path == STANDARD_STREAM or (path.exists() and not path.is_file()) for path in paths
    ):
        with suppress(OSError, ValueError):  # the command reports that when it opens it
            return link.kind if (link := open_recording(paths, None, 1).link) else None
    return None


def make_radio(options: argparse.Namespace, antennas: int, frequency: float | None = None) -> Radio:
    """The radio that the options describe for so many `antennas`, at `frequency` if given."""
    given = {field.name: getattr(options, field.name, None) for field in fields(Radio)}
    if frequency is not None:
        given["frequency"] = frequency
    if given["frequency"] is None:
        raise ValueError("--device needs --frequency")
    # As for a raw file, one number may count the channels.
    if antennas > 1 and given["channels"] == [antennas]:
        given["channels"] = None
    settings: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    radio = Radio(**settings)
    radio.channels_for(antennas)
    radio.gains_for(antennas)
    return radio


def note_radio_ignored(options: argparse.Namespace, *used: str) -> None:
    """Say which options of a radio were given without one, apart from those that are `used`."""
    unused = {field.name: None for field in fields(Radio) if field.name not in used}
    note_ignored(options, "without --device", **unused)
