# SPDX-License-Identifier: GPL-3.0-or-later
"""The LimeSDR, the bladeRF and the Pluto, against models of their drivers."""

import re
import time
from unittest import mock

import gnuradio
import pytest
from gnuradio import blocks, gr, mimo
from gnuradio.mimo.radio import Radio, Sink, Source, soapy

from scenarios.companion import ROOT
from scenarios.virtual import in_namespace, new_air, wait_for
from standins import soapy as standin


@pytest.fixture(autouse=True)
def models(monkeypatch):
    monkeypatch.setattr(soapy, "soapy", standin)
    monkeypatch.setattr(soapy, "_share_device", standin.device)


def radio(device="", **settings):
    return Radio(driver="soapy", device=device, **{"frequency": 2.45e9} | settings)


def test_the_model_has_the_faults_of_the_overall_frequency():
    block = standin.sink("driver=lime", "fc32", 2, "", "")
    for frequency in (2.45e9, 2.46e9):
        for channel in (0, 1):
            block.set_frequency(channel, frequency)
    assert [block.get_frequency(channel) for channel in (0, 1)] == [2.46e9] * 2
    assert block.radio.on_air() == [2.465e9, 2.46e9]


@pytest.mark.parametrize(
    ("frequency", "ports"),
    [(868e6, ("BAND1", "LNAL")), (1.3e9, ("BAND1", "LNAW")), (2.45e9, ("BAND2", "LNAH"))],
)
def test_a_limesdr_gets_the_ports_for_its_frequency(frequency, ports):
    for kind, port in zip((Sink, Source), ports, strict=True):
        assert kind(radio(frequency=frequency), 2).settings().antennas == (port, port)


def test_a_change_of_port_is_said_and_a_chosen_one_is_kept(capsys):
    free, chosen = Source(radio(), 2), Source(radio(antenna="LNAW"), 2)
    for source in (free, chosen):
        source.set_frequency(868e6)
    assert (free.block.radio.ports, chosen.block.radio.ports) == (["LNAL"] * 2, ["LNAW"] * 2)
    assert capsys.readouterr().err.count("now uses the connector LNAL") == 2


@pytest.mark.parametrize("kind", [Sink, Source])
@pytest.mark.parametrize("lo_offset", [None, 1.5e6, -4e6])
def test_both_channels_of_a_limesdr_follow_each_retune(kind, lo_offset):
    block = kind(radio(lo_offset=lo_offset), 2)
    for frequency in (2.45e9, 2.46e9, 2.4601e9, 915e6):
        block.set_frequency(frequency)
        settings, model = block.settings(), block.block.radio
        assert model.on_air() == [frequency] * 2
        assert (settings.frequency, settings.lo_offset) == (frequency, lo_offset or 0)
        assert model.passes(0)
        assert model.passes(1)
        assert settings.bandwidth >= 0


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"lo_offset": 20e6}, "lo_offset=2e.07 puts the band beyond the 1.6e.07 Hz"),
        ({"lo_offset": 2e6, "bandwidth": 3e6}, "beyond the 1.5e.06 Hz"),
        ({"frequency": 5.8e9}, "frequency=5.8e.09 puts the band beyond"),
    ],
)
def test_what_a_limesdr_cannot_do_is_refused(settings, reason):
    with pytest.raises(ValueError, match=reason):
        Sink(radio(**settings), 2)


def test_the_queues_of_a_limesdr_are_short_unless_its_arguments_say_otherwise():
    assert Sink(radio(rate=2e6), 2).block.radio.queue() == 100_000
    assert Source(radio(rate=2e6), 2).block.radio.queue() == 500_000
    assert Sink(radio("driver=lime,txBufferLength=8192"), 2).block.radio.queue() == 8192


@pytest.mark.parametrize("device", ["driver=lime", "driver=bladerf,version=0.4.2"])
def test_an_overflow_that_the_driver_hides_is_counted(device):
    link, graph, source = mimo.OfdmLink(), gr.top_block(), Source(radio(device, rate=2e5), 2)
    source.block.played = mimo.transmit(link, [bytes(500)])
    receiver, frames = mimo.receiver(link, keep_frames=True), []
    for port in range(2):
        graph.connect((source, port), (receiver, port))

    def await_frames():
        goal = len(frames) + 10
        wait_for(lambda: frames.extend(mimo.links.take_frames(receiver)) or len(frames) >= goal)
        return frames[-1]

    graph.start()
    try:
        before = await_frames()
        source.block.stall = 1.5
        time.sleep(1.5)
        await_frames()
        after = await_frames()
    finally:
        graph.stop()
        graph.wait()
    assert after.overflows > before.overflows
    assert sum(after.rx_time) - sum(before.rx_time) > (after.start - before.start) / 2e5 + 0.5


def test_a_stream_that_loses_nothing_gets_one_time_stamp():
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    watch = mimo._native.OverflowWatch(1, 1e6, 10**7)
    graph.connect(blocks.vector_source_c([1] * 10**5), blocks.throttle(8, 1e6), watch, sink)
    graph.run()
    assert sorted(str(tag.key) for tag in sink.tags()) == ["rx_rate", "rx_time"]
    assert sink.data() == [1] * 10**5


@pytest.mark.parametrize("kind", [Sink, Source])
def test_two_channels_of_a_bladerf_need_its_newer_module(kind):
    with pytest.raises(ValueError, match=r"older than 0\.4\.2.*Install"):
        kind(radio("driver=bladerf"), 2)
    assert kind(radio("driver=bladerf"), 1).settings().channels == (0,)
    assert kind(radio("driver=bladerf,version=0.4.2"), 2).settings().channels == (0, 1)


@pytest.mark.parametrize("rate", [1e5, 1e6, 2e6])
def test_a_rate_that_reads_back_one_hertz_low_is_taken(rate):
    assert Sink(radio("driver=plutosdr", rate=rate), 1).settings().rate == rate - 1


@in_namespace
def test_the_virtual_radio_takes_the_keys_that_osmosdr_passes_on():
    assert Source(radio(f"soapy=0,nchan=2,{new_air()}"), 2).settings().channels == (0, 1)


def test_the_manuals_wiring_of_gr_iio_calls_what_gr_iio_has(monkeypatch):
    iio = pytest.importorskip("gnuradio.iio")
    made = {}

    def stand_in(name, inner):
        def make(_uri, enabled, *_sizes):
            made[name] = block = mock.Mock(spec=dir(getattr(iio, name)))
            block.to_basic_block.return_value = inner.to_basic_block()
            assert enabled == [True] * 4
            return block

        return make

    ends = {
        "fmcomms2_sink_fc32": blocks.null_sink(8),
        "fmcomms2_source_fc32": blocks.null_source(8),
    }
    stand_ins = mock.Mock(**{name: stand_in(name, inner) for name, inner in ends.items()})
    monkeypatch.setattr(gnuradio, "iio", stand_ins)
    (code,) = re.findall(r"```py\n(.*?)```", (ROOT / "docs/hardware.md").read_text(), re.DOTALL)
    exec(code, names := {})
    names["graph"].start()  # which checks that every port has its wire
    names["graph"].stop()
    names["graph"].wait()
    assert made.keys() == ends.keys()
