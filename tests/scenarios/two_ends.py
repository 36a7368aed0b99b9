# SPDX-License-Identifier: GPL-3.0-or-later
"""Two ends of the link layer in simulated time, over a made-up air or the real waveform."""

import heapq
import itertools
from dataclasses import replace
from unittest import mock

import numpy as np
from gnuradio import mimo
from gnuradio.mimo.links.modes import Mode, all_modes, efficiency, in_mode

LINK = mimo.OfdmLink(code="ldpc")
RATE = 2e6
DELAY = 0.025
"""One way, as on the virtual radio with a buffer of 20 ms."""
TICK = 0.002
PACKET = bytes(1500)


def clear_air(side, burst):
    """An air gives what the other end's receiver makes of a burst: its payload and advice,
    and perhaps its reading."""
    return burst.payload, Mode(2, "64qam", "3/4")


class TwoEnds:
    """`delivered[side]` lists the times and packets that came out at that side."""

    def __init__(self, air=clear_air, link=LINK, **options):
        self.air, self.link = air, link
        self.now = 0.0
        self.ends = [None, None]
        self.delivered = [[], []]
        self._options = options
        self._free = [0.0, 0.0]
        self._flying = []
        self._order = itertools.count()
        self._sessions = itertools.count(1)
        for side in (0, 1):
            self.restart(side)

    def restart(self, side):
        # A session's number is random, and is part of what goes on the air.
        with mock.patch("secrets.randbelow", return_value=next(self._sessions)):
            self.ends[side] = mimo.tunnel.Endpoint(self.link, RATE, **self._options)

    def offer(self, side, packet):
        self.ends[side].offer(packet, self.now)

    def run(self, seconds, each_tick=lambda: None):
        for _ in range(round(seconds / TICK)):
            self.now += TICK
            each_tick()
            while self._flying and self._flying[0][0] <= self.now:
                _, _, side, heard = heapq.heappop(self._flying)
                end, reading = self.ends[side], [*heard[2:], None][0]
                if reading and not end.wants_channel(self.now):
                    reading = reading._replace(channel=None)
                packets = end.hear(*heard[:2], self.now, reading)
                self.delivered[side] += [(self.now, packet) for packet in packets]
            for side, end in enumerate(self.ends):
                while self._free[side] < self.now + 0.01 and (burst := end.next_burst(self.now)):
                    self._free[side] = max(self._free[side], self.now) + burst.seconds
                    if heard := self.air(side, burst):
                        arrival = self._free[side] + DELAY
                        heapq.heappush(self._flying, (arrival, next(self._order), 1 - side, heard))
        return self

    def flood(self):
        """Offers side 0 more than any mode carries: 24 Mbit/s."""
        for _ in range(4):
            self.offer(0, PACKET)


class RealAir:
    """The transmitter, a channel and the receiver. Noise is added here, so that it can change."""

    def __init__(self, snr_db, tx_gains=1, link=LINK, readings=True, **channel):
        self._tx_gains = np.float32(tx_gains).reshape(-1, 1)
        self.snr_db, self.link, self._readings = snr_db, link, readings
        model = mimo.Channel(tx=link.tx, rx=link.rx, **channel)
        self._channels = [mimo.channel.Emulator(model) for _ in range(2)]
        self._rng = np.random.default_rng(1)

    def carry(self, side, mode, payloads, interval=None, precoder=None):
        link = replace(in_mode(self.link, mode), training_interval=interval)
        sent = np.pad(mimo.transmit(link, payloads, precoder=precoder), ((0, 0), (200, 200)))
        faded = self._channels[side].process(self._tx_gains * sent)
        noise = self._rng.standard_normal((*faded.shape, 2), np.float32).view(np.complex64)[..., 0]
        deviation = link.amplitude * np.sqrt(link.tx / 2) * 10 ** (-self.snr_db / 20)
        frames = mimo.receive(self.link, faded + float(deviation) * noise)
        return [frame for frame in frames if frame.ok]

    def __call__(self, side, burst):
        for frame in self.carry(
            side, burst.mode, [burst.payload], burst.training_interval, burst.precoder
        ):
            advice = Mode(frame.best_streams, frame.best_constellation, frame.best_code_rate)
            reading = mimo.tunnel.Reading(
                bool(frame.precoded), frame.best_training_interval, frame.channel
            )
            return frame.payload, advice, reading if self._readings else None
        return None


def best_fixed_goodput(air, frames):
    """In bit/s, of back-to-back frames about as long as the link layer's, without its overhead."""
    best, rng = 0.0, np.random.default_rng(2)
    for mode in reversed(all_modes(air.link)):
        size = len(PACKET) * max(int(efficiency(mode, air.link.tx) * 0.65), 1)
        peak = 8 * size * RATE / in_mode(air.link, mode).burst_length(size)
        if peak > best and air.carry(0, mode, [rng.bytes(size) for _ in range(1 + frames // 10)]):
            good = air.carry(0, mode, [rng.bytes(size) for _ in range(frames)])
            best = max(best, peak * len(good) / frames)
    return best


def sweep(air, snrs, seconds):
    """The goodput in bit/s at each of `snrs` in turn."""
    air.snr_db = snrs[0]
    ends = TwoEnds(air, getattr(air, "link", LINK)).run(0.2)
    ends.run(0.2, ends.flood)
    goodputs = []
    for air.snr_db in snrs:
        before = len(ends.delivered[1])
        ends.run(seconds, ends.flood)
        goodputs.append((len(ends.delivered[1]) - before) * 8 * len(PACKET) / seconds)
    return goodputs
