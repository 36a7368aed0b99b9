# SPDX-License-Identifier: GPL-3.0-or-later
"""Lets `python -m gnuradio.mimo.cli` stand in for gr_mimo."""

import sys

from . import main

sys.exit(main())
