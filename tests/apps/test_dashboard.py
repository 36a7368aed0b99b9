# SPDX-License-Identifier: GPL-3.0-or-later
"""The dashboard's numbers, judged by channels and frames whose truth is known."""

import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mimo
from gnuradio.mimo import cli
from gnuradio.mimo._messages import array_pdu, bytes_pdu
from gnuradio.mimo.dashboard import Window
from gnuradio.mimo.dashboard.history import History

from scenarios.companion import run_with_qt, show_until
from scenarios.radio import payloads, vector_sources
from scenarios.virtual import wait_for


def shown(link, samples, sample_rate):
    """A window that has seen a recording, as a command without an event loop would open it."""
    graph, receiver = gr.top_block(), mimo.receiver(link)
    window = Window(link, receiver, sample_rate, samples.shape[1])
    vector_sources(graph, samples, receiver)
    window.connect(graph)
    graph.run()
    view = window.dashboard.widget()
    show_until(lambda: window.poll() and "delivered" in view.status.text())
    return window, view


def curve(plot, line=0):
    return plot.lines[line].getData()


def labels(plot):
    return plot.getAxis("bottom").labelText, plot.getAxis("left").labelText


def look_at_known_channels():
    rng = np.random.default_rng(1)
    link, rate = mimo.OfdmLink(code="ldpc", streams=2), 2e6
    bursts = np.split(mimo.transmit(link, payloads(rng, 10)), 10, axis=1)
    bursts[4] = 0 * bursts[4]
    sent = np.hstack(bursts)
    heard = np.diag([1, 0.5]) @ (sent + 0.5j * np.roll(sent, 10, axis=1))
    heard += 1e-3 * rng.standard_normal((2, 2 * sent.shape[1])).view(complex)
    window, view = shown(link, heard, rate)

    assert "9 frames delivered, 1 lost" in view.status.text()
    assert labels(view.channel.profile) == ("Delay (µs)", "Power (dB)")
    delays, power = curve(view.channel.profile)
    echo = np.argmax(np.where(delays > 2.5, power, -np.inf))
    assert delays[np.argmax(power)] == pytest.approx(0, abs=0.2)
    assert delays[echo] == pytest.approx(5, abs=0.2)
    assert power[echo] - power.max() == pytest.approx(-6, abs=0.5)

    assert labels(view.channel.response)[0] == "Frequency from the carrier (MHz)"
    frequencies, gains = curve(view.channel.response)
    true = 20 * np.log10(np.abs(1 + 0.5j * np.exp(-2j * np.pi * frequencies * 5)))
    np.testing.assert_allclose(gains, true, atol=0.5)
    for mode in (0, 1):
        np.testing.assert_allclose(curve(view.channel.modes, mode)[1], true - 6 * mode, atol=0.5)

    assert labels(view.trends.goodput) == ("Time (ms)", "Payload (Mbit/s)")
    assert labels(view.trends.losses)[1] == "Frames lost (%)"
    goodput = 9 * 500 * 8 / (sent.shape[1] / rate)
    assert curve(view.trends.goodput)[1].mean() * 1e6 == pytest.approx(goodput, rel=0.02)

    # Nothing that another block may send breaks the display.
    odd = [
        pmt.PMT_T,
        bytes_pdu(b"x"),
        *(array_pdu(np.full(3, each, complex)) for each in (1, np.nan)),
    ]
    for message in odd:
        for port in ("pdus", "csi", "stats", "symbols"):
            getattr(window.dashboard, f"_on_{port}")(message)
        view.refresh()
    assert "9 frames delivered, 1 lost" in view.status.text()
    view.close()
    assert not window.poll()
    window.wait()

    link = mimo.BlindLink(8, 8, constellation="qpsk")
    gains = 10 ** (-np.arange(8) / 20)
    heard = gains[:, None] * mimo.transmit(link, payloads(rng, 1))
    window, view = shown(link, heard + 1e-3 * rng.standard_normal(heard.shape), None)
    bars = view.channel.mode_bars.opts
    np.testing.assert_allclose(bars["y0"] + bars["height"], -np.arange(8), atol=0.5)
    assert len(view.constellations.plots) == 8
    assert view.minimumSizeHint().width() <= 1250
    assert view.minimumSizeHint().height() <= 600


