# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo tunnel: a two-way link as a network interface."""

import argparse
import json
import math
import sys
import time
from dataclasses import asdict, replace
from typing import Any

from gnuradio import gr

from .. import _native
from .._arguments import real
from .._interrupts import explaining, postponed
from ..links import OfdmLink, receiver, take_frames
from ..links.losses import Losses
from ..links.modes import Mode
from ..radio import Radio, Sink, Source
from ..tunnel import LinkLayer
from ..tunnel.interface import open_interface
from .link_options import add_link_options, add_threads_option, make_link
from .options import number_list
from .quantities import hertz
from .radio_options import add_radio_options, make_radio
from .running import StatusLine, connect_streams, run_and_poll


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "tunnel",
        help="carry IP traffic both ways, as a network interface",
        description="Make a network interface whose packets cross the air. The other end runs the "
        "same command with another address, and the two frequencies swapped. The mode adapts, "
        "unless --streams, --constellation or --code-rate fixes it. "
        "The link is neither encrypted nor authenticated.",
    )
    add = parser.add_argument
    add("--address", required=True, metavar="IP/PREFIX", help="of this end, such as 10.77.0.1/24")
    add("--tx-frequency", type=hertz, required=True, metavar="HZ", help="on which this end sends")
    add("--rx-frequency", type=hertz, required=True, metavar="HZ", help="on which it listens")
    for flag, default, unit, meaning in (
        ("--interface", "mimo0", "NAME", "the interface's name"),
        ("--mtu", 1500, "BYTES", "the largest packet"),
        ("--queue", 0.1, "SECONDS", "a packet that has waited this long is dropped"),
        ("--retries", 6, "N", "how often a lost packet is sent again"),
    ):
        meaning += " (default: %(default)s)"
        add(flag, type=type(default), default=default, metavar=unit, help=meaning)
    add_threads_option(parser)
    add("--duration", type=float, metavar="SECONDS", help="stop after this (default: at Ctrl-C)")
    add("--json", action="store_true", help="print the counts as a line of JSON each second")
    add("--rx-gain", type=number_list(float), metavar="DB[,DB]", help="(default: --gain)")
    add(
        "--rx-antenna", metavar="NAME", help="the receiving connector; --antenna is the sending one"
    )
    add_link_options(parser)
    add_radio_options(parser, frequency=False)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    if options.link not in (None, "ofdm") or options.link_code not in (None, "ldpc"):
        raise ValueError("a tunnel needs --link ofdm with --code ldpc, which are its defaults")
    link = make_link(options, None, code="ldpc")
    assert isinstance(link, OfdmLink)
    duration = real("duration", math.inf if options.duration is None else options.duration, 0)
    sending, listening = _radios(options, link)
    layer = LinkLayer(
        link,
        sending.rate,
        lambda: sender,
        queue_seconds=options.queue,
        retries=options.retries,
        adapt=all(getattr(options, f"link_{name}") is None for name in Mode._fields),
    )
    listener = receiver(link, keep_frames=True, threads=options.threads)
    with explaining(lambda: "nothing was sent"), postponed():
        interface = open_interface(options.interface, options.address, options.mtu)
        sink, source = Sink(sending, link.tx), Source(listening, link.rx)
    sender = sink.transmitter(link)

    graph = gr.top_block("gr_mimo tunnel")
    graph.msg_connect(interface, "pdus", layer, "packets")
    graph.msg_connect(layer, "frames", sender, "pdus")
    connect_streams(graph, sender, sink, link.tx)
    connect_streams(graph, source, listener, link.rx)
    graph.msg_connect(listener, "pdus", layer, "frames")
    graph.msg_connect(listener, "csi", layer, "csi")
    graph.msg_connect(layer, "packets", interface, "pdus")

    watch = _Watch(layer, sink, listener, options)
    deadline = time.monotonic() + duration
    with explaining(watch.totals), StatusLine(None, "packet", live=True) as line:
        run_and_poll(graph, lambda: watch.show(line) > deadline)
    print(watch.totals(), file=sys.stderr if options.json else sys.stdout)
    return 0 if watch.was_up else 1


