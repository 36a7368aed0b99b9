# SPDX-License-Identifier: GPL-3.0-or-later
"""The dashboard in a window of its own, for a program that has no Qt event loop."""

import subprocess
import sys
import time

from gnuradio import gr

from .. import _native
from .._interrupts import Interrupts
from ..links import Link
from .block import PORTS, Dashboard

_PROBE = """
import resource
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
from PyQt5.QtGui import QGuiApplication
QGuiApplication([])
"""


class Window:
    """Opens a dashboard for a `receiver`. Make and use it in the main thread.

    It raises ValueError if no window can be opened.

    Args:
        link: the same as the receiver's.
        receiver: a block from `mimo.receiver`.
        sample_rate: samples per second, if that is known.
        length: the samples in a recording, so that the plots show all of it. With None they show
            the last 30 seconds.
        address: with Wi-Fi, the transmitter to show. None follows the busiest.
    """

    def __init__(
        self,
        link: Link,
        receiver: _native.Receiver,
        sample_rate: float | None = None,
        length: int | None = None,
        address: str | None = None,
    ) -> None:
        span = length / sample_rate if length and sample_rate else 30
        self.dashboard = Dashboard(
            link, sample_rate, span=span, position=receiver.samples, address=address
        )
        self._receiver = receiver
        # Qt aborts the whole process if it cannot reach a display, so another process tries first.
        probe = subprocess.run([sys.executable, "-c", _PROBE], capture_output=True, text=True)
        if probe.returncode:
            lines = probe.stderr.strip().splitlines() or ["Qt does not start"]
            reason = lines[-1 if probe.returncode == 1 else 0]
            raise ValueError(f"the dashboard needs PyQt5 and a display: {reason}")
        from PyQt5.QtWidgets import QApplication

        self._application = QApplication.instance() or QApplication(["gr-mimo"])
        self._view = self.dashboard.widget()
        self._view.setWindowTitle(f"MIMO Dashboard: {link}")
        self._view.show()

    def connect(self, graph: gr.top_block) -> None:
        """Join the dashboard to the receiver in `graph`, before that starts."""
        for port in PORTS:
            graph.msg_connect(self._receiver, port, self.dashboard, port)

    def poll(self) -> bool:
        """Keep the window alive, and return whether it is open. Call this ten times a second."""
        self._application.processEvents()
        return bool(self._view.isVisible())

    def wait(self) -> None:
        """Show the final state until the user closes the window or presses Ctrl-C."""
        with Interrupts() as interrupts:
            while self.poll() and not interrupts.happened:
                time.sleep(0.05)
