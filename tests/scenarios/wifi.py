# SPDX-License-Identifier: GPL-3.0-or-later
"""Wi-Fi bursts on their way to a receiver."""

import json

import numpy as np
from gnuradio import mimo


def frames_of(rng, count, size=300, **options):
    return [mimo.wifi.data_frame(rng.bytes(size), number, **options) for number in range(count)]


def noisy(rng, samples, snr_db, power=0.04):
    noise = rng.standard_normal((len(samples), 2 * samples.shape[1])).view(complex)
    return samples + np.sqrt(power / 2 * 10 ** (-snr_db / 10)) * noise


def in_a_row(bursts, gap=200):
    """With as many antennas as the widest has."""
    antennas = max(map(len, bursts))
    return np.hstack([np.pad(each, ((0, antennas - len(each)), (gap, 0))) for each in bursts])


def heard(samples, **options):
    return mimo.receive(mimo.WifiLink(1, len(samples)), samples, **options)


def good(frames):
    return [frame.payload for frame in frames if frame.ok]


def cabled(data):
    """The samples of openofdm's access point, and its frames."""
    samples = np.fromfile(data / "wifi/cabled.ci16", "<i2").astype(np.float32).view(np.complex64)
    listed = json.loads((data / "wifi/cabled.json").read_text())
    return samples[None] / 32768, [bytes.fromhex(each)[:-4] for each in listed]


def generated(data):
    """The bursts of gr-ieee80211's generator, each with its "samples" and "payloads"."""
    samples = np.load(data / "wifi/generated.npy")
    return [
        each
        | {
            "samples": samples[:, each["start"] : each["start"] + each["length"]],
            "payloads": [bytes.fromhex(frame)[:-4] for frame in each["frames"]],
            "index": each["mcs"] % 8 if each["format"] == "ht" else each["mcs"],
        }
        for each in json.loads((data / "wifi/generated.json").read_text())
    ]
