# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture of a loopback's channel."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..links import OfdmLink
from .score import Comparison


def plot_tracking(history: Sequence[Comparison], link: OfdmLink, path: Path) -> None:
    """Draw the tracked channel against the true one: across carriers, over time, and its error."""
    figure = Figure(figsize=(10, 8.5), layout="constrained")
    across, over, error = figure.subplots(3, 1, height_ratios=[3, 3, 2])
    figure.suptitle("Tracked channel (dots) against the true one (lines)")
    times = np.array([pair.sample for pair in history]) / 1000
    true = 20 * np.log10(np.abs([pair.true for pair in history]) + 1e-6)
    tracked = 20 * np.log10(np.abs([pair.tracked for pair in history]) + 1e-6)
    bins = link.bins
    carrier = 3 * len(bins) // 4

    for index, (rx, tx) in enumerate(list(np.ndindex(link.rx, link.tx))[:4]):
        colour = f"C{index}"
        across.plot(
            bins, true[-1, :, rx, tx], color=colour, linewidth=1, label=f"tx {tx} → rx {rx}"
        )
        across.plot(bins, tracked[-1, :, rx, tx], ".", color=colour, markersize=5)
        over.plot(times, true[:, carrier, rx, tx], color=colour, linewidth=1)
        over.plot(times, tracked[:, carrier, rx, tx], ".", color=colour, markersize=5)
    error.plot(times, [pair.error_db for pair in history], ".-", color="0.3", linewidth=1)

    across.set(
        title=f"Across the band, at packet {len(history)}", xlabel="carrier", ylabel="gain (dB)"
    )
    over.set(title=f"On carrier {bins[carrier]}, at the end of each packet", ylabel="gain (dB)")
    error.set(
        title="Error over all carriers and antennas",
        xlabel="thousands of samples",
        ylabel="error (dB)",
    )
    error.sharex(over)
    across.legend(ncols=4, fontsize="small")
    for axes in (across, over, error):
        axes.grid(alpha=0.3)
    figure.savefig(path, dpi=110)
