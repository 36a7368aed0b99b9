# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a block that is written in Python alive while a flowgraph holds it."""

import sys
from types import FrameType
from typing import Any

from gnuradio import gr

_CONNECTING = gr.hier_block2.__module__


class KeptAlive:
    """A mixin, to be listed before GNU Radio's class.

    A flowgraph holds only a block's C++ half, which crashes the process if it calls a Python half
    that has been freed. So the flowgraph's own Python object is given the block. A list for the
    whole process would do too, but a block may refer to its flowgraph, which then would never be
    freed, nor its radio closed.
    """

    def to_basic_block(self) -> Any:
        _lend(self)
        if isinstance(self, gr.hier_block2):  # which only forwards the call
            return self._impl.to_basic_block()
        return super().to_basic_block()  # type: ignore[misc]


def _lend(block: Any) -> None:
    """Every way to connect calls `to_basic_block`, but does not say for which flowgraph."""
    frame: FrameType | None = sys._getframe(2)
    while frame and frame.f_globals.get("__name__") == _CONNECTING:
        if isinstance(graph := frame.f_locals.get("self"), gr.hier_block2):
            vars(graph).setdefault("_mimo_blocks", {})[id(block)] = block
            _pass_on(graph)
            return
        frame = frame.f_back


def _pass_on(graph: Any) -> None:
    """A hierarchical block that holds ours must in turn be kept by whatever it is connected in."""
    if isinstance(graph, (gr.top_block, KeptAlive)):
        return

    def to_basic_block() -> Any:
        _lend(graph)
        return graph._impl.to_basic_block()

    graph.to_basic_block = to_basic_block
