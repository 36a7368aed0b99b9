# SPDX-License-Identifier: GPL-3.0-or-later
"""Each link's options in the command, its frames' fields, and its place in a sweep."""

import argparse
import dataclasses

import pytest
from gnuradio import mimo
from gnuradio.mimo.cli import loopback
from gnuradio.mimo.experiments import Plan, link_grid, link_trial, run


@pytest.mark.parametrize("kind", [mimo.OfdmLink, mimo.BlindLink, mimo.ImageLink, mimo.WifiLink])
def test_every_parameter_has_an_option_with_help(kind):
    parser = argparse.ArgumentParser()
    loopback.add_arguments(parser)
    helps = {action.dest: action.help for action in parser._actions}
    assert all(helps[f"link_{field.name}"] for field in dataclasses.fields(kind))


@pytest.mark.parametrize("link", [mimo.OfdmLink(code="ldpc"), mimo.BlindLink(), mimo.WifiLink()])
def test_a_received_frame_is_what_its_constructor_would_make(link):
    (frame,) = mimo.receive(link, mimo.transmit(link, [bytes(100)]))
    constructed = vars(mimo.Frame(**vars(frame)))
    assert list(constructed) == list(vars(frame))
    assert all(constructed[name] is value for name, value in vars(frame).items())
    assert not any(value is dataclasses.MISSING for value in constructed.values())
    assert not hasattr(mimo.Frame, "__post_init__")


@pytest.mark.parametrize(
    "axes",
    [
        {"link": ["ofdm"], "code": ["ldpc"], "streams": [2], "profile": ["vehicular-a"]},
        {"link": ["blind"]},
    ],
    ids=["multiplexed", "blind"],
)
def test_a_sweep_ranks_the_estimators(axes):
    settings = link_grid(axes | {"snr_db": [14], "estimator": ["true", "default", "ls"]})
    oracle, default, plain = (result.tallies for result in run(link_trial, settings, Plan(10)))
    assert (
        oracle["channel_error"].value
        < default["channel_error"].value
        < plain["channel_error"].value
    )
    assert oracle["raw_bit_error_rate"].value < plain["raw_bit_error_rate"].value
    assert default["bit_error_rate"].value < default["raw_bit_error_rate"].value
