# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps modules importable under the names that an earlier release gave them."""

import sys

from . import hsem
from .links.image_framing import body, frame, listener, sender

for module in (body, frame, listener, sender):
    name = module.__name__.rpartition(".")[2]
    sys.modules[f"{hsem.__name__}.{name}"] = module
    setattr(hsem, name, module)
