# SPDX-License-Identifier: GPL-3.0-or-later
"""The link blocks in Companion's editor, and in the programs that it writes."""

import dataclasses
import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import mimo

from scenarios.companion import ROOT, edit, generate, open_flowgraph, save
from scenarios.flowgraphs import write_flowgraph

KINDS = [mimo.OfdmLink, mimo.BlindLink, mimo.ImageLink, mimo.WifiLink]


def made(path, folder):
    generate(path, folder)
    return runpy.run_path(str(folder / "made.py"))["made"]()


def wires(graph):
    return sorted(each.export_data() for each in graph.connections)


@pytest.mark.parametrize("kind", KINDS)
def test_a_link_block_has_the_fields_and_defaults_of_its_class(tmp_path, kind):
    block = yaml.safe_load((ROOT / f"grc/mimo_{kind.kind}_link.block.yml").read_text())
    names = [each.name for each in dataclasses.fields(kind)]
    assert sorted(each["id"] for each in block["parameters"]) == sorted(names)
    for each in block["parameters"]:
        name, template = each["id"], block["templates"]
        if each["dtype"] == "enum":
            assert f"{name}='${{{name}}}'" in template["var_make"]
        else:
            assert f"{name}=${{{name}}}" in template["var_make"]
            assert f"${{{name}}}" in "".join(template["callbacks"])
    path = write_flowgraph(tmp_path, {"link": (block["id"], {})}, [])
    assert open_flowgraph(path).namespace["link"] == made(path, tmp_path).link == kind()


@pytest.mark.parametrize(
    ("example", "block", "mistake", "reason"),
    [
        ("ofdm_emulator", "link", {"method": "published"}, "doppler"),
        ("ofdm_live", "link", {"fft_size": "100"}, "fft_size=100 must be a power of two"),
        ("ofdm_usrp_tx", "link", {"tx": "0"}, "tx=0"),
        ("blind_usrp_4x4_rx", "link", {"rx": "2"}, "rx=2"),
        ("image_live", "link", {"tx": "fuor"}, "fuor"),
        ("blind_live", "link", {"id": "renamed"}, "'link' is not defined"),
        ("blind_live", "receiver", {"link": "lnik"}, "lnik"),
        ("blind_live", "emulator", {"tx": "link.xt"}, "xt"),
        ("mimo_detector", "detector", {"rx": "0"}, "rx <= 8"),
        ("hsem_estimator", "model", {"value": "oops"}, "oops"),
    ],
)
def test_a_mistake_is_named_and_costs_no_wire_even_if_saved(
    tmp_path, example, block, mistake, reason
):
    graph = open_flowgraph(ROOT / f"examples/{example}.grc")
    before = wires(graph)
    right = {key: graph.get_block(block).params[key].value for key in mistake}
    edit(graph, block, **mistake)
    assert reason in "".join(graph.get_error_messages())
    graph = open_flowgraph(save(graph, tmp_path / "saved.grc"))
    edit(graph, mistake.get("id", block), **right)
    assert wires(graph) == before
    assert graph.is_valid(), graph.get_error_messages()


def test_only_an_invalid_link_turns_red_and_the_monitor_keeps_its_ports(tmp_path):
    graph = open_flowgraph(ROOT / "examples/blind_live.grc")
    monitor = graph.new_block("mimo_monitor")
    monitor.params["id"].set_value("monitor")
    edit(graph, "link", rolloff="3")
    assert [each.name for each in graph.blocks if not each.is_valid()] == ["link", "monitor"]
    assert len(monitor.sources) == 4 + 4
    assert all("not connected" in message for message in monitor.get_error_messages())


def linked(folder, kind, link, variables, **emulator):
    blocks = {name: ("variable", {"value": repr(value)}) for name, value in variables.items()} | {
        "link": (f"mimo_{kind}_link", {"tx": 2, "rx": 2} | link),
        "clock": ("blocks_message_strobe", {}),
        "sender": ("mimo_transmitter", {}),
        "air": ("mimo_channel_emulator", emulator),
        "listener": ("mimo_receiver", {}),
    }
    streams = [
        f"{a} {port} {b} {port}"
        for a, b in (("sender", "air"), ("air", "listener"))
        for port in (0, 1)
    ]
    return made(write_flowgraph(folder, blocks, ["clock strobe sender pdus", *streams]), folder)


@pytest.mark.parametrize(
    ("kind", "name", "first", "second", "words"),
    [
        ("ofdm", "fft_size", 64, 128, "fft_size=128 needs a restart"),
        ("ofdm", "code", "convolutional", "ldpc", "code='ldpc' needs a restart"),
        ("ofdm", "cyclic_prefix", None, 8, "keeps cyclic_prefix=16"),
        ("ofdm", "streams", 1, 2, "keeps its mode: streams=2"),
        ("blind", "effort", 1.0, -1.0, "effort=-1.0 needs a restart"),
        ("image", "rolloff", 0.25, 0.3, "rolloff=0.3 needs a restart"),
    ],
)
def test_a_change_that_cannot_take_effect_says_so(
    tmp_path, capsys, kind, name, first, second, words
):
    graph = linked(tmp_path, kind, {name: name}, {name: first}, profile="flat")
    link = graph.link
    getattr(graph, f"set_{name}")(second)
    assert words in capsys.readouterr().err
    getattr(graph, f"set_{name}")(first)
    assert (graph.link, capsys.readouterr().err) == (link, "")


def test_a_whole_new_link_needs_a_restart(tmp_path, capsys):
    graph = linked(tmp_path, "ofdm", {}, {})
    for link in (mimo.OfdmLink(pilot_interval=8), mimo.BlindLink()):
        graph.set_link(link)
        assert "needs a restart" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("kind", "emulator", "warned"),
    [
        ("blind", {"profile": "vehicular-a"}, True),
        ("blind", {}, False),
        ("image", {"profile": "custom", "delays": "[0, 3]"}, True),
        ("blind", {"profile": "pedestrian-a"}, False),
        ("ofdm", {}, False),
    ],
)
def test_echoes_too_long_for_a_single_carrier_get_a_hint(tmp_path, capsys, kind, emulator, warned):
    linked(tmp_path, kind, {}, {}, **emulator)
    assert ("Profile to Flat" in capsys.readouterr().err) == warned


def test_plain_grcc_in_the_activated_environment_knows_the_blocks(tmp_path):
    result = subprocess.run(
        [
            "bash",
            "-c",
            'source "$0"; grcc "$1"',
            Path(sys.prefix) / "bin/activate",
            ROOT / "examples/blind_live.grc",
        ],
        cwd=tmp_path,
        env={"PATH": os.defpath, "HOME": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert "mimo.receiver(" in (tmp_path / "blind_live.py").read_text()
