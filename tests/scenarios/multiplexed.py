# SPDX-License-Identifier: GPL-3.0-or-later
"""LDPC links on emulated channels."""

import numpy as np
from gnuradio import mimo

from .radio import delivered, payloads


def link_of(streams, constellation="16qam", code_rate="1/2", antennas=None, **changes):
    size = antennas or max(streams, 2)
    mode = {"streams": streams, "constellation": constellation, "code_rate": code_rate}
    return mimo.OfdmLink(**{"tx": size, "rx": size, "code": "ldpc"} | mode | changes)


def through_own_channels(link, snr_db, count, doppler=1.4e-5, profiles=None):
    """Packets of 1,500 bytes, each with its own channel and offsets."""
    rng = np.random.default_rng(1)
    sent, heard = payloads(rng, count, 1500), []
    for index, burst in enumerate(np.split(mimo.transmit(link, sent), count, axis=1)):
        channel = mimo.Channel(
            tx=link.tx,
            rx=link.rx,
            profile=profiles[index] if profiles else "vehicular-a",
            doppler=doppler,
            cfo=rng.uniform(-0.05, 0.05),
            sro_ppm=rng.uniform(-20, 20),
            snr_db=snr_db,
            signal_power=link.amplitude**2,
            seed=index,
        )
        heard.append(mimo.emulate(channel, np.pad(burst, ((0, 0), (100, 50)))))
    return np.hstack(heard), sent


def count_delivered(link, samples, sent, **options):
    good = delivered(mimo.receive(link, samples, **options))
    assert set(good) <= set(sent)
    return len(good)


def heard(link, sent, **changes):
    settings = {"profile": "vehicular-a", "cfo": 0.031, "sro_ppm": 20, "snr_db": 30, "seed": 2}
    return mimo.emulate(mimo.Channel(tx=link.tx, rx=link.rx, **settings | changes), sent)
