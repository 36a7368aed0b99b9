# SPDX-License-Identifier: GPL-3.0-or-later
"""USRPs for the tx and rx commands."""

import argparse
import time
from typing import Any


def add_radio_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("radio").add_argument
    add(
        "--device",
        "--args",
        nargs="?",
        const="",
        metavar="ARGS",
        help="use a USRP with these UHD device arguments, not a recording",
    )
    add("--frequency", "--freq", type=float, metavar="HZ", help="of the carrier")
    add(
        "--rate",
        type=float,
        metavar="HZ",
        help="samples per second (default: 1e6 for a USRP, 5e6 for a recording)",
    )
    add("--gain", type=float, default=30, metavar="DB", help="(default: %(default)s)")
    add("--antenna", metavar="NAME", help="the connector, such as TX/RX or RX2")
    add(
        "--reference",
        choices=["internal", "external", "gpsdo"],
        default="internal",
        help="clock and PPS (default: %(default)s)",
    )


def open_usrp(options: argparse.Namespace, kind: str, channels: int) -> Any:
    """A tuned `usrp_sink` or `usrp_source`, whose channels share one time."""
    if options.frequency is None:
        raise ValueError("--device needs --frequency")
    from gnuradio import uhd

    rate = options.rate or 1e6
    try:
        usrp = getattr(uhd, f"usrp_{kind}")(
            options.device, uhd.stream_args(cpu_format="fc32", channels=list(range(channels)))
        )
        if options.reference != "internal":
            usrp.set_clock_source(options.reference, uhd.ALL_MBOARDS)
            usrp.set_time_source(options.reference, uhd.ALL_MBOARDS)
        usrp.set_samp_rate(rate)
        if options.reference == "internal":
            usrp.set_time_now(uhd.time_spec(time.time()), uhd.ALL_MBOARDS)
        else:
            usrp.set_time_unknown_pps(uhd.time_spec(0.0))
        for channel in range(channels):
            # The offset puts the local oscillator's leakage outside the band.
            usrp.set_center_freq(uhd.tune_request(options.frequency, rate), channel)
            usrp.set_gain(options.gain, channel)
            if options.antenna:
                usrp.set_antenna(options.antenna, channel)
    except (RuntimeError, LookupError) as error:
        raise ValueError(
            f"UHD cannot open {channels} channels of {options.device!r}: {error}"
        ) from error
    if abs(usrp.get_samp_rate() / rate - 1) > 1e-6:
        raise ValueError(
            f"--rate {rate:g} is not one that this USRP has: it offers {usrp.get_samp_rate():.9g}"
        )
    return usrp
