# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimators that users choose or write."""

import threading

import numpy as np
import pytest
from gnuradio import mimo
from gnuradio.mimo.cli import main

from scenarios import power
from scenarios.radio import delivered, payloads_for, run_receiver

LINKS = {
    "ofdm": mimo.OfdmLink(),
    "multiplexed": mimo.OfdmLink(code="ldpc", streams=2, constellation="16qam"),
    "blind": mimo.BlindLink(2, 2),
    "image": mimo.ImageLink(2, 2),
}
MATRIX = np.array([[1, 0.4j], [-0.5, 0.9]])


@pytest.fixture(params=LINKS)
def link(request):
    return LINKS[request.param]


@pytest.fixture
def sent(link, rng):
    return payloads_for(link, rng, 300, 300, 300)


@pytest.fixture
def samples(link, sent):
    channel = mimo.Channel(profile=mimo.channel.Replay.fixed(MATRIX), cfo=0.01, snr_db=25, seed=1)
    return mimo.emulate(channel, mimo.transmit(link, sent))


def from_training(grid):
    known = ~grid.variances.any(axis=2, keepdims=True)
    x, y = (grid.symbols * known).swapaxes(0, 1), (grid.received * known).swapaxes(0, 1)
    return (np.linalg.pinv(x) @ y).swapaxes(1, 2)


@pytest.mark.parametrize("estimator", ["ls", "lmmse", from_training])
def test_every_link_takes_every_estimator(link, sent, samples, estimator):
    frames = mimo.receive(link, samples, estimator=estimator, threads=2)
    assert delivered(frames) == sent
    channel = frames[0].channel[link.bins] if link.kind == "ofdm" else frames[0].channel
    assert power(np.abs(channel) - np.abs(MATRIX)) < 0.01


def test_the_grid_is_as_documented(link, sent, samples):
    grids = []

    def watch(grid):
        grids.append(grid)
        return from_training(grid)

    mimo.receive(link, samples, estimator=watch)
    grid = grids[0]
    symbols, carriers, _ = grid.received.shape
    assert grid.symbols.shape == grid.variances.shape == (symbols, carriers, 2)
    assert list(grid.bins) == (link.bins if link.kind == "ofdm" else [0])
    known = ~grid.variances.any(axis=2)
    assert known.any()
    assert np.mean(grid.variances[~known]) == pytest.approx(1, abs=0.1)
    misfit = grid.received - np.einsum("krt,nkt->nkr", from_training(grid), grid.symbols)
    assert 0.3 < power(misfit[known]) / grid.noise_variance < 1.5


def test_later_calls_have_sharper_symbols(link, sent):
    channel = mimo.Channel(profile=mimo.channel.Replay.fixed(MATRIX), snr_db=25, seed=1)
    doubts = {}

    def wrong_at_first(grid):
        doubts.setdefault(min(grid.iteration, 1), grid.variances[grid.first :].mean())
        return from_training(grid) * (np.exp(1.2j) if grid.iteration == 0 else 1)

    samples = mimo.emulate(channel, mimo.transmit(link, sent[:1]))
    assert delivered(mimo.receive(link, samples, estimator=wrong_at_first)) == sent[:1]
    assert doubts[1] < doubts[0]


def broken(grid):
    raise KeyError("on purpose")


@pytest.mark.parametrize("threads", [1, 2])
def test_an_exception_reaches_the_caller_and_a_flowgraph_goes_on(link, samples, threads):
    with pytest.raises(KeyError, match="on purpose"):
        mimo.receive(link, samples, estimator=broken, threads=threads)
    stats = run_receiver(link, samples, estimator=broken, threads=threads)["stats"]
    assert [each["status"] for each in stats] == ["receiver_error"] * 3
    assert "on purpose" in stats[0]["error"]


@pytest.mark.parametrize("result", [None, np.ones((3, 3)), "channel"])
def test_a_wrong_result_is_named(link, samples, result):
    with pytest.raises(ValueError, match="estimator"):
        mimo.receive(link, samples, estimator=lambda grid: result)


def test_a_result_that_is_not_finite_fails_only_its_frame(link, sent, samples):
    first = threading.Lock()

    def spoilt(grid):
        return from_training(grid) * (np.nan if first.acquire(blocking=False) else 1)

    frames = mimo.receive(link, samples, estimator=spoilt)
    assert frames[0].status == "receiver_error"
    assert delivered(frames) == sent[1:]


def test_the_command_loads_an_estimator_from_a_file(tmp_path, rng, capsys):
    (tmp_path / "mine.py").write_text("from gnuradio.mimo.estimators import least_squares as fit\n")
    (tmp_path / "in").write_bytes(rng.bytes(900))
    command = ["loopback", str(tmp_path / "in"), str(tmp_path / "out"), "--estimator"]
    assert main([*command, f"{tmp_path}/mine.py:fit"]) == 0
    assert main([*command, f"{tmp_path}/mine.py:other"]) == 2
    assert "no function 'other'" in capsys.readouterr().err
