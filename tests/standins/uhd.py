# SPDX-License-Identifier: GPL-3.0-or-later
"""Stand-ins for gr-uhd's source and sink. They touch no device and no network.

The sink holds its input to the rules of gr-uhd's usrp_sink_impl.cc. What it sends goes to the file
that STANDIN_AIR names, and the source plays that file. Run a script against them with
`python uhd.py SCRIPT ARGUMENTS`.
"""

import os
import sys
from types import SimpleNamespace

import gnuradio
import numpy as np
import pmt
from gnuradio import gr

ALL_MBOARDS = -1


def stream_args(cpu_format, channels, **_):
    assert cpu_format == "fc32"
    return SimpleNamespace(channels=list(channels))


def time_spec(seconds):
    return SimpleNamespace(get_real_secs=lambda: seconds)


def tune_request(frequency, lo_offset=0):
    return frequency, lo_offset


class Device:
    """Its clock stands still unless samples flow, so a slow machine makes no burst late."""

    rate = None
    now = 0.0

    def set_samp_rate(self, rate):
        self.rate = rate

    def get_samp_rate(self):
        return self.rate

    def set_time_now(self, when, _board=0):
        self.now = when.get_real_secs()

    set_time_unknown_pps = set_time_now

    def get_time_now(self):
        return time_spec(self.now)

    def set_center_freq(self, request, channel):
        self.tuned.add(channel)

    def set_gain(self, *_):
        pass

    set_antenna = set_clock_source = set_time_source = set_bandwidth = set_gain


class usrp_sink(gr.sync_block, Device):
    def __init__(self, device, stream, length_tag=""):
        gr.sync_block.__init__(self, "standin_sink", [np.complex64] * len(stream.channels), None)
        self.tuned, self.channels, self.length_tag = set(), len(stream.channels), length_tag
        self.pieces, self.tags = [np.zeros((self.channels, 0), np.complex64)], []

    def work(self, input_items, _):
        count, first = min(map(len, input_items)), self.nitems_read(0)
        self.pieces.append(np.array([items[:count] for items in input_items]))
        # Tags are read on input 0 only.
        self.tags += [
            (tag.offset, str(tag.key), tag.value)
            for tag in self.get_tags_in_range(0, first, first + count)
        ]
        return count

    def stop(self):
        if "STANDIN_AIR" in os.environ:
            air, faults = self.air()
            np.save(os.environ["STANDIN_AIR"], air)
            print(f"stand-in faults: {faults}")
        return True

    def _bursts(self, length):
        """(first, end) of each. A length tag disables tx_sob and tx_eob."""
        if self.length_tag:
            return [
                (at, at + pmt.to_long(value))
                for at, key, value in self.tags
                if key == self.length_tag
            ]
        starts = [at for at, key, _ in self.tags if key == "tx_sob"]
        ends = [at + 1 for at, key, _ in self.tags if key == "tx_eob"]
        return list(zip(starts, [*ends, length + 1], strict=False))

    def air(self):
        """What the antennas send, and the rules that were broken."""
        samples, faults = np.hstack(self.pieces), []
        if self.rate is None or len(self.tuned) < self.channels:
            faults.append("not tuned")
        if np.abs(samples.view(np.float32)).max(initial=0) >= 0.8:
            faults.append("peaks")
        bursts = self._bursts(samples.shape[1])
        if not bursts and not self.length_tag:
            return samples, faults

        times = {at: value for at, key, value in self.tags if key == "tx_time"}
        parts, position, free = [samples[:, :0]], 0, self.now
        for first, end in bursts:
            faults += ["tag gap"] * (first > position) + ["burst cut"] * (first < position)
            stamp = times.pop(first, None)
            if stamp is None or not (
                pmt.is_tuple(stamp) and pmt.is_uint64(pmt.tuple_ref(stamp, 0))
            ):
                faults.append("channels not aligned")
                start = free
            else:
                start = sum(pmt.to_python(stamp))
                faults += ["late"] * (start < free)
            parts += [
                np.zeros((self.channels, min(max(round((start - free) * self.rate), 0), 5000))),
                samples[:, first:end],
            ]
            position, free = end, start + (end - first) / self.rate
        faults += ["tx_time inside a burst"] * bool(times) + ["unfinished burst"] * (
            position != samples.shape[1]
        )
        return np.hstack(parts).astype(np.complex64), faults


class usrp_source(gr.sync_block, Device):
    """`events` maps a sample to the number dropped there. Zero is a retune."""

    def __init__(self, device, stream, samples=None, events=()):
        gr.sync_block.__init__(self, "standin_source", None, [np.complex64] * len(stream.channels))
        self.tuned, self.events, self.position = set(), {0: 0} | dict(events), 0
        self.samples = np.load(os.environ["STANDIN_AIR"]) if samples is None else samples

    def work(self, _, output_items):
        if self.position in self.events:
            self.position += self.events.pop(self.position)
            seconds, fraction = divmod(self.now % 1 + self.position / self.rate, 1)
            stamp = pmt.make_tuple(
                pmt.from_uint64(int(self.now) + int(seconds)), pmt.from_double(fraction)
            )
            for port in range(len(output_items)):
                for key, value in (
                    ("rx_time", stamp),
                    ("rx_rate", pmt.from_double(self.rate)),
                    ("rx_freq", pmt.from_double(1e9)),
                ):
                    self.add_item_tag(port, self.nitems_written(port), pmt.intern(key), value)
        end = min(
            [self.position + min(map(len, output_items)), self.samples.shape[1], *self.events]
        )
        count = end - self.position
        for target, row in zip(output_items, self.samples, strict=True):
            target[:count] = row[self.position : end]
        self.position = end
        return count or -1


if __name__ == "__main__":
    gnuradio.uhd = sys.modules["gnuradio.uhd"] = sys.modules[__name__]
    sys.argv = sys.argv[1:]
    with open(sys.argv[0]) as script:
        exec(
            compile(script.read(), sys.argv[0], "exec"),
            {"__name__": "__main__", "__file__": sys.argv[0]},
        )
