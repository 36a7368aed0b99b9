# SPDX-License-Identifier: GPL-3.0-or-later
"""The frames of a log that show one channel."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._addresses import mac_address
from .._arguments import array
from .._files import PathLike
from .log import read_within

_NEEDED = ("csi", "subcarrier_index", "fft_size")
_FOR_EACH_FRAME = ("sample", "time_s", "cfo")


def read_one_channel(
    path: PathLike, frames: slice | None, address: str | None, most_bytes: int, verb: str
) -> dict[str, NDArray[Any]]:
    """The channels of a file, and from a log also their rate, times and carrier offsets.

    Of a log it takes the frames that decoded, if there are any, and of Wi-Fi one transmitter's.
    """
    stored = read_within(path, frames, most_bytes, verb)
    if missing := [name for name in _NEEDED if name not in stored]:
        raise ValueError(f"{path} lacks {' and '.join(missing)}: it needs {', '.join(_NEEDED)}")
    log = {name: stored[name] for name in (*_NEEDED, "bandwidth_hz") if name in stored}
    log["fft_size"] = array("fft_size", log["fft_size"].ravel(), int, value=1)[0]
    if {"log_version", "ok", "sample"} <= stored.keys():
        good = array("ok", stored["ok"], bool, snapshot=len(np.atleast_1d(log["csi"])))
        chosen = good if good.any() else ~good
        if {"address", "standard", "streams"} <= stored.keys():
            chosen, streams = _one_transmitter(path, stored, chosen, address)
            log["csi"], address = log["csi"][..., :streams], None
        log["csi"] = log["csi"][chosen]
        for name in stored.keys() & _FOR_EACH_FRAME:
            log[name] = array(name, stored[name], float, snapshot=len(good))[chosen]
    if address is not None:
        raise ValueError(f"address={address!r} needs a log of Wi-Fi, and {path} is none")
    return log


def _one_transmitter(
    path: object, log: dict[str, NDArray[Any]], good: NDArray[np.bool_], address: str | None
) -> tuple[NDArray[np.bool_], int]:
    """The `good` bursts of a Wi-Fi log that show one channel, and its columns."""
    named = Counter(filter(None, log["address"][good].tolist()))
    if address is None:
        wanted = max(named, key=named.__getitem__, default="")
    elif (wanted := mac_address("address", address)) not in named:
        heard = ", ".join(each for each, _ in named.most_common(5)) or "none"
        raise ValueError(f"{path} has no burst from {wanted}. Its commonest addresses: {heard}")
    own = good & (log["address"] == wanted)
    streams = int(log["streams"][own].max(initial=1))
    own &= log["streams"] == streams
    # Another standard may mix the antennas in another way.
    standards = Counter(log["standard"][own].tolist())
    return own & (log["standard"] == max(standards, key=standards.__getitem__, default="")), streams
