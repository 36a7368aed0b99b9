# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a block that is written in Python alive while a flowgraph holds it."""

import gc
import sys
import weakref
from types import FrameType
from typing import Any

from gnuradio import gr

from . import _native

_CONNECTING = gr.hier_block2.__module__


class KeptAlive:
    """A mixin, to be listed before GNU Radio's class.

    A flowgraph holds only a block's C++ half, which crashes the process if it calls a Python half
    that has been freed. So the flowgraph's own Python object is given the block, until the C++ lets
    go of it. One list for the whole process is only the last resort: a block may refer to its
    flowgraph, which then would never be freed, nor its radio closed.
    """

    def to_basic_block(self) -> Any:
        handle = super().to_basic_block()  # type: ignore[misc]
        _lend(self, handle)
        return handle


class _Keeper:
    """Holds blocks while their handles, which are their C++ halves, are in use."""

    def __init__(self) -> None:
        self._kept: dict[int, tuple[Any, Any]] = {}
        _keepers.add(self)

    def keep(self, block: Any, handle: Any) -> None:
        self._kept[id(block)] = block, handle
        self.sweep()

    def sweep(self) -> None:
        for key, entry in list(self._kept.items()):
            # Beyond the block's own, the entry's and this call's, a reference is about to be used.
            if _native.owners(entry[1]) == 1 and sys.getrefcount(entry[1]) <= 3:
                self._kept.pop(key, None)


def _sweep_all(phase: str, collection: dict[str, int]) -> None:
    if phase == "start" and collection["generation"] == 2 and not sys.is_finalizing():
        for keeper in list(_keepers):
            keeper.sweep()


_keepers: weakref.WeakSet[_Keeper] = weakref.WeakSet()
_last_resort = _Keeper()
gc.callbacks.append(_sweep_all)


def _lend(block: Any, handle: Any) -> None:
    graph = _connecting_graph()
    if graph is block:  # a hierarchical block that wires its own ports
        return
    is_top = isinstance(graph, gr.top_block)
    if graph is None or (not is_top and _native.owners(graph._impl) > 1):
        _last_resort.keep(block, handle)
        return
    if "_mimo_keeper" not in vars(graph):
        graph._mimo_keeper = _Keeper()
        if not is_top:
            _pass_on(graph)
    graph._mimo_keeper.keep(block, handle)


def _connecting_graph() -> Any:
    """Every way to connect calls `to_basic_block`, but does not say for which flowgraph."""
    frame: FrameType | None = sys._getframe(3)
    while frame and frame.f_globals.get("__name__") == _CONNECTING:
        if isinstance(graph := frame.f_locals.get("self"), gr.hier_block2):
            return graph
        frame = frame.f_back
    return None


def _pass_on(graph: Any) -> None:
    """A hierarchical block that holds ours must in turn be kept by whatever it is connected in."""

    def to_basic_block() -> Any:
        handle = graph._impl.to_basic_block()
        _lend(graph, handle)
        return handle

    graph.to_basic_block = to_basic_block
