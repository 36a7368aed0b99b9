# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples, commands and blocks for radios, through the real drivers on the virtual radio."""

import os
import re
import signal
import sys
import time

import pmt
import pytest
from gnuradio import gr, mimo
from gnuradio.mimo.cli import main
from gnuradio.mimo.hsem.pictures import draw_picture
from gnuradio.mimo.radio import Radio, Sink, Source

from scenarios.companion import ROOT, grcc, run
from scenarios.flowgraphs import write_flowgraph
from scenarios.radio import pdu
from scenarios.virtual import (
    COMMAND,
    background,
    has_stream_open,
    in_namespace,
    isolated,
    new_air,
    wait_for,
)

ROUGH = ",cfo=0.01,sro_ppm=4,dc_db=-10,rx_gains_db=0:-6:0:-6"
TUNING = ["--frequency", "2.4e9", "--rate", "1e5"]


@pytest.fixture
def sent(tmp_path):
    draw_picture(96, 64).save(tmp_path / "in.jpg")
    return (tmp_path / "in.jpg").read_bytes()


def holds(path, content):
    return path.exists() and path.read_bytes() == content


def carry(folder, sending, receiving, content):
    """Start a receiving flowgraph, run a sending one once, and wait for the file."""
    with background(isolated(sys.executable, *receiving), folder) as listener:
        wait_for(lambda: has_stream_open(listener))
        result = run(isolated(sys.executable, *sending), folder)
        assert result.returncode == 0, result.stderr
        wait_for(lambda: holds(folder / "out.jpg", content), 30)
        assert holds(folder / "out.jpg", content)


@pytest.mark.parametrize(
    "name", ["ofdm_usrp", "blind_usrp", "image_usrp", "blind_usrp_4x4", "ofdm_soapy"]
)
def test_the_examples_carry_a_file(tmp_path, sent, name):
    flowgraphs = [ROOT / f"examples/{name}_{side}.grc" for side in ("tx", "rx")]
    assert run([COMMAND, "companion", "--compile", ".", *flowgraphs], tmp_path).returncode == 0
    # The 4x4 example's bursts are timed, and a busy machine needs longer than its lead.
    script = tmp_path / f"{name}_tx.py"
    script.write_text(script.read_text().replace("lead=0.05", "lead=1"))
    radio = ["--device", new_air("soapy" if "soapy" in name else "uhd") + ROUGH, "--rate", "100k"]
    carry(
        tmp_path,
        [script, "--file", "in.jpg", *radio],
        [f"{name}_rx.py", "--file", "out.jpg", *radio],
        mimo.hsem.scale(sent, 256) if name == "image_usrp" else sent,
    )


def test_a_flowgraph_of_stock_usrp_blocks_runs_with_only_another_address(tmp_path, sent):
    air = new_air("uhd")
    usrp = {"dev_addr": f'"{air}"', "nchan": 2, "samp_rate": 1e5, "sync": "pc_clock"}
    usrp |= {f"center_freq{port}": "uhd.tune_request(2.4e9, 1e5)" for port in (0, 1)}
    blocks = {
        "link": ("mimo_ofdm_link", {}),
        "source": ("mimo_file_source", {"path": "in.jpg"}),
        "sender": ("mimo_transmitter", {"mode": "continuous", "sample_rate": 1e5}),
        "usrp": ("uhd_usrp_sink", usrp),
    }
    connections = ["source pdus sender pdus", "sender 0 usrp 0", "sender 1 usrp 1"]
    assert grcc(write_flowgraph(tmp_path, blocks, connections), tmp_path).returncode == 0
    carry(tmp_path, ["made.py"], [COMMAND, "rx", "out.jpg", "--device", air, *TUNING], sent)


