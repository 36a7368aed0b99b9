# SPDX-License-Identifier: GPL-3.0-or-later
"""The tutorials' commands and code, run as their pages give them."""

import csv
import importlib
import os
import re
import shlex
import shutil
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from gnuradio import mimo

from scenarios.companion import ROOT, generate, open_flowgraph, run, run_with_qt, show_until
from scenarios.tutorials import TUTORIALS, capture_wifi, listings, run_python, run_sweep, succeed
from scenarios.virtual import background, has_stream_open, isolated, new_air, wait_for


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A folder like the reader's, in the activated environment."""
    monkeypatch.setenv("PATH", f"{Path(sys.prefix) / 'bin'}{os.pathsep}{os.environ['PATH']}")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copy(ROOT / "README.md", tmp_path)
    return tmp_path


def test_the_first_link_has_the_blocks_and_parameters_of_its_page(checkout):
    graph = open_flowgraph(checkout / "examples/first_link.grc")
    table = re.findall(r"^\| (.*) \| (.*`) \|$", (TUTORIALS / "first-link.md").read_text(), re.M)
    # Newer releases of GNU Radio call this throttle "Throttle (old)".
    blocks = {
        block.label.removesuffix(" (old)"): block
        for block in graph.blocks
        if block.key != "options"
    }
    assert sorted(label for label, _ in table) == sorted(blocks)
    for label, cell in table:
        told = dict(re.findall(r"(\w[^`]*) `(.*?)`", cell))
        for key, each in blocks[label].params.items():
            if each.name in told:
                assert told.pop(each.name) == each.options.get(each.value, each.value)
            elif key not in ("id", "gui_hint"):
                assert each.value == each.default, (label, key)
        assert not told
    ((_, command),) = listings("first-link.md", "sh")
    succeed(shlex.split(command), checkout)
    assert (checkout / "first_link.py").exists()


def test_both_files_cross_the_virtual_radio(checkout):
    air = new_air()
    with ExitStack() as terminals:
        for title, command in listings("virtual-radio-to-hardware.md", "sh"):
            assert not title or "--device type=soapy,driver=mimo" in command
            words = isolated(*shlex.split(command.replace("driver=mimo", air)))
            if title == "receiver":
                receiver = terminals.enter_context(background(words, checkout))
                wait_for(lambda process=receiver: has_stream_open(process))
            elif command.startswith("cmp"):
                wait_for(lambda compare=words: run(compare, checkout).returncode == 0, 30)
                terminals.close()
            else:
                succeed(words, checkout)
    assert (checkout / "second-copy.md").read_bytes() == (checkout / "README.md").read_bytes()


@pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
def test_wifi_goes_from_the_virtual_radio_to_wireshark_and_a_plot(checkout):
    listing = capture_wifi(checkout)
    rows = [line.split()[1:] for line in run(listing, checkout).stdout.splitlines()]
    assert rows == [["02:00:00:00:00:01", str(number), "1"] for number in range(300)]
    run_python("wifi.md", checkout)
    assert (checkout / "channel.png").exists()


def hear_wifi():
    module = importlib.import_module("wifi_usrp_rx")
    graph = module.wifi_usrp_rx(device=os.environ["AIR"], rate=500e3)
    view = graph.dashboard.widget()
    graph.start()
    graph.show()
    words = "gr_mimo measure --send --link wifi --channel 36 --frames 20 --rate 500e3 --device"
    succeed([*words.split(), os.environ["AIR"]], Path.cwd())
    show_until(lambda: "20 frames delivered" in view.status.text())
    graph.stop()
    graph.wait()


def test_the_wifi_flowgraph_hears_the_virtual_radio(checkout, monkeypatch):
    monkeypatch.setenv("AIR", new_air("uhd"))
    generate(checkout / "examples/wifi_usrp_rx.grc", checkout)
    run_with_qt(hear_wifi, checkout, wrap=isolated)
    assert len(mimo.channel.read_log(checkout / "wifi.npz")["ok"]) == 20
    assert (checkout / "wifi.pcap").stat().st_size > 20 * 1000


def swept(page, folder, axis, measure, **chosen):
    """The `measure` for each value of the `axis`, from a short run of the page's sweep."""
    run_sweep(page, folder, "--trials", "3", "--workers", "1")
    with (folder / "results/sweep.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if chosen.items() <= row.items()]
    return {row[axis].rpartition(":")[2]: float(row[measure]) for row in rows}


def test_the_readers_estimator_decodes_and_beats_least_squares(checkout):
    errors = swept("own-estimator.md", checkout, "estimator", "channel_error", snr_db="8")
    assert errors["delay_fit"] < errors["ls"] / 2


def test_the_readers_detector_starts_as_mmse_and_ends_better(checkout):
    errors = swept("detectors.md", checkout, "detector", "raw_bit_error_rate", snr_db="12")
    assert errors["cancel"] == pytest.approx(errors["mmse"], rel=0.01)
    assert errors["mmse"] < errors["zf"]
    with (checkout / "results/sweep.csv").open() as file:
        rows = list(csv.DictReader(file))
    ours, plain = (
        sum(int(row["frame_errors"]) for row in rows if row["detector"] == name)
        for name in ("cancel.py:cancel", "mmse")
    )
    assert ours < plain


def test_the_learned_estimator_delivers_on_the_profile_that_it_has_learned(checkout):
    chosen = {"snr_db": "8", "profile": "vehicular-a"}
    lost = swept("learned-estimator.md", checkout, "estimator", "frame_error_rate", **chosen)
    assert lost == {"Learned": 0, "default": 0}


def test_the_tracker_improves_the_readers_receiver(checkout):
    run_python("tracker.md", checkout)
    assert (checkout / "tracker.png").exists()
