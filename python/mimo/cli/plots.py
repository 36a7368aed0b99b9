# SPDX-License-Identifier: GPL-3.0-or-later
"""Pictures of a loopback's results."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from .._figures import save_figure
from ..hsem.pictures import open_picture
from .score import Comparison


def plot_tracking(history: Sequence[Comparison], bins: list[int], path: Path) -> None:
    """Draw the tracked channel against the true one: over time, its error, and across carriers."""
    wide = len(bins) > 1
    figure = Figure(figsize=(10, 8.5 if wide else 6), layout="constrained")
    panels = figure.subplots(2 + wide, 1, height_ratios=[3, 3, 2][-2 - wide :])
    over, error = panels[-2:]
    figure.suptitle("Tracked channel (dots) against the true one (lines)")
    times = np.array([pair.sample for pair in history]) / 1000
    true = 20 * np.log10(np.abs([pair.true for pair in history]) + 1e-6)
    tracked = 20 * np.log10(np.abs([pair.tracked for pair in history]) + 1e-6)
    carrier = 3 * len(bins) // 4

    for index, (rx, tx) in enumerate(list(np.ndindex(true.shape[2:]))[:4]):
        colour = f"C{index}"
        over.plot(
            times, true[:, carrier, rx, tx], color=colour, linewidth=1, label=f"tx {tx} → rx {rx}"
        )
        over.plot(times, tracked[:, carrier, rx, tx], ".", color=colour, markersize=5)
        if wide:
            panels[0].plot(bins, true[-1, :, rx, tx], color=colour, linewidth=1)
            panels[0].plot(bins, tracked[-1, :, rx, tx], ".", color=colour, markersize=5)
    error.plot(times, [pair.error_db for pair in history], ".-", color="0.3", linewidth=1)

    if wide:
        panels[0].set(
            title=f"Across the band, at frame {len(history)}", xlabel="carrier", ylabel="gain (dB)"
        )
    where = f", on carrier {bins[carrier]}" if wide else ""
    over.set(title=f"At the end of each frame{where}", ylabel="gain (dB)")
    error.set(
        title="Error of the whole estimate", xlabel="thousands of samples", ylabel="error (dB)"
    )
    error.sharex(over)
    over.legend(ncols=4, fontsize="small")
    for axes in panels:
        axes.grid(alpha=0.3)
    save_figure(figure, path, dpi=110)


def plot_pictures(pairs: Sequence[tuple[bytes, bytes, str]], path: Path) -> None:
    """Draw each picture as it was sent, beside what arrived with its caption."""
    figure = Figure(figsize=(10, 4.6 * len(pairs)), layout="constrained")
    for row, (sent, received, caption) in zip(
        figure.subplots(len(pairs), 2, squeeze=False), pairs, strict=True
    ):
        for axes, data, title in zip(
            row, (sent, received), ("sent", f"received: {caption}"), strict=True
        ):
            axes.set_axis_off()
            axes.set_title(title)
            try:
                picture = open_picture(data).convert("RGB")
            except ValueError:
                axes.text(0.5, 0.5, "cannot be shown", ha="center")
                continue
            picture.thumbnail((1000, 1000))
            axes.imshow(picture)
    save_figure(figure, path, dpi=110)
