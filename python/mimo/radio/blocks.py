# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio as a block, whichever driver serves it."""

import dataclasses
import math
import sys
import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from gnuradio import gr

from .. import _native
from .._arguments import flag, integer
from ..links import Link, transmitter
from .description import Faults, Radio, Settings
from .driver import Direction, Driver
from .virtual import virtual_radio_folder


@contextmanager
def _explained(radio: Radio) -> Iterator[None]:
    """Whatever a driver raises becomes a ValueError that names the radio."""
    try:
        yield
    except (RuntimeError, LookupError, ValueError, ImportError) as error:
        reason = " ".join(str(error).split())
        if "driver=mimo" in radio.device and virtual_radio_folder() is None:
            reason += ". The virtual radio is built only where SoapySDR's headers are installed"
        elif "driver=mimo" in radio.device and "No devices found" in reason:
            reason += ". UHD needs type=soapy and the package uhd-soapysdr for the virtual radio"
        raise ValueError(f"{radio.driver} device {radio.device!r}: {reason}") from error


def _open(radio: Radio, direction: Direction, antennas: int) -> Driver:
    # Each of the two takes long to import, and a distribution may package it apart.
    if radio.driver == "uhd":
        from .usrp import Usrp

        return Usrp(radio, direction, antennas)
    from .soapy import Soapy

    return Soapy(radio, direction, antennas)


class _RadioBlock(gr.hier_block2):
    def __init__(self, radio: Radio, direction: Direction, antennas: int, quiet: bool) -> None:
        if not isinstance(radio, Radio):
            raise ValueError(f"radio={radio!r} must be a mimo.radio.Radio")
        integer("antennas", antennas, 1, 8)
        streams = gr.io_signature(antennas, antennas, gr.sizeof_gr_complex)
        none = gr.io_signature(0, 0, 0)
        signatures = (streams, none) if direction == "sink" else (none, streams)
        super().__init__(f"mimo_radio_{direction}", *signatures)
        self.radio = radio
        """What was asked for."""
        with _explained(radio):
            self._driver = _open(radio, direction, antennas)
        self.block = self._driver.block
        """The block of gr-uhd or gr-soapy inside, for whatever else it can do."""
        if not flag("quiet", quiet):
            print(self.settings(), file=sys.stderr, flush=True)

    def settings(self) -> Settings:
        """What the radio is really set to."""
        with _explained(self.radio):
            return self._driver.settings()

    def time(self) -> float:
        """The radio's time in seconds. Through SoapySDR it is the computer's."""
        return self._driver.time()

    def set_frequency(self, frequency: float) -> None:
        self._change(self._driver.tune, frequency=frequency)

    def set_gain(self, gain: float | Sequence[float]) -> None:
        self._change(self._driver.set_gains, gain=gain)

    def _change(self, apply: Callable[[Radio], None], **changes: Any) -> None:
        radio = dataclasses.replace(self.radio, **changes)
        with _explained(radio):
            apply(radio)
        self.radio = radio


class Sink(_RadioBlock):
    """Opens `radio` to send one stream on each of `antennas`.

    Unless it is `quiet`, it prints what the radio was really set to. It raises ValueError if the
    radio lacks the rate or the frequency, or does not lock.
    """

    def __init__(self, radio: Radio, antennas: int, quiet: bool = False) -> None:
        super().__init__(radio, "sink", antennas, quiet)
        self._faults = self._driver.watch_faults(self)
        ports = self._driver.ports
        feed: Any = self
        if ports != list(range(antennas)):
            from gnuradio import blocks

            # One block must feed all ports, since gr-soapy looks only at how full the first is.
            routes = np.equal.outer(range(max(ports) + 1), ports).astype(complex)
            feed = blocks.multiply_matrix_cc(routes.tolist(), gr.TPP_DONT)
            for antenna in range(antennas):
                self.connect((self, antenna), (feed, antenna))
        for port in range(max(ports) + 1):
            self.connect((feed, port), (self.block, port))

    def faults(self) -> Faults | None:
        """The underflows and late bursts so far, or None if the radio does not report them."""
        return self._faults()

    def transmitter(
        self, link: Link, mode: str = "continuous", **options: Any
    ) -> _native.Transmitter:
        """`mimo.transmitter` at this radio's rate and time. It ends only once all has aired."""
        self.radio.check_mode(mode)
        return transmitter(
            link, mode=mode, sample_rate=self._driver.rate(), clock=self._driver.time, **options
        )


class Source(_RadioBlock):
    """Opens `radio` to receive one stream from each of `antennas`. The rest is as for `Sink`.

    Where the driver does not report overflows, it infers them from the computer's clock.
    """

    def __init__(self, radio: Radio, antennas: int, quiet: bool = False) -> None:
        super().__init__(radio, "source", antennas, quiet)
        ports = self._driver.ports
        outlet: Any = self
        if (queue := self._driver.silent_queue()) is not None:
            outlet = _native.OverflowWatch(antennas, self._driver.rate(), queue)
            for antenna in range(antennas):
                self.connect((outlet, antenna), (self, antenna))
        for port in range(max(ports) + 1):
            if port in ports:
                self.connect((self.block, port), (outlet, ports.index(port)))
            else:
                from gnuradio import blocks

                self.connect((self.block, port), blocks.null_sink(gr.sizeof_gr_complex))


def clock_of(flowgraph: Any, sink: str = "") -> Callable[[], float]:
    """A `clock` for a transmitter, from the radio sink that `flowgraph` has as an attribute.

    `sink` names that attribute. Without it, the flowgraph's only sink serves: a `Sink`, or one of
    gr-uhd or gr-soapy. It may be made later. If there is none, the clock gives NaN.
    """
    # A flowgraph that its own C++ block refers to would never be freed, nor its radio closed.
    owner = weakref.ref(flowgraph)

    def clock() -> float:
        members = getattr(owner(), "__dict__", {})
        found = [
            _time_of(members.get(name), bool(sink)) for name in ([sink] if sink else [*members])
        ]
        clocks = [each for each in found if each]
        return clocks[0]() if len(clocks) == 1 else math.nan

    return clock


def _time_of(block: Any, named: bool) -> Callable[[], float] | None:
    kind = type(block)
    if isinstance(block, Sink):
        return block.time
    if kind.__name__ == "usrp_sink" or (named and hasattr(block, "get_time_now")):
        return lambda: block.get_time_now().get_real_secs()
    return time.time if kind.__name__ == "sink" and "soapy" in kind.__module__ else None
