# SPDX-License-Identifier: GPL-3.0-or-later
"""A ratio measured over independent trials, in constant memory."""

import math
from dataclasses import dataclass

_Z = 1.96


@dataclass
class Tally:
    """Sums of each trial's amount, such as bit errors, and its extent, such as bits."""

    trials: int = 0
    amount: float = 0.0
    extent: float = 0.0
    amount_squares: float = 0.0
    extent_squares: float = 0.0
    products: float = 0.0

    def add(self, amount: float, extent: float = 1.0) -> None:
        self.merge(Tally(1, amount, extent, amount * amount, extent * extent, amount * extent))

    def merge(self, other: "Tally") -> None:
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + value)

    @property
    def value(self) -> float:
        return self.amount / self.extent if self.extent else math.nan

    @property
    def margin(self) -> float:
        """Half the width of a normal 95 % interval round the value."""
        count, value = self.trials, self.value
        if count < 2 or not self.extent:
            return math.inf
        scatter = self.amount_squares - 2 * value * self.products + value**2 * self.extent_squares
        student = _Z * (1 + 1.5 / (count - 1))
        return student * math.sqrt(max(scatter, 0) * count / (count - 1)) / self.extent

    @property
    def sign(self) -> bool | None:
        """Whether the value is positive, or None if it lies within its margin of zero."""
        return self.value > 0 if abs(self.value) > self.margin else None

    @property
    def interval(self) -> tuple[float, float]:
        """About 95 % confidence, from the spread between trials: errors within one come in bursts.

        Trials that each give 0 or 1 get Wilson's interval. Otherwise the interval is normal in the
        logarithm, which suits a skewed positive quantity. With no errors it is the rule of three.
        """
        count, value, z = self.trials, self.value, _Z
        if not self.extent:
            return math.nan, math.nan
        if self.extent == self.extent_squares == count and self.amount == self.amount_squares:
            half = z * math.sqrt(max(count * value * (1 - value), 0) + z * z / 4)
            centre = count * value + z * z / 2
            return max(centre - half, 0) / (count + z * z), (centre + half) / (count + z * z)
        if self.amount == 0:
            return 0.0, min(3 / count, 1.0)
        half = self.margin
        if value < 0 or half > 10 * value:
            return value - half, value + half
        return value * math.exp(-half / value), value * math.exp(half / value)