@pytest.mark.parametrize(
    ("driver", "link", "mode", "more"),
    [
        ("uhd", "ofdm", "timed", "--channels 2,0 --gain 10,20 --bandwidth 2e6 --lo-offset -5e5"),
        ("uhd", "blind", "continuous", "--reference external --channels 4"),
        ("uhd", "image", "timed", ""),
        (
            "soapy",
            "ofdm",
            "continuous",
            "--channels 2,0 --gain 10,20 --bandwidth 2e6 --lo-offset -5e5",
        ),
    ],
)
def test_the_commands_carry_a_file(tmp_path, sent, driver, link, mode, more):
    # No pulse per second comes, and an external reference needs none.
    radio = ["--driver", driver, "--device", new_air(driver) + ROUGH + ",pps=0", *TUNING]
    common = ["--link", link, *radio, *more.split()]
    with background(isolated(COMMAND, "rx", "out.jpg", "--duration", 60, *common), tmp_path) as rx:
        wait_for(lambda: has_stream_open(rx))
        tx = run(isolated(COMMAND, "tx", "in.jpg", "--mode", mode, "--lead", 1, *common), tmp_path)
        assert tx.returncode == 0, tx.stdout + tx.stderr
        assert rx.wait() == 0, rx.log()
    assert holds(tmp_path / "out.jpg", sent)
    assert re.search(r"sent (\d+) of \1 frames, 0 underflows, 0 late bursts", tx.stdout)
    for text in (tx.stderr, rx.log()) if "--gain" in more else ():
        assert "2400 MHz at 0.1 MS/s, LO offset -0.5 MHz" in text
        assert re.search("bandwidth 2 MHz.* channel 2 on .* 10 dB, channel 0 on .* 20 dB", text)


@pytest.mark.parametrize("driver", ["uhd", "soapy"])
def test_tx_fails_after_a_stall_and_shows_its_status_meanwhile(tmp_path, rng, driver):
    (tmp_path / "in").write_bytes(rng.bytes(20000))
    radio = ["--driver", driver, "--device", new_air(driver) + ",tx_buffer=0.05", *TUNING]
    with background(isolated(COMMAND, "tx", "in", "--lead", 4, *radio), tmp_path) as tx:
        wait_for(lambda: re.search(r"sent \d+ of 42 frames", tx.log()))
        tx.send_signal(signal.SIGSTOP)
        time.sleep(0.5)
        tx.send_signal(signal.SIGCONT)
        assert tx.wait() == 1, tx.log()
    assert re.search(r"sent 42 of 42 frames, [1-9]\d* underflows", tx.log())
    assert "too late" in tx.log()


def test_ctrl_c_ends_both_commands_with_what_is_missing(tmp_path, rng):
    (tmp_path / "in").write_bytes(rng.bytes(10**6))
    radio = ["--device", new_air("uhd"), *TUNING]
    with (
        background(isolated(COMMAND, "rx", "out", *radio), tmp_path) as rx,
        background(isolated(COMMAND, "tx", "in", *radio), tmp_path) as tx,
    ):
        wait_for(lambda: re.search(r"\d+ ok.*, \d+ of 2062 packets, SNR", rx.log()))
        for process in (tx, rx):
            process.send_signal(signal.SIGINT)
            assert process.wait() == 130, process.log()
    assert re.search(r"interrupted: sent \d+ of 2062 frames", tx.log())
    assert "out: incomplete, with zeros for packets" in rx.log()


@pytest.mark.parametrize("driver", ["uhd", "soapy"])
@in_namespace
def test_one_flowgraph_sends_and_receives_on_two_frequencies_and_can_be_locked(driver):
    link, air, graph, ends = mimo.OfdmLink(), new_air(driver), gr.top_block(), []
    for serial, out, back in (("a", 1e9, 2e9), ("b", 2e9, 1e9)):
        radio = {"driver": driver, "device": f"{air},serial={serial},tx_buffer=1", "rate": 1e5}
        sink = Sink(Radio(frequency=out, **radio), link.tx)
        source = Source(Radio(frequency=back, **radio), link.rx)
        sender, listener = sink.transmitter(link), mimo.receiver(link, keep_frames=True)
        for port in range(2):
            graph.connect((sender, port), (sink, port))
            graph.connect((source, port), (listener, port))
        ends.append((serial.encode(), sender, listener, sink, source))
    graph.start()
    for word in (b"before", b"after"):
        for name, sender, *_ in ends:
            sender._post(pmt.intern("pdus"), pdu(word + name))
        for (_, _, listener, *_), (name, *_) in zip(ends, reversed(ends), strict=True):
            frames = []
            wait_for(lambda: frames.extend(mimo.links.take_frames(listener)) or frames, 20)  # noqa: B023
            assert [frame.payload for frame in frames] == [word + name]
        graph.lock()
        graph.unlock()
    graph.stop()
    graph.wait()


