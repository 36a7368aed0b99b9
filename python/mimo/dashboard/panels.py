# SPDX-License-Identifier: GPL-3.0-or-later
"""The dashboard's columns: constellations, the channel, and trends over time."""

import io
import math
from collections.abc import Callable

import numpy as np
from PIL import Image

from .._arguments import Samples
from ..links import Link, WifiLink
from ..links.description import WidebandLink
from .curves import decibels, delay_profile, singular_values_db
from .history import Trends
from .plot import COLOURS, INK, Plot, prefixed, pyqtgraph

_MOST_CARRIERS = 256
"""More subcarriers than this would share pixels, so they are thinned out."""


class Column(pyqtgraph.GraphicsLayout):
    """Plots that share their column's height equally, in rows of `width`."""

    def __init__(self, *plots: object, width: int = 1) -> None:
        super().__init__()
        self.setContentsMargins(0, 0, 16, 4)
        for place, plot in enumerate(plots):
            self.addItem(plot, *divmod(place, width))


class ChangingColumn(pyqtgraph.GraphicsLayout):
    """Shows one of several columns.

    The others stay in the scene, hidden. Python would destroy a removed plot at any moment and on
    any thread, and Qt may crash on that.
    """

    def __init__(self) -> None:
        super().__init__()
        self.setContentsMargins(0, 0, 0, 0)
        self.setSpacing(0)
        self._columns: dict[object, tuple[Column, list[Plot]]] = {}

    def show_plots(self, key: object, make: Callable[[], list[Plot]], width: int = 1) -> list[Plot]:
        """Show and return the plots of `key`. The first time, they come from `make`."""
        if key not in self._columns:
            plots = make()
            self._columns[key] = Column(*plots, width=width), plots
            self.addItem(self._columns[key][0], len(self._columns) - 1, 0)
        for own, (column, _) in self._columns.items():
            column.setVisible(own == key)
        return self._columns[key][1]


class _Constellation(Plot):
    def __init__(self, stream: int, labelled: bool) -> None:
        super().__init__(
            f"Stream {stream}", *(("In-phase", "Quadrature") if labelled else ("", ""))
        )
        self.setAspectLocked()
        self.setRange(xRange=(-1.5, 1.5), yRange=(-1.5, 1.5), padding=0)
        self.points = pyqtgraph.ScatterPlotItem(size=4, pen=None, brush=COLOURS[stream])
        self.addItem(self.points)


class Constellations(ChangingColumn):
    """One plot for each stream of the newest frames."""

    def __init__(self, streams: int) -> None:
        super().__init__()
        self._arrange(streams)

    def _arrange(self, streams: int) -> None:
        self.plots = self.show_plots(
            streams,
            lambda: [_Constellation(stream, streams < 5) for stream in range(streams)],
            1 if streams < 3 else 2,
        )
        self.points = [plot.points for plot in self.plots]

    def draw(self, symbols: Samples) -> None:
        if symbols.ndim != 2 or len(symbols) > len(COLOURS):
            return
        if len(symbols) != len(self.plots):
            self._arrange(len(symbols))
        for points, stream in zip(self.points, symbols, strict=True):
            points.setData(stream.real, stream.imag, size=4 if len(stream) < 1000 else 2)


