# SPDX-License-Identifier: GPL-3.0-or-later
"""Hierarchical Bayesian Kalman filters for sparse, time-varying MIMO-OFDM channels."""

from .baselines import Baselines
from .bounds import bayesian_bound, bit_error_rate, steady_state
from .data_aided import DataAidedTracker, Detection
from .equalizer import ofdm_equalizer
from .tracker import Estimate, StrayPathWarning, Tracker, tracker_block

__all__ = [
    "Baselines",
    "DataAidedTracker",
    "Detection",
    "Estimate",
    "StrayPathWarning",
    "Tracker",
    "bayesian_bound",
    "bit_error_rate",
    "ofdm_equalizer",
    "steady_state",
    "tracker_block",
]
