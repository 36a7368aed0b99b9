# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel log as a block."""

import sys
from collections import OrderedDict
from typing import TYPE_CHECKING, Any

import numpy as np
import pmt
from gnuradio import gr

from .._arguments import flag
from .._block import KeptAlive
from .._files import PathLike
from .journal import WIFI_FIELDS
from .log import ChannelLog

if TYPE_CHECKING:
    from ..links import Link

_MOST_UNPAIRED = 1 << 16


class ChannelLogSink(KeptAlive, gr.basic_block):
    """Writes a `ChannelLog` from a receiver's ports "csi" and "stats". It needs both.

    When the flowgraph stops it completes the log, and says so unless it is `quiet`.
    """

    def __init__(
        self,
        path: PathLike,
        link: "Link",
        sample_rate: float | None = None,
        quiet: bool = False,
        address: str | None = None,
    ) -> None:
        self.log = ChannelLog(path, link, sample_rate, address)
        self._quiet = flag("quiet", quiet)
        super().__init__(name="mimo_channel_log", in_sig=None, out_sig=None)
        self._unpaired: OrderedDict[int, dict[str, Any]] = OrderedDict()
        for port in ("csi", "stats"):
            self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern("csi"), self._take_csi)
        self.set_msg_handler(pmt.intern("stats"), self._take_stats)

    def _take_csi(self, message: Any) -> None:
        self._pair("csi", pmt.car(message) if pmt.is_pair(message) else message, message)

    def _take_stats(self, message: Any) -> None:
        self._pair("stats", message, message)

    def _pair(self, port: str, metadata: Any, message: Any) -> None:
        """The scheduler keeps the order within a port, but not between the two."""
        if self.log.error:
            return
        try:
            place = _entries(metadata, "start", "subframe")
            if place.get("subframe"):  # an aggregate has one channel
                return
            start = place["start"]
            halves = self._unpaired.setdefault(start, {})
            halves[port] = message
            if len(halves) == 2:
                while self._unpaired.popitem(last=False)[0] != start:
                    pass  # the other half of an earlier one would have come by now
                self._write(**halves)
            elif len(self._unpaired) > _MOST_UNPAIRED:
                self.log.error = OSError('the ports "csi" and "stats" must both be connected')
        except (KeyError, TypeError, ValueError, RuntimeError) as error:
            self.log.error = OSError(f"its port {port} needs that of the link's receiver: {error}")
        if self.log.error:
            print(self.log, file=sys.stderr, flush=True)

    def _write(self, csi: Any, stats: Any) -> None:
        fields = _entries(
            stats, "start", "sequence", "snr_db", "cfo", "ok", "rx_time", *WIFI_FIELDS
        )
        if "sequence" in fields or "standard" in fields:
            layout = _entries(pmt.car(csi), "shape", "sample")
            values = np.array(pmt.c32vector_elements(pmt.cdr(csi)), np.complex64)
            self.log.add_channel(values.reshape(layout["shape"]), layout["sample"], fields)
            self.log.catch_up()

    def stop(self) -> bool:
        self.log.close()
        if not self._quiet:
            print(self.log, flush=True)
        return True


def _entries(metadata: Any, *keys: str) -> dict[str, Any]:
    found = {key: pmt.dict_ref(metadata, pmt.intern(key), pmt.PMT_NIL) for key in keys}
    return {key: pmt.to_python(value) for key, value in found.items() if not pmt.is_null(value)}
