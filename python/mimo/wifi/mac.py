# SPDX-License-Identifier: GPL-3.0-or-later
"""MAC frames that Wireshark understands, for tests and measurements."""

import struct

from .._addresses import mac_address
from .._arguments import integer

MADE_UP_ADDRESS = "02:00:00:00:00:01"
"""It is locally administered, so no maker has given it to a device."""
_DATA = 0x0008
_EXPERIMENTAL = bytes.fromhex("aaaa0300000088b5")
"""The LLC and SNAP header of the EtherType that IEEE 802 keeps for local experiments."""


def data_frame(body: bytes, sequence: int = 0, address: str = MADE_UP_ADDRESS) -> bytes:
    """A broadcast data frame from this `address`, without its checksum. It adds 32 bytes."""
    sender = bytes.fromhex(mac_address("address", address).replace(":", ""))
    number = integer("sequence", sequence, 0) % 4096
    header = struct.pack("<HH6s6s6sH", _DATA, 0, b"\xff" * 6, sender, sender, number << 4)
    return header + _EXPERIMENTAL + body