def _radios(options: argparse.Namespace, link: OfdmLink) -> tuple[Radio, Radio]:
    if options.device is None:
        raise ValueError("a tunnel needs a radio: give --device")
    sending = make_radio(options, link.tx, options.tx_frequency)
    own = {"gain": options.rx_gain or options.gain, "antenna": options.rx_antenna}
    listening = make_radio(argparse.Namespace(**vars(options) | own), link.rx, options.rx_frequency)
    if abs(sending.frequency - listening.frequency) < sending.rate:
        raise ValueError(
            f"--tx-frequency and --rx-frequency must be at least --rate {sending.rate:g} apart, "
            "or this end would drown out the other"
        )
    return sending, listening


class _Watch:
    """Tells how the link is doing, with rates over the last second."""

    def __init__(
        self, layer: LinkLayer, sink: Sink, listener: _native.Receiver, options: argparse.Namespace
    ) -> None:
        self.was_up = False
        self._layer, self._sink, self._options = layer, sink, options
        self._listener, self._losses = listener, Losses()
        self._up = False
        self._words = "waiting for the other end"
        self._before, self._since = replace(layer.endpoint.counts), time.monotonic()

    def show(self, line: StatusLine) -> float:
        """Returns the time."""
        now = time.monotonic()
        for frame in take_frames(self._listener):
            self._losses.add(frame)
        if self._up != self._layer.is_up():
            self._up, self.was_up = not self._up, True
            state = "up" if self._up else "down"
            print(f"\r{self._options.interface}: the link is {state}", file=sys.stderr, flush=True)
        if now >= self._since + 1:
            self._report(now)
        line.show(0, self._words)
        return now

    def _report(self, now: float) -> None:
        endpoint, snr_db = self._layer.endpoint, self._layer.snr_db
        counts, faults = replace(endpoint.counts), self._sink.faults()
        scale = 8e-6 / (now - self._since)
        most = (counts.frames - self._before.frames) / 2
        style = " with beams" * (counts.steered - self._before.steered > most)
        style += " with training" * (counts.trained - self._before.trained > most)
        self._words = (
            f"{(counts.sent_bytes - self._before.sent_bytes) * scale:.2f} Mbit/s out, "
            f"{(counts.delivered_bytes - self._before.delivered_bytes) * scale:.2f} in, "
            f"mode {endpoint.mode}{style}, SNR {snr_db or 0:.1f} dB, "
            f"{counts.retransmitted} retransmitted"
            if self._up
            else "waiting for the other end"
            + f", last heard at {snr_db or 0:.1f} dB" * bool(snr_db)
        )
        self._words += f", {counts.malformed} malformed" * bool(counts.malformed)
        skipped = self._listener.skipped()
        self._words += f", {skipped} bursts skipped" * bool(skipped)
        self._words += f", {faults}" * bool(faults)
        if self._options.json:
            state = {"up": self._up, "mode": str(endpoint.mode), "snr_db": snr_db}
            underflows = None if faults is None else faults.underflows
            print(
                json.dumps(state | asdict(counts) | {"underflows": underflows, "skipped": skipped}),
                flush=True,
            )
        self._before, self._since = counts, now

    def totals(self) -> str:
        endpoint = self._layer.endpoint
        counts = endpoint.counts
        return (
            f"packets: {counts.sent} sent, {counts.delivered} received, {counts.retransmitted} "
            f"retransmitted, {counts.abandoned} abandoned, {counts.dropped} dropped in the queue; "
            f"{counts.malformed} malformed frames"
            + f" (of the last, {endpoint.complaint})" * bool(counts.malformed)
            + "; the other end never answered" * (not self.was_up)
            + "".join(f"\n{each}" for each in self._losses.sentences(self._listener.skipped()))
        )
