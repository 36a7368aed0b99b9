# SPDX-License-Identifier: GPL-3.0-or-later
"""Write the standard delay profiles as rows of a C++ table, so that they are listed only once."""

import importlib
import sys
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

# The packages' own __init__ files need the extension, which is not built yet.
for package in ("mimo", "mimo.channel"):
    sys.modules[package] = ModuleType(package)
    sys.modules[package].__path__ = [
        str(Path(__file__).resolve().parents[1].joinpath("python", *package.split(".")))
    ]
profiles = importlib.import_module("mimo.channel.profiles")


def braces(values: Iterable[float]) -> str:
    return "{" + ", ".join(repr(float(value)) for value in values) + "}"


def row(name: str) -> str:
    # At one sample per second, the delays are in seconds.
    fixed, spread = (profiles.Profile.standard(name, 1, each) for each in (0, 1e-3))
    scaled = [(far - near) / 1e-3 for near, far in zip(fixed.delays, spread.delays, strict=True)]
    lists = ", ".join(map(braces, (fixed.delays, scaled, fixed.powers)))
    return f'{{"{name}", {lists}, {fixed.rician_k:.17g}, {fixed.line_of_sight_doppler}}},\n'


Path(sys.argv[1]).write_text("".join(map(row, profiles.STANDARD_PROFILES)))
