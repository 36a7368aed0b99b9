# SPDX-License-Identifier: GPL-3.0-or-later
"""What is asked of a radio, and what it reports."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._arguments import array, integer, integers, real, text

DRIVERS = ("uhd", "soapy")
_MOST_CHANNELS = 64


@dataclass(frozen=True, kw_only=True)
class Radio:
    """One direction of a radio. Describing it opens nothing: `Sink` and `Source` do that.

    Args:
        frequency: of the carrier, in Hz.
        rate: samples per second.
        driver: "uhd" for a USRP, or "soapy" for any radio that has a SoapySDR module.
        device: the driver's device arguments, such as "serial=31AB2C" or "driver=lime".
        channels: the radio's channel for each antenna of the link. None takes the first ones.
        gain: in dB, for all channels or for each.
        antenna: the connector's name. None keeps the driver's choice, except on a LimeSDR-USB,
            which gets the one for the frequency.
        bandwidth: of the analogue filter, in Hz. None keeps the driver's choice, unless that is
            too narrow for the `lo_offset` of a SoapySDR radio.
        lo_offset: how far the local oscillator is tuned above the carrier, in Hz. With None, a
            USRP's goes outside the band if its digital mixer reaches that far, and that of any
            other radio stays on the carrier.
        subdev: UHD's subdevice specification, such as "A:A A:B".
        reference: the source of the frequency reference, such as "external" or "gpsdo".
        time_source: the source of the pulse per second (PPS). With None no pulse is needed,
            except from a GPSDO that is the reference, and for several USRPs on one reference.
    """

    frequency: float
    rate: float = 1e6
    driver: str = "uhd"
    device: str = ""
    channels: Sequence[int] | None = None
    gain: float | Sequence[float] = 30.0
    antenna: str | None = None
    bandwidth: float | None = None
    lo_offset: float | None = None
    subdev: str | None = None
    reference: str = "internal"
    time_source: str | None = None

    def __post_init__(self) -> None:
        real("frequency", self.frequency, 0, 1e12)
        real("rate", self.rate, 1, 1e10)
        if text("driver", self.driver) not in DRIVERS:
            raise ValueError(f"driver={self.driver!r} must be one of {', '.join(DRIVERS)}")
        text("device", self.device)
        text("reference", self.reference)
        for name in ("antenna", "subdev", "time_source"):
            if getattr(self, name) is not None:
                text(name, getattr(self, name))
        if self.subdev and self.driver != "uhd":
            raise ValueError(f"subdev={self.subdev!r} needs driver='uhd'")
        if self.bandwidth is not None:
            real("bandwidth", self.bandwidth, 1, 1e10)
        if self.lo_offset is not None:
            real("lo_offset", self.lo_offset, -1e10, 1e10)
        gains = [
            real("gain", each, -200, 200)
            for each in array("gain", self.gain, float).ravel().tolist()
        ]
        object.__setattr__(self, "gain", tuple(gains) if np.ndim(self.gain) else gains[0])
        if self.channels is not None:
            channels = integers("channels", self.channels, _MOST_CHANNELS)
            if len(set(channels) & set(range(_MOST_CHANNELS))) != len(channels):
                raise ValueError(
                    f"channels={channels} must differ, and be from 0 to {_MOST_CHANNELS - 1}"
                )
            object.__setattr__(self, "channels", tuple(channels))

    def check_mode(self, mode: str) -> None:
        """Refuse a transmitter's mode that the driver cannot serve."""
        if mode == "timed" and self.driver == "soapy":
            raise ValueError(
                "mode='timed' needs driver='uhd': gr-soapy ignores the time of a burst"
            )

    def channels_for(self, antennas: int) -> list[int]:
        """The radio's channel for each of a link's antennas."""
        integer("antennas", antennas, 1, _MOST_CHANNELS)
        channels = list(range(antennas) if self.channels is None else self.channels)
        if len(channels) != antennas:
            raise ValueError(f"channels={channels} must list one for each of {antennas} antennas")
        return channels

    def gains_for(self, antennas: int) -> list[float]:
        """The gain in dB for each of a link's antennas."""
        gains = list(self.gain) if isinstance(self.gain, Sequence) else [self.gain]
        if len(gains) not in (1, antennas):
            raise ValueError(
                f"gain={gains} must be one gain, or one for each of {antennas} antennas"
            )
        return gains * (antennas // len(gains))


@dataclass(frozen=True)
class Settings:
    """What a radio was really set to, as read back from it. Frequencies are in Hz."""

    name: str
    channels: tuple[int, ...]
    frequency: float
    lo_offset: float
    rate: float
    master_clock_rate: float
    """Zero if the radio does not tell."""
    bandwidth: float
    """Zero if the radio does not tell."""
    gains: tuple[float, ...]
    antennas: tuple[str, ...]
    reference: str
    time_source: str

    def __str__(self) -> str:
        chains = zip(self.channels, self.antennas, self.gains, strict=True)
        parts = [
            f"{self.frequency / 1e6:.10g} MHz at {self.rate / 1e6:.9g} MS/s",
            f"LO offset {round(self.lo_offset) / 1e6:g} MHz",
            f"master clock {self.master_clock_rate / 1e6:g} MHz" * bool(self.master_clock_rate),
            f"bandwidth {self.bandwidth / 1e6:g} MHz" * bool(self.bandwidth),
            f"reference {self.reference}" * bool(self.reference),
            f"time source {self.time_source}" * bool(self.time_source),
        ]
        listed = [f"channel {index} on {port} at {gain:g} dB" for index, port, gain in chains]
        return f"{self.name}: {', '.join(filter(None, parts))}; {', '.join(listed)}"


@dataclass(frozen=True)
class Faults:
    """How often a transmitter's samples missed their time. It is true if any did."""

    underflows: int = 0
    late_bursts: int = 0
    lost_packets: int = 0
    """Between the computer and the radio."""

    def __bool__(self) -> bool:
        return bool(self.underflows or self.late_bursts or self.lost_packets)

    def __str__(self) -> str:
        lost = f", {self.lost_packets} packets lost on the way to the radio"
        counts = f"{self.underflows} underflows, {self.late_bursts} late bursts"
        return counts + lost * bool(self.lost_packets)
