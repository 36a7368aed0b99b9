# SPDX-License-Identifier: GPL-3.0-or-later
"""The tutorials' commands and code, run as their pages give them."""

import csv
import importlib
import os
import re
import shlex
import shutil
import signal
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from gnuradio import mimo

from scenarios.companion import ROOT, generate, open_flowgraph, run, run_with_qt, show_until
from scenarios.virtual import background, has_stream_open, isolated, new_air, wait_for

TUTORIALS = ROOT / "docs/tutorials"


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A folder like the reader's, in the activated environment."""
    monkeypatch.setenv("PATH", f"{Path(sys.prefix) / 'bin'}{os.pathsep}{os.environ['PATH']}")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copy(ROOT / "README.md", tmp_path)
    return tmp_path


def listings(page, language):
    """The title and the text of each listing."""
    pattern = rf'```{language}(?: title="(.*?)")?\n(.*?)```'
    return re.findall(pattern, (TUTORIALS / page).read_text(), re.DOTALL)


def succeed(command, folder):
    result = run(command, folder)
    assert result.returncode == 0, result.stdout + result.stderr


def run_python(page, folder):
    """A listing with a title is saved under that name, and the others make one script."""
    for title, code in listings(page, "python"):
        with (folder / (title or "script.py")).open("a") as file:
            file.write(code)
    succeed([sys.executable, "script.py"], folder)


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
    air, log = new_air(), checkout / "air.npz"
    receive, send, listing = (
        isolated(*shlex.split(command.replace("driver=mimo", air)))
        for _, command in listings("wifi.md", "sh")
    )
    with background(receive, checkout) as receiver:
        wait_for(lambda: has_stream_open(receiver))
        succeed(send, checkout)
        wait_for(lambda: log.exists() and len(mimo.channel.read_log(log)["ok"]) >= 300)
        receiver.send_signal(signal.SIGINT)
        receiver.wait(30)
        assert "02:00:00:00:00:01 sent 300 frames" in receiver.log()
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


def test_the_readers_estimator_decodes_and_beats_least_squares(checkout):
    run_python("own-estimator.md", checkout)
    ((_, command),) = listings("own-estimator.md", "sh")
    succeed([*shlex.split(command), "--trials", "3", "--workers", "1"], checkout)
    with (checkout / "results/sweep.csv").open() as file:
        rows = {row["estimator"]: row for row in csv.DictReader(file) if row["snr_db"] == "8"}
    errors = [float(rows[name]["channel_error"]) for name in ("delay_fit.py:delay_fit", "ls")]
    assert errors[0] < errors[1] / 2


def test_the_tracker_improves_the_readers_receiver(checkout):
    run_python("tracker.md", checkout)
    assert (checkout / "tracker.png").exists()
