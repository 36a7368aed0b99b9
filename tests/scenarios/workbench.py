# SPDX-License-Identifier: GPL-3.0-or-later
"""One frame of each kind of link, for what all receivers take."""

import numpy as np
from gnuradio import mimo
from gnuradio.mimo.experiments.sweep import random_payload

LINKS = [
    mimo.OfdmLink(),
    mimo.OfdmLink(4, 2, code="ldpc", constellation="16qam"),
    mimo.OfdmLink(code="ldpc", streams=2, constellation="16qam"),
    mimo.OfdmLink(4, 3, code="ldpc", streams=3, training_interval=4),
    mimo.WifiLink(streams=2),
    mimo.WifiLink(space_time_streams=2),
    mimo.BlindLink(2, 3),
    mimo.ImageLink(2, 3),
    mimo.ImageLink.paper(tx=2, rx=4),
]


def room_for(link, snr_db=30, **more):
    profile = "pedestrian-b" if link.kind in ("ofdm", "wifi") else "flat"
    settings = {"profile": profile, "sample_rate": 2e6, "cfo": 0.01, "seed": 4} | more
    return mimo.Channel(tx=link.tx, rx=link.rx, snr_db=snr_db, **settings)


def on_air(rng, link, snr_db=30, size=900):
    """A payload, and the samples that it arrives as."""
    payload = random_payload(link, size, rng)
    burst = np.pad(mimo.transmit(link, [payload]), ((0, 0), (200, 200)))
    return payload, mimo.emulate(room_for(link, snr_db), burst)
