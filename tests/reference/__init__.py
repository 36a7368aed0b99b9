# SPDX-License-Identifier: GPL-3.0-or-later
"""Slow transcriptions of equations and formats, which serve only as oracles."""