@in_namespace
def test_a_late_burst_is_counted():
    link, graph = mimo.OfdmLink(1), gr.top_block()
    sink = Sink(Radio(device=new_air("uhd"), frequency=1e9), 1)
    sender = sink.transmitter(link, "timed")
    graph.connect(sender, sink)
    graph.start()
    past = pmt.to_pmt({"tx_time": sink.time() - 1})
    sender._post(pmt.intern("pdus"), pmt.cons(past, pmt.cdr(pdu(b"late"))))
    wait_for(sink.faults)
    assert sink.faults() == mimo.radio.Faults(late_bursts=1)
    graph.stop()
    graph.wait()


@in_namespace
def test_locks_and_the_pulse_are_checked_apart():
    def source(driver, arguments, **settings):
        return Source(
            Radio(driver=driver, device=new_air(driver) + arguments, frequency=1e9, **settings), 2
        )

    timed = source("uhd", ",reference=0", time_source="external")
    assert (timed.settings().reference, timed.settings().time_source) == ("internal", "external")
    assert abs(timed.time() - time.time()) < 10
    mimo.radio.driver._LOCK_SECONDS = 0.05
    with pytest.raises(ValueError, match="no pulse per second"):
        source("uhd", ",pps=0", time_source="external")
    for driver in mimo.radio.DRIVERS:
        assert source(driver, ",pps=0", reference="external").settings().reference == "external"
        with pytest.raises(ValueError, match="does not lock to reference='external'"):
            source(driver, ",reference=0", reference="external")
        with pytest.raises(ValueError, match="it offers internal, external, gpsdo"):
            source(driver, "", reference="sundial")
        with pytest.raises(ValueError, match=r"lo_offset=1e\+09"):
            source(driver, "", lo_offset=1e9)
        with pytest.raises(ValueError, match="no argument 'snr'"):
            source(driver, ",snr=3")
        with pytest.raises(ValueError, match=r"driver=mimo.*channels=1"):
            source(driver, ",channels=1")
        retuned = source(driver, "")
        retuned.set_frequency(2e9)
        retuned.set_gain([3, 4])
        assert (retuned.settings().frequency, retuned.settings().gains) == (2e9, (3, 4))
        with pytest.raises(ValueError, match="frequency"):
            retuned.set_frequency(5e11)


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("", "needs --frequency"),
        ("--frequency -5", "frequency=-5"),
        ("--frequency 1e9 --rate 0", "rate=0"),
        ("--frequency 1e9 --channels 0,1,2", "one for each of 2 antennas"),
        ("--frequency 1e9 --channels 1,1", "must differ"),
        ("--frequency 1e9 --gain -1,2,3", "one for each of 2 antennas"),
        ("--frequency 1e9 --driver soapy --subdev A:A", "needs driver='uhd'"),
        ("--frequency 1e9 --driver soapy --mode timed", "needs driver='uhd'"),
        ("--frequency 1e9 --lead 0", "lead=0"),
    ],
)
def test_bad_options_are_refused_before_a_radio_is_opened(monkeypatch, capsys, words, reason):
    monkeypatch.setattr(mimo.radio.blocks, "_open", lambda *_: pytest.fail("it was opened"))
    assert main(["tx", __file__, "--device", "driver=mimo", *words.split()]) == 2
    assert reason in capsys.readouterr().err


def test_other_programs_are_told_where_the_virtual_radio_is(tmp_path):
    ask = isolated(
        sys.executable,
        "-c",
        "import SoapySDR as s; print(s.Device('driver=mimo').getHardwareKey())",
    )
    folder = run(
        ["env", "-u", "SOAPY_SDR_PLUGIN_PATH", COMMAND, "soapy-path"], tmp_path
    ).stdout.strip()
    assert folder in os.environ["SOAPY_SDR_PLUGIN_PATH"]
    assert "virtual radio" in run(["env", f"SOAPY_SDR_PLUGIN_PATH={folder}", *ask], tmp_path).stdout
