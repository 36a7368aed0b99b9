# SPDX-License-Identifier: GPL-3.0-or-later
"""Hierarchical Bayesian Kalman filters for sparse, time-varying MIMO-OFDM channels."""

from .bounds import bayesian_bound, steady_state
from .data_aided import DataAidedTracker, Detection
from .equalizer import ofdm_equalizer
from .tracker import Estimate, Tracker, tracker_block

__all__ = [
    "DataAidedTracker",
    "Detection",
    "Estimate",
    "Tracker",
    "bayesian_bound",
    "ofdm_equalizer",
    "steady_state",
    "tracker_block",
]