class WidebandChannel(ChangingColumn):
    """The frequency response, delay profile and singular values of an OFDM link."""

    def __init__(self, link: WidebandLink) -> None:
        super().__init__()
        self._prefix = link.cyclic_prefix or 0
        self._bins = link.bins
        self._per_burst = isinstance(link, WifiLink)
        self._arrange((link.fft_size, link.rx, link.streams if self._per_burst else link.tx))

    def _arrange(self, shape: tuple[int, ...]) -> None:
        self._shape = shape
        _, antennas, columns = shape
        self._each_pair = antennas * columns <= 4
        pairs = [f"{tx}→{rx}" for rx in range(antennas) for tx in range(columns)]
        names = pairs if self._each_pair else [str(rx) for rx in range(antennas)]
        sender = "stream" if self._per_burst else "TX"
        title = f"Response, {sender}→RX" if self._each_pair else "Mean response at RX"
        modes = [f"σ{mode + 1}" for mode in range(min(antennas, columns))]
        self.response, self.profile, self.modes = self.show_plots(
            shape,
            lambda: [
                Plot(title, "Frequency", "Gain (dB)", names),
                Plot("Delay profile", "Delay", "Power (dB)"),
                Plot("Singular values", "Frequency", "Gain (dB)", modes),
            ],
        )

    def draw(self, channel: Samples, sample_rate: float | None) -> None:
        if self._per_burst and channel.shape[:-1] == self._shape[:-1] and channel.shape[-1] <= 4:
            self._bins = [
                k for k in range(-len(channel) // 2, len(channel) // 2) if channel[k].any()
            ]
            if channel.shape != self._shape:
                self._arrange(channel.shape)
        if channel.shape != self._shape:
            return
        bins = np.array(self._bins[:: math.ceil(len(self._bins) / _MOST_CARRIERS)])
        rate = sample_rate or 1
        hertz, frequency_unit = prefixed(rate / 2, "Hz") if sample_rate else (1, "cycles/sample")
        seconds, delay_unit = prefixed(self._prefix / rate, "s") if sample_rate else (1, "samples")

        power = np.abs(channel[bins].astype(complex)) ** 2
        gains = decibels(power.reshape(len(bins), -1) if self._each_pair else power.mean(axis=2))
        for plot, curves in (
            (self.response, gains),
            (self.modes, singular_values_db(channel[bins])),
        ):
            plot.draw(bins / len(channel) * rate * hertz, curves.T)
            plot.label("bottom", f"Frequency from the carrier ({frequency_unit})")
            plot.setXRange(-rate * hertz / 2, rate * hertz / 2, padding=0)
            plot.cover_db(curves.max(), 45)

        delays, profile = delay_profile(channel, self._bins, self._prefix)
        delays = delays / rate * seconds
        self.profile.draw(delays, [profile])
        self.profile.label("bottom", f"Delay ({delay_unit})")
        self.profile.setXRange(delays[0], delays[-1], padding=0)
        self.profile.cover_db(profile.max(), 45)


class FlatChannel(Column):
    """The gains and singular values of a single-carrier link, whose channel is one matrix."""

    def __init__(self, link: Link, *above: object) -> None:
        self._shape = (link.rx, link.tx)
        names = [str(tx) for tx in range(link.tx)]
        self.response = Plot("Response from TX", "Receive antenna", "Gain (dB)", names)
        self.modes = Plot("Singular values", "Spatial mode", "Gain (dB)")
        self.gain_bars = [self._bars(self.response, colour) for colour in COLOURS[: link.tx]]
        self.mode_bars = self._bars(self.modes, COLOURS[0])
        for plot, first, count in ((self.response, 0, link.rx), (self.modes, 1, link.tx)):
            plot.getAxis("bottom").setTicks([[(each, str(each + first)) for each in range(count)]])
            plot.showGrid(x=False)
            plot.setXRange(-0.5, count - 0.5, padding=0)
        super().__init__(*above, self.response, self.modes)
        for row, share in enumerate([2] * len(above) + [1, 1]):
            self.layout.setRowStretchFactor(row, share)

    @staticmethod
    def _bars(plot: Plot, colour: str) -> pyqtgraph.BarGraphItem:
        bars = pyqtgraph.BarGraphItem(x=[0], height=[0], width=0, brush=colour, pen=colour)
        plot.addItem(bars)
        return bars

    def draw(self, channel: Samples, sample_rate: float | None) -> None:
        if channel.shape != self._shape:
            return
        rx, tx = self._shape
        gains, modes = decibels(np.abs(channel.astype(complex)) ** 2), singular_values_db(channel)
        floor = self.response.cover_db(gains.max(), 35)
        for antenna, bars in enumerate(self.gain_bars):
            places = np.arange(rx) + 0.8 * ((antenna + 0.5) / tx - 0.5)
            bars.setOpts(x=places, width=0.7 / tx, y0=floor, height=gains[:, antenna] - floor)
        floor = self.modes.cover_db(modes.max(), 45)
        self.mode_bars.setOpts(x=np.arange(tx), width=0.6, y0=floor, height=modes - floor)


class Picture(pyqtgraph.PlotItem):
    """The newest picture of an image link."""

    def __init__(self) -> None:
        super().__init__(enableMenu=False)
        self.setTitle("<b>Picture</b>", color=INK, size="9pt")
        self.showAxes(False)
        self.hideButtons()
        self.setMouseEnabled(False, False)
        self.setAspectLocked()
        self.invertY()
        self.pixels = pyqtgraph.ImageItem(axisOrder="row-major")
        self.addItem(self.pixels)

    def draw(self, payload: bytes) -> None:
        try:
            with Image.open(io.BytesIO(payload), formats=["JPEG"]) as picture:
                picture.thumbnail((480, 360), reducing_gap=1)
                self.pixels.setImage(np.asarray(picture.convert("RGB")), levels=(0, 255))
        except (OSError, ValueError, Image.DecompressionBombError):
            pass  # A picture that is damaged beyond decoding leaves the last one in view.


class TrendPlots(Column):
    """SNR, goodput and losses against time."""

    def __init__(self) -> None:
        self.snr = Plot("SNR", "Time (s)", "SNR (dB)")
        self.goodput = Plot("Goodput", "Time (s)", "Payload (bit/s)")
        self.losses = Plot("Losses", "Time (s)", "Frames lost (%)")
        self.losses.setYRange(0, 100, padding=0.04)
        super().__init__(self.snr, self.goodput, self.losses)

    def draw(self, trends: Trends, span: float, now: float) -> None:
        seconds, time_unit = prefixed(min(span, 1), "s")
        peak = max(trends.goodput.max(initial=0), 1)
        bits, rate_unit = prefixed(peak, "bit/s")
        heard = np.isfinite(trends.lost_percent)
        for plot, values, shown in (
            (self.snr, trends.snr_db, np.isfinite(trends.snr_db)),
            (self.goodput, trends.goodput * bits, slice(None)),
            (self.losses, trends.lost_percent, heard),
        ):
            plot.draw(trends.seconds[shown] * seconds, [values[shown]])
            plot.label("bottom", f"Time ({time_unit})")
            plot.setXRange(max(now - span, 0) * seconds, max(now, span) * seconds, padding=0)
        self.goodput.label("left", f"Payload ({rate_unit})")
        self.goodput.setYRange(0, 1.1 * peak * bits, padding=0.04)
        known = np.nan_to_num(trends.snr_db)
        self.snr.setYRange(
            known.min(initial=0), 10 * (known.max(initial=10) // 10 + 1), padding=0.04
        )
