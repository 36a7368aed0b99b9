# SPDX-License-Identifier: GPL-3.0-or-later
"""A warning for a single-carrier link that is put on an emulated channel with long echoes."""

import sys

import numpy as np

from ..channel import Channel, Profile
from ..links import BlindLink, ImageLink

_MOST_SPREAD = 0.25
"""The RMS delay spread, in symbols, that the single-carrier equaliser removes."""


def warn_of_echoes(flowgraph: object, channel: Channel) -> Channel:
    """Return `channel`, with a warning if a link of the flowgraph will fail on it."""
    links = [each for each in vars(flowgraph).values() if isinstance(each, BlindLink | ImageLink)]
    for link in dict.fromkeys(links):
        spread = _delay_spread(channel) / link.samples_per_symbol
        if (link.tx, link.rx) == (channel.tx, channel.rx) and spread > _MOST_SPREAD:
            print(
                f"The channel emulator's echoes spread over {spread:.2f} symbols RMS, and the "
                f"{link} tolerates about {_MOST_SPREAD}, so few frames or none will arrive. "
                "Set the emulator's Profile to Flat, or use an OFDM Link.",
                file=sys.stderr,
                flush=True,
            )
    return channel


def _delay_spread(channel: Channel) -> float:
    """RMS, in samples."""
    paths = channel.profile
    if isinstance(paths, str):
        paths = Profile.standard(paths, channel.sample_rate, channel.delay_spread)
    if isinstance(paths, Profile):
        delays, powers = np.array(paths.delays), np.array(paths.powers)
    else:
        powers = np.mean(np.abs(paths.taps) ** 2, axis=(0, 2, 3)) + 1e-30
        delays = np.arange(len(powers))
    return float(np.sqrt(np.cov(delays, aweights=powers, ddof=0)))
