# SPDX-License-Identifier: GPL-3.0-or-later
"""The tracker on least-squares channel estimates, for arrays and as a block."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._arguments import Reals, Samples, array, configure, integer, integers, real, text

MOST_CARRIERS = 8192


@dataclass(frozen=True, eq=False)
class Estimate:
    """The channel after one update."""

    taps: Samples
    """[tap, rx, tx]. Tap `l` lies at a delay of `first_tap + l + delay` samples."""
    response: Samples
    """[FFT bin, rx, tx], on every bin, in the order of `numpy.fft.fft`."""
    variance: Reals
    """[FFT bin]: the expected squared error of one entry of `response`."""
    profile: Reals
    """[tap]: the mean power of each tap, as learned."""
    delay: float
    """The present timing offset in samples. Zero unless the tracker aligns."""
    rho: float
    """As given or learned."""
    noise_variance: float
    """As given or learned."""
    stray_delay: float | None = field(default=None, kw_only=True)
    """The rough delay of a path outside the taps, if it is a main cause of the error."""


class StrayPathWarning(RuntimeWarning):
    """A path lies outside a tracker's taps."""


def warn_of_stray(delay: float | None, config: _native.TrackerConfig) -> bool:
    """Returns whether there was a stray to warn of."""
    if delay is not None:
        early = delay < config.first_tap and not config.align
        cure = "lower first_tap, or set align=True" if early else "track more taps"
        warnings.warn(
            f"a path near a delay of {delay:.0f} samples lies outside the taps, "
            f"and limits the accuracy: {cure}",
            StrayPathWarning,
            stacklevel=3,
        )
    return delay is not None


class Tracker:
    """Tracks a sparse channel from noisy looks at some of its carriers.

    Each antenna pair has `taps` taps that follow h[n] = ρ h[n-1] + √(1-ρ²) u[n]. All pairs share
    one delay profile, which is learned. Carrier k sees Σ h_l exp(-2πj k d_l / fft_size), where
    d_l = first_tap + l. A tracker can be copied and pickled with all that it has learned.

    Args:
        fft_size: 2 to 8,192.
        taps: 1 to 512, one sample apart. The cost of an update is cubic in this.
        carriers: the FFT bins that are observed, signed or not.
        rho: the correlation from one update to the next, or None to learn it.
        noise_variance: that of one entry of `observed`, or None to learn it.
        align: absorb jumps of timing, and of each receive chain's phase and gain, between updates.
            The tracker then also places its taps round the channel by itself.
        first_tap: the delay of the first tap. A path between taps leaks to both sides, so start a
            few samples before the first path unless `align` is set.
        method: "default", or "published" for P-HBKF, which needs `rho` and `noise_variance`.
        initialisation: "paper" or "conventional", for the published method.
        tolerance: the published EM stops when the profile moves by less than this,
        max_iterations: or after this many iterations.
    """

    def __init__(
        self,
        fft_size: int = 64,
        taps: int = 32,
        carriers: Iterable[int] = range(0, 64, 3),
        rho: float | None = None,
        noise_variance: float | None = None,
        align: bool = False,
        *,
        first_tap: int = 0,
        method: str = "default",
        initialisation: str = "paper",
        tolerance: float = 1e-5,
        max_iterations: int = 50,
    ) -> None:
        self._settings: dict[str, Any] = {
            "fft_size": fft_size,
            "taps": taps,
            "carriers": integers("carriers", carriers, MOST_CARRIERS),
            "rho": rho,
            "noise_variance": noise_variance,
            "align": align,
            "first_tap": first_tap,
            "method": method,
            "initialisation": initialisation,
            "tolerance": tolerance,
            "max_iterations": max_iterations,
        }
        self._start()

    def __getstate__(self) -> dict[str, Any]:
        return {"settings": self._settings, "learned": self._kernel.save()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._settings = state["settings"]
        self._start()
        self._kernel.restore(state["learned"])

    def _start(self) -> None:
        self._config = configure(_native.TrackerConfig(), **self._settings)
        self._kernel = _native.Tracker(self._config)
        self._warned = False
        self.carriers = tuple(self._config.carriers)
        self.fft_size = self._config.fft_size

    def update(
        self, observed: ArrayLike, weights: ArrayLike | None = None, elapsed: float = 1.0
    ) -> Estimate:
        """Take in the noisy channel at the carriers, [carrier, rx, tx].

        A carrier's noise variance is divided by its entry of `weights`. One of weight zero, or
        that holds NaN or infinity, counts as not observed. `weights` is [carrier], or [carrier, tx]
        if each transmit antenna has pilots on carriers of its own. `elapsed` is the time since the
        last update, in the unit of time to which `rho` refers.

        A path outside the taps gives one `StrayPathWarning`.
        """
        count = len(self.carriers)
        values = array("observed", observed, np.complex64, carrier=count, rx=None, tx=None)
        given = np.ones(count) if weights is None else weights
        axes = {"carrier": count} | ({"tx": values.shape[2]} if _is_table(given) else {})
        shares = array("weights", given, np.float32, **axes)
        result = Estimate(**self._kernel.update(values, shares, real("elapsed", elapsed)))
        self._warned = self._warned or warn_of_stray(result.stray_delay, self._config)
        return result

    def reset(self) -> None:
        """Forget the channel and all that was learned. The antenna counts may then change."""
        self._kernel.reset()


def _is_table(values: ArrayLike) -> bool:
    return np.asarray(values, object).ndim == 2


def tracker_block(
    tracker: Tracker, rx: int = 2, tx: int = 2, reset_tag: str = ""
) -> _native.TrackerBlock:
    """A block that runs a fresh tracker with the settings of `tracker`.

    Each input item is a complex vector [carrier, rx, tx]. Output 0 is the response
    [FFT bin, rx, tx], and the optional output 1 its variance [FFT bin]. A tag named `reset_tag`
    makes it start afresh.
    """
    return _native.TrackerBlock(
        settings_of(tracker), integer("rx", rx), integer("tx", tx), text("reset_tag", reset_tag)
    )


def settings_of(tracker: Tracker) -> _native.TrackerConfig:
    if not isinstance(tracker, Tracker):
        raise ValueError(f"tracker={tracker!r} must be a mimo.hbkf.Tracker")
    return tracker._config
