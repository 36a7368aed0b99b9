# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo experiments: the engine, sweeps, training data, and the papers' figures."""

from .engine import Plan, Result, run
from .grid_log import GridLog, read_grids
from .labels import labelled_grids
from .sweep import link_grid, link_trial
from .sweep_plot import plot_sweep
from .tally import Tally
from .workers import Workers

__all__ = [
    "GridLog",
    "Plan",
    "Result",
    "Tally",
    "Workers",
    "labelled_grids",
    "link_grid",
    "link_trial",
    "plot_sweep",
    "read_grids",
    "run",
]
