# SPDX-License-Identifier: GPL-3.0-or-later
"""A network interface, through GNU Radio's TUN block."""

import ipaddress
import os
import re
import shutil
import subprocess
from typing import Any

from gnuradio import gr

from .._arguments import integer
from .frames import LARGEST_PACKET


def open_interface(name: str, address: str, mtu: int) -> Any:
    """The TUN block of an interface that is up, with an `address` such as 10.77.0.1/24.

    An interface that an administrator has prepared for this user needs no further rights.
    """
    if not re.fullmatch(r"\w[\w.-]{0,14}", name, re.ASCII):
        raise ValueError(f"interface={name!r} must be 1 to 15 letters, digits, dots or dashes")
    try:
        own = ipaddress.ip_interface(address)
    except ValueError:
        own = None
    if own is None or "/" not in address:
        raise ValueError(f"address={address!r} must be an address and a prefix, as in 10.77.0.1/24")
    integer("mtu", mtu, 1280 if own.version == 6 else 68, LARGEST_PACKET)
    advice = (
        "Run as root, or with CAP_NET_ADMIN, or have it prepared once:\n"
        f"  sudo ip tuntap add dev {name} mode tun user $USER\n"
        f"  sudo ip address add {own} dev {name}\n"
        f"  sudo ip link set {name} mtu {mtu} up"
    )
    if not os.access("/dev/net/tun", os.R_OK | os.W_OK):
        raise ValueError(
            "/dev/net/tun cannot be opened. It needs the kernel module tun, read and write "
            f"permission, and in a container --device /dev/net/tun. {advice}"
        )
    before = _ip("address", "show", "dev", name).stdout
    try:
        block = _quiet_tun_block(name, mtu)
    except RuntimeError:
        raise ValueError(
            f"the interface {name} exists, but is in use, is not a TUN device, or belongs to "
            "another user: choose another with --interface"
            if before
            else f"there is no right to make the interface {name}. {advice}"
        ) from None
    steps = [] if f" {own} " in before else [["address", "add", str(own), "dev", name]]
    if not re.search(rf"[<,]UP[,>].* mtu {mtu} ", before):
        steps.append(["link", "set", "dev", name, "mtu", str(mtu), "up"])
    for step in steps:
        if (result := _ip(*step)).returncode:
            raise ValueError(f"'ip {' '.join(step)}' failed: {result.stderr.strip()}. {advice}")
    return block


def _quiet_tun_block(name: str, mtu: int) -> Any:
    """The block tells its user to run ifconfig, which is not needed here."""
    from gnuradio import network

    logging = gr.logging()
    level = logging.default_level()
    logging.set_default_level(gr.log_levels.critical)
    try:
        return network.tuntap_pdu(name, mtu, True)
    finally:
        logging.set_default_level(level)


def _ip(*words: str) -> subprocess.CompletedProcess[str]:
    program = shutil.which("ip") or shutil.which("ip", path="/usr/sbin:/sbin")
    if program is None:
        raise ValueError("the program ip is missing: install the package iproute2")
    return subprocess.run([program, *words], capture_output=True, text=True, check=False)
