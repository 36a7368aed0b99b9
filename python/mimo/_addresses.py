# SPDX-License-Identifier: GPL-3.0-or-later
"""MAC addresses, as users write them."""

import re


def mac_address(name: str, value: object) -> str:
    """The address as frames report it, from any letter case and any usual separators."""
    digits = re.sub(r"[-:.\s]", "", value.lower()) if isinstance(value, str) else ""
    if not re.fullmatch("[0-9a-f]{12}", digits):
        raise ValueError(f"{name}={value!r} must be a MAC address, such as '02:00:00:00:00:01'")
    return bytes.fromhex(digits).hex(":")


def wanted_address(address: object, link: object) -> str | None:
    """The transmitter that a user keeps to. None and "" stand for all."""
    if address is None or address == "":
        return None
    if getattr(link, "kind", None) != "wifi":
        raise ValueError(f"address={address!r} needs a Wi-Fi link: no other names its transmitter")
    return mac_address("address", address)
