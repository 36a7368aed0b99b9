# SPDX-License-Identifier: GPL-3.0-or-later
"""Trials that worker processes can import."""


def coin(setting, rng):
    return {"heads": rng.random() < setting["chance"]}
