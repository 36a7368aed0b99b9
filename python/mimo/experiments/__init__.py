# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo experiments: the engine, sweeps of the links, and the papers' figures."""

from .engine import Plan, Result, run
from .sweep import link_grid, link_trial
from .tally import Tally
from .workers import Workers

__all__ = ["Plan", "Result", "Tally", "Workers", "link_grid", "link_trial", "run"]
