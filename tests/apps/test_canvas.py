# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that are dropped on Companion's canvas work together as they are."""

import importlib

import pytest

from scenarios.companion import ROOT, edit, generate, open_flowgraph, run_with_qt, save, show_until


def dropped(link, **settings):
    """A link block and the usual blocks round it, with the IDs that Companion gives them."""
    graph = open_flowgraph(ROOT / "examples/first_link.grc")
    for block in list(graph.blocks):
        if block.key not in ("options", "variable"):
            graph.remove_element(block)
    keys = ["stream_to_packets", "transmitter", "channel_emulator", "receiver", "dashboard", link]
    blocks = [graph.new_block(key) for key in ["analog_random_uniform_source_x"]]
    blocks += [graph.new_block(f"mimo_{key}") for key in keys]
    for block in blocks:
        block.params["id"].set_value(f"{block.key}_0")
    edit(edit(graph), blocks[0].name, type="byte", minimum="0", maximum="256")
    edit(graph, blocks[-1].name, **settings)
    noise, source, transmitter, emulator, receiver, dashboard, _ = blocks
    graph.connect(noise.sources[0], source.sinks[0])
    graph.connect(source.sources[0], transmitter.sinks[0])
    for before, after in ((transmitter, emulator), (emulator, receiver)):
        outputs = [port for port in before.sources if port.domain == "stream"]
        for pair in zip(outputs, after.sinks, strict=True):
            graph.connect(*pair)
    graph.connect(receiver.get_source("stats"), dashboard.get_sink("stats"))
    return edit(graph)


def watch(rate):
    graph = importlib.import_module("first_link").first_link()
    assert graph.mimo_dashboard_0.sample_rate == rate
    graph.start()
    show_until(lambda: graph.mimo_dashboard_0.history.delivered >= 5)
    graph.stop()
    graph.wait()


@pytest.mark.parametrize(
    ("link", "settings", "rate"),
    [("ofdm_link", {"tx": "4", "rx": "3"}, 5e6), ("blind_link", {}, 500e3)],
)
def test_dropped_blocks_find_the_link_its_antennas_and_the_rate(tmp_path, link, settings, rate):
    generate(save(dropped(link, **settings), tmp_path / "dropped.grc"), tmp_path)
    run_with_qt(watch, tmp_path, rate)


def test_a_variable_reaches_a_transmitter_that_has_found_its_link(tmp_path):
    graph = dropped("ofdm_link", code="ldpc", streams="1 + (samp_rate > 1e6)")
    generate(save(graph, tmp_path / "dropped.grc"), tmp_path)
    setter = (tmp_path / "first_link.py").read_text().partition("def set_mimo_ofdm_link_0")[2]
    assert "self.mimo_ofdm_link_0, self.mimo_transmitter_0)" in setter


def test_with_two_links_a_block_must_name_one():
    graph = dropped("ofdm_link")
    graph.new_block("mimo_wifi_link").params["id"].set_value("other")
    assert "only_link" in str(edit(graph).get_block("mimo_receiver_0").get_error_messages())
    edit(graph, "mimo_receiver_0", link="other")
    assert not any(
        "only_link" in each for each in graph.get_block("mimo_receiver_0").get_error_messages()
    )
