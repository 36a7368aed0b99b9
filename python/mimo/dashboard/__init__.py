# SPDX-License-Identifier: GPL-3.0-or-later
"""A live display of what a receiver sees. Qt is loaded only when a widget is made."""

from .block import Dashboard
from .window import Window

__all__ = ["Dashboard", "Window"]
