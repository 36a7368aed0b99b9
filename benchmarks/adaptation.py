# SPDX-License-Identifier: GPL-3.0-or-later
"""Compares the tunnel's goodput with the best fixed mode's, from 5 to 35 dB and back.

It runs the real waveform in simulated time, so the machine's load does not change the result.
"""

import argparse

import numpy as np

from scenarios.two_ends import RATE, RealAir, best_fixed_goodput, sweep

CHANNELS = {
    "flat": {"seed": 88},
    "echoes": {"profile": "vehicular-a", "sample_rate": RATE, "cfo": 0.01, "seed": 1},
    "correlated": {"profile": "pedestrian-a", "rx_correlation": 0.9, "cfo": 0.01, "seed": 2},
    "fading": {"profile": "vehicular-a", "sample_rate": RATE, "doppler": 5e-6, "seed": 3},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channel", choices=CHANNELS, default="flat")
    parser.add_argument("--step", type=int, default=1, help="in dB")
    parser.add_argument("--seconds", type=float, default=2, help="at each SNR")
    parser.add_argument("--frames", type=int, default=30, help="for each fixed mode")
    options = parser.parse_args()
    channel, rising = CHANNELS[options.channel], list(range(5, 36, options.step))
    best = np.array([best_fixed_goodput(RealAir(snr, **channel), options.frames) for snr in rising])
    both = np.array(sweep(RealAir(5, **channel), rising + rising[::-1], options.seconds))
    shares = np.array([both[: len(rising)], both[len(rising) :][::-1]]) / best
    print("| SNR in dB | best fixed mode in Mbit/s | rising | falling |\n|---|---|---|---|")
    for snr, fixed, (up, down) in zip(rising, best, shares.T, strict=True):
        print(f"| {snr} | {fixed / 1e6:.2f} | {up:.0%} | {down:.0%} |")
    print(f"\nall: {both.sum() / 2 / best.sum():.0%}, worst step: {shares.min():.0%}")


if __name__ == "__main__":
    main()
