# SPDX-License-Identifier: GPL-3.0-or-later
"""Screenshots for pictures.py. GTK and Qt each need a process of their own.

screens.py canvas FLOWGRAPH.grc PICTURE
screens.py run MODULE PICTURE [SECOND:VARIABLE=VALUE ...]
"""

import ast
import importlib
import re
import sys
import time

_SECONDS = 30


def canvas(flowgraph: str, picture: str) -> None:
    import gi

    gi.require_version("Gtk", "3.0")
    gi.require_version("PangoCairo", "1.0")
    from gi.repository import GLib
    from gnuradio import gr
    from gnuradio.grc.gui.Platform import Platform

    # isort: split
    from gnuradio.grc.gui.Application import Application
    from gnuradio.grc.gui.Utils import make_screenshot

    platform = Platform(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix())
    platform.build_library()
    application = Application([flowgraph], platform)

    def shoot() -> None:
        try:
            make_screenshot(application.main_window.current_flow_graph, picture)
        finally:
            application.quit()

    GLib.timeout_add(500, shoot)
    application.run([])


def run(module: str, picture: str, *steps: str) -> None:
    from PyQt5 import QtCore, QtWidgets

    application = QtWidgets.QApplication([])
    sys.path.insert(0, "")
    graph = getattr(importlib.import_module(module), module)()
    graph.start()
    graph.show()
    graph.resize(1300, 740)
    began = time.monotonic()

    def show_until(second: float) -> None:
        QtCore.QTimer.singleShot(
            round(1000 * (began + second - time.monotonic())), application.exit
        )
        application.exec_()

    for second, name, text in (re.split("[:=]", step) for step in steps):
        show_until(float(second))
        if slider := getattr(graph, f"_{name}_win", None):  # which does not follow its setter
            slider.findChild(QtWidgets.QDoubleSpinBox).setValue(float(text))
        else:
            getattr(graph, f"set_{name}")(ast.literal_eval(text))
    show_until(_SECONDS)
    graph.grab().save(picture)
    graph.stop()
    graph.wait()


if __name__ == "__main__":
    {"canvas": canvas, "run": run}[sys.argv[1]](*sys.argv[2:])
