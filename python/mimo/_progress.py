# SPDX-License-Identifier: GPL-3.0-or-later
"""The progress bar of a long run."""

from typing import Any

from tqdm import tqdm

from ._interrupts import postponed


def progress_bar(**options: Any) -> Any:
    """A tqdm bar that shows only on a terminal, and leaves no line behind."""
    with postponed():  # a bar that is half made prints a traceback when it is collected
        return tqdm(leave=False, disable=None, **options)
