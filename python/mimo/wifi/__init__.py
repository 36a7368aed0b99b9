# SPDX-License-Identifier: GPL-3.0-or-later
"""What goes with `mimo.WifiLink`: channel numbers, aggregates and pcap files."""

from .bursts import burst
from .channels import channel_frequency
from .mac import data_frame
from .pcap import PcapSink, PcapWriter

__all__ = ["PcapSink", "PcapWriter", "burst", "channel_frequency", "data_frame"]
