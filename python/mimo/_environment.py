# SPDX-License-Identifier: GPL-3.0-or-later
"""Says which Python to use, when this one cannot load GNU Radio."""

import sys

try:
    from gnuradio import gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"{sys.executable} cannot load GNU Radio ({error}). Use the Python that GNU Radio was "
        "built for, which on Debian is /usr/bin/python3, or a virtual environment made with "
        "'/usr/bin/python3 -m venv --system-site-packages' in which NumPy has not been upgraded."
    ) from error