def test_the_axes_are_true(tmp_path):
    run_with_qt(look_at_known_channels, tmp_path)


def change_the_streams():
    view = mimo.dashboard.Dashboard(mimo.OfdmLink(4, 4, code="ldpc")).widget()
    view.resize(1200, 600)
    view.show()
    column, seen = view.constellations, set()
    for streams in (1, 2, 4, 1, 2):
        column.draw(np.ones((streams, 8), complex))
        seen |= set(column.plots)
        show_until(lambda: column.plots[0].sceneBoundingRect().top() < 20)
        show_until(lambda: column.plots[-1].sceneBoundingRect().bottom() > column.height() - 20)
        assert {plot for plot in seen if plot.isVisible()} == set(column.plots)
    assert len(seen) == 7
    assert all(plot.scene() is column.scene() for plot in seen)


def test_plots_fill_their_column_and_are_never_destroyed_when_the_streams_change(tmp_path):
    run_with_qt(change_the_streams, tmp_path)


def test_the_history_counts_gaps_and_failures_but_not_a_restart():
    history = History(60)
    for sequence, ok in [(65535, True), (1, True), (None, False), (3, False), (40000, True)]:
        history.add(0.5, 0, ok, 100, 10, sequence)
    history.add(4, 2, True, 100, 20, 40001)
    trends = history.trends(5)
    np.testing.assert_array_equal(trends.lost_percent, [50, np.nan, np.nan, np.nan, 0])
    np.testing.assert_array_equal(trends.goodput, [2400, 0, 400, 400, 0])
    np.testing.assert_array_equal(trends.snr_db, [10, np.nan, np.nan, np.nan, 20])


def test_the_history_forgets_what_it_cannot_show():
    history = History(60)
    for second in range(1000):
        history.add(second + 0.5, 0, True, 1, 10, second)
    assert len(history._sums) <= 120
    assert list(history.trends(1000).goodput) == [8] * 60


def test_a_window_without_a_display_is_refused(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(ValueError, match="needs PyQt5 and a display"):
        Window(link := mimo.OfdmLink(), mimo.receiver(link))


def test_the_command_tells_its_window_a_radios_default_rate(monkeypatch):
    rates = []
    monkeypatch.setattr(cli.rx, "Window", lambda link, receiver, rate, *_: rates.append(rate))
    cli.rx.Reception(mimo.OfdmLink(), None, cli._parse(["rx", "out", "--show"]))
    assert rates == [mimo.radio.Radio.rate]


def test_the_package_does_not_load_qt():
    program = (
        "import sys; from gnuradio import mimo; mimo.dashboard; sys.exit('PyQt5' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


@pytest.mark.parametrize(
    "link", [mimo.OfdmLink(code="ldpc", streams=2), mimo.BlindLink(2, 2)], ids=str
)
def test_the_monitor_streams_the_snr_and_the_symbols(rng, link):
    channel = mimo.Channel(snr_db=20, rician_k=100, seed=1)
    samples = mimo.emulate(channel, mimo.transmit(link, payloads(rng, 3)))
    graph, receiver, monitor = gr.top_block(), mimo.receiver(link), mimo.monitor.Monitor(link, 1e9)
    for antenna, stream in enumerate(samples):
        source = blocks.vector_source_c(stream, repeat=True)
        graph.connect(source, blocks.throttle(8, 1e5), (receiver, antenna))
    for port in ("csi", "stats", "symbols"):
        graph.msg_connect(receiver, port, monitor, port)
    streams, bins = mimo.monitor.monitor_shape(link)
    sinks = [blocks.vector_sink_f(size) for size in (1, 1, bins, 32)]
    sinks += [blocks.vector_sink_c(256) for _ in range(streams)]
    for port, sink in enumerate(sinks):
        graph.connect((monitor, port), sink)
    graph.start()
    try:
        wait_for(lambda: np.any(sinks[0].data()) and np.any(sinks[-1].data()))
    finally:
        graph.stop()
        graph.wait()
    assert sinks[0].data()[-1] == pytest.approx(20, abs=3)
