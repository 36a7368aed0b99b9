# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing a Matplotlib figure."""

from pathlib import Path
from typing import Any


def check_picture(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"{path} must end in .png, .pdf or .svg")


def save_figure(figure: Any, path: Path, dpi: int = 100) -> None:
    import matplotlib  # slow, and every command loads this module

    with matplotlib.rc_context({"pdf.fonttype": 42}):  # publishers refuse the usual Type 3 fonts
        figure.savefig(path, dpi=dpi)
