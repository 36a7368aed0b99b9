# SPDX-License-Identifier: GPL-3.0-or-later
"""The detector that a receiver is given, as the C++ calls it."""

import functools

import numpy as np

from .._arguments import Reals, Samples, array
from ..coding import bits_per_symbol
from ..detection import Detector, detect, maximum_likelihood
from .user_functions import Checked, find_function, instance_of

DETECTORS = ("default", "zf", "mmse", "ml")


class CheckedDetector(Checked):
    def __init__(self, function: Detector) -> None:
        self._function = function

    def __call__(
        self,
        received: Samples,
        channel: Samples,
        noise_variance: float,
        constellation: str,
        priors: Reals | None,
    ) -> Reals:
        time, _, tx = channel.shape
        with self.keeping_errors():
            result = self._function(received, channel, noise_variance, constellation, priors)
            if result is None:
                raise ValueError("the detector returned None, and must return the LLRs")
            bit = bits_per_symbol(constellation)
            return array("the detector's result", result, np.float32, time=time, tx=tx, bit=bit)


def choose_detector(detector: str | Detector) -> CheckedDetector | None:
    """None is the link's own."""
    found = find_function("detector", detector, DETECTORS)
    if found == "default":
        return None
    if isinstance(found, str):
        found = maximum_likelihood if found == "ml" else functools.partial(detect, method=found)
    return CheckedDetector(instance_of("detector", found))
