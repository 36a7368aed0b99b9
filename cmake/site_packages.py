# SPDX-License-Identifier: GPL-3.0-or-later
"""Print the folder, relative to the given prefix, in which this Python looks for packages."""

import site
import sys
import sysconfig
from pathlib import Path

prefix = Path(sys.argv[1]).resolve()
searched = [Path(folder).resolve() for folder in site.getsitepackages()]
inside = [folder for folder in searched if folder.is_relative_to(prefix / "lib")]
fallback = sysconfig.get_path("platlib", "posix_prefix", {"platbase": str(prefix)})
print((inside[0] if inside else Path(fallback)).relative_to(prefix))
