# SPDX-License-Identifier: GPL-3.0-or-later
"""HS-EM on symbol-rate streams."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._arguments import integer, text
from .._block import KeptAlive
from .._framer import Framer
from .._messages import array_pdu, bytes_pdu
from .estimator import estimate
from .model import HeaderModel


def header_inserter(
    model: HeaderModel, body_length: int, header: bytes | None = None, start_tag: str = ""
) -> Framer:
    """A block that puts a header before every `body_length` symbols of its `model.tx` streams.

    `header` is one of the model's headers, and None takes its template. The header's first symbol
    on output 0 gets a tag named `start_tag`.
    """
    if not isinstance(model, HeaderModel):
        raise ValueError(f"model={model!r} must be a mimo.hsem.HeaderModel")
    symbols = model.symbols(model.template if header is None else header)
    return Framer(
        "mimo_hsem_header_inserter",
        [np.complex64] * model.tx,
        integer("body_length", body_length, 1, 2**24),
        model.tx,
        lambda body: np.hstack([symbols, body]),
        start_tag,
    )


class EstimatorBlock(KeptAlive, gr.sync_block):
    """Estimates the channel from each header on `rx` symbol-rate streams, which it passes on.

    A tag named `start_tag` on input 0 marks the first symbol of a header. Without that name,
    headers follow each other from the first item. "csi" carries the channel [rx, tx] with its
    `noise_variance`, and "headers" the most likely header. Each header's last symbol also gets the
    channel as a tag "csi", which a detector block downstream applies from there on.
    """

    def __init__(
        self,
        model: HeaderModel,
        rx: int = 4,
        start_tag: str = "",
        noise_variance: float | None = None,
        method: str = "default",
    ) -> None:
        ports = [np.complex64] * integer("rx", rx, 1, 8)
        super().__init__(name="mimo_hsem_estimator", in_sig=ports, out_sig=ports)
        self._received = np.zeros((rx, getattr(model, "length", 0)), np.complex64)
        self._estimate = lambda: estimate(self._received, model, noise_variance, method=method)
        self._estimate()  # refuses bad arguments now
        self._start_tag = text("start_tag", start_tag)
        self._filled: int | None = None if start_tag else 0
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        for port in ("csi", "headers"):
            self.message_port_register_out(pmt.intern(port))

    def work(self, input_items: Any, output_items: Any) -> int:
        count = min(len(items) for items in (*input_items, *output_items))
        first = self.nitems_read(0)
        for tag in self.get_tags_in_range(0, first, first + count, pmt.intern(self._start_tag)):
            if tag.offset == first:
                self._filled = 0
            else:
                count = min(count, tag.offset - first)

        if self._filled is not None:
            length = self._received.shape[1]
            count = min(count, length - self._filled)
            self._received[:, self._filled : self._filled + count] = [
                items[:count] for items in input_items
            ]
            self._filled += count
            if self._filled == length:
                self._publish(first + count - length, first + count - 1)
                self._filled = None if self._start_tag else 0
        for source, target in zip(input_items, output_items, strict=True):
            target[:count] = source[:count]
        return count

    def _publish(self, start: int, last: int) -> None:
        result = self._estimate()
        csi = array_pdu(result.channel, start=start, noise_variance=result.noise_variance)
        self.add_item_tag(0, last, pmt.intern("csi"), csi)
        self.message_port_pub(pmt.intern("csi"), csi)
        self.message_port_pub(pmt.intern("headers"), bytes_pdu(result.header, start=start))
