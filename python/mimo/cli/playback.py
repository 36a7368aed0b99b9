# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening a recording for a receiver: on the link's antennas, at its rate and frequency."""

import argparse
import sys
from dataclasses import replace
from typing import Any

from .._files import check_apart
from ..links import Link
from ..recording import Recording, tune
from .link_options import make_link
from .options import note_ignored, read_recording
from .radio_options import note_radio_ignored


def open_for_link(options: argparse.Namespace, **defaults: Any) -> tuple[Recording, Link]:
    """The options are those of a recording, the logs, a link and a radio, and --duration.

    `defaults` are settings of the link, for a recording that does not carry one.
    """
    recording = read_recording(options)
    check_apart(filter(None, [options.csi, options.grids]), recording.paths)
    note_ignored(options, "without --device", duration=None)
    note_radio_ignored(options, "channels", "rate", "frequency")
    if options.link == "wifi":  # any number of antennas will do
        defaults["rx"] = recording.channels
    link = make_link(options, recording.link, **({} if recording.link else defaults))
    if not recording.metadata and len(recording.files) == 1 and not options.channels:
        # A lone raw file holds all the antennas. A pipe cannot be opened a second time.
        file = replace(recording.files[0], channels=link.rx)
        recording = replace(recording, files=[file], faults=file.faults)
    if recording.channels != link.rx:
        raise ValueError(
            f"the recording is mismatched: it has {recording.channels} channels, "
            f"and the {link} receives on {link.rx}. "
            f"Give one file for each antenna, or --rx {recording.channels}"
        )
    rate, frequency = options.rate, options.frequency
    if rate is not None and recording.sample_rate is None:
        _note_assumed(options, "sample rate", "rate")
        recording.stated_rate = rate
    if rate is None and link.usual_rate and not recording.link:
        # A slower recording may be of a narrower channel, as 802.11p has.
        recording.stated_rate = recording.sample_rate or link.usual_rate
        rate = min(recording.stated_rate, link.usual_rate)
    if frequency is not None and recording.frequency is None:
        _note_assumed(options, "frequency", "frequency")
        frequency = None
    if frequency not in (None, recording.frequency) and recording.sample_rate is None:
        raise ValueError("shifting to --frequency needs the sample rate: give --recording-rate")
    return tune(recording, rate, frequency), link


def _note_assumed(options: argparse.Namespace, quantity: str, flag: str) -> None:
    print(
        f"gr_mimo {options.command}: the recording does not state its {quantity}, so it is taken "
        f"to be --{flag}. If it differs, give --recording-{flag}",
        file=sys.stderr,
    )


def tuning_hint(recording: Recording) -> str:
    """What to check if no frame was found."""
    if recording.sample_rate is None:
        return "If it was not recorded at the link's sample rate, give --recording-rate and --rate."
    centre = "" if recording.frequency is None else f" round {recording.frequency / 1e6:.9g} MHz"
    return (
        f"The samples were read at {recording.sample_rate / 1e6:.7g} MS/s{centre}. "
        "If the link has another rate or frequency, give --rate and --frequency."
    )
