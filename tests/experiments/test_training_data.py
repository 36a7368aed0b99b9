# SPDX-License-Identifier: GPL-3.0-or-later
"""Grids with their true channel, and with their decoded symbols."""

import itertools

import numpy as np
import pytest
from gnuradio import mimo
from gnuradio.mimo import experiments
from gnuradio.mimo.cli import main

from scenarios import db, power
from scenarios.workbench import LINKS, on_air, room_for

LINK = mimo.OfdmLink(code="ldpc", streams=2)


def misfit_db(grid, channel, symbols, cells):
    expected = (channel @ symbols[..., None])[..., 0]
    return db(power((grid.received - expected)[cells]) / power(grid.received[cells]))


@pytest.mark.parametrize("continuing", [False, True])
@pytest.mark.parametrize("link", LINKS, ids=mimo.Link.summary)
def test_the_labels_explain_what_each_grid_has_received(link, continuing):
    room = room_for(link, 35, doppler=2e-5, sro_ppm=20)
    pairs = list(
        experiments.labelled_grids(link, room, 3, payload_bytes=1500, continuing=continuing)
    )
    assert len({grid.start for grid, _ in pairs}) == 3 or not continuing
    assert len(pairs) >= 3
    for grid, channel in pairs:
        assert channel.shape == (*grid.received.shape, grid.symbols.shape[-1])
        assert grid.iteration == 0
        assert grid.variances[grid.first :].any()
        if (certain := ~grid.variances.any(axis=-1)).any():
            assert misfit_db(grid, channel, grid.symbols, certain) < -18


def test_each_frame_has_its_own_fading_and_the_seed_fixes_all():
    def labels():
        pairs = experiments.labelled_grids(LINK, room_for(LINK), 10**12, payload_bytes=50)
        return [np.abs(channel[0]) for _, channel in itertools.islice(pairs, 2)]

    first, second = labels()
    assert not np.allclose(first, second, atol=0.3)
    np.testing.assert_array_equal(labels(), [first, second])
    with pytest.raises(ValueError, match="tx=4 and rx=4"):
        experiments.labelled_grids(mimo.BlindLink(), mimo.Channel())


def test_the_true_channel_may_be_asked_in_any_order():
    room = mimo.Channel(fading="ar1", block_length=10, seed=1)
    truth, samples = mimo.channel.TrueChannel(room), [500, 20, 300, 10, 5, 0, 700, 20]
    for sample in samples:
        np.testing.assert_array_equal(
            truth.gains(sample), mimo.channel.TrueChannel(room).gains(sample)
        )


@pytest.mark.parametrize("link", LINKS, ids=mimo.Link.summary)
def test_a_good_frames_symbols_explain_its_grid_and_keeping_them_changes_nothing(rng, link):
    samples, kept = on_air(rng, link)[1], []
    (frame,) = mimo.receive(link, samples, grids=lambda *pair: kept.append(pair))
    np.testing.assert_array_equal(frame.channel, mimo.receive(link, samples)[0].channel)
    ((grid, symbols),) = kept
    assert (np.diff(grid.times) > 0).all()
    certain = ~grid.variances.any(axis=-1)
    assert certain[: grid.first].any()
    assert not certain.all()
    np.testing.assert_allclose(symbols[certain], grid.symbols[certain], atol=1e-4)
    data = (each[grid.first :].swapaxes(0, 1) for each in (symbols, grid.received))
    channel = (np.linalg.pinv(next(data)) @ next(data)).swapaxes(1, 2)
    assert misfit_db(grid, channel, symbols, slice(grid.first, None)) < -20
    mimo.receive(link, samples[:, : samples.shape[1] // 2], grids=lambda *pair: kept.append(pair))
    assert len(kept) == 1


def test_the_commands_save_grids_that_outlast_a_cut(tmp_path, capsys):
    sent, heard, grids = (str(tmp_path / name) for name in ("sent", "heard", "air.grids"))
    assert main(["measure", "--send", sent, "--streams", "2", "--frames", "5"]) == 0
    assert main(["channel", sent, heard]) == 0
    main(["rx", heard, str(tmp_path / "out"), "--grids", grids, "--detector", "ml"])
    assert len(list(experiments.read_grids(grids))) == 5
    assert main(["measure", heard, "--grids", grids, "--detector", "default,zf"]) == 0
    assert "default+zf" in capsys.readouterr().out
    grid, symbols = next(experiments.read_grids(grids))
    assert mimo.estimators.lmmse(grid).shape == (*grid.received.shape, 2)
    np.testing.assert_allclose(np.abs(symbols[grid.first :]), 1, atol=1e-3)

    whole = (tmp_path / "air.grids").read_bytes()
    for end in (len(whole) - 1, len(whole) * 4 // 5 + 3, len(whole) * 4 // 5 + 100):
        (tmp_path / "air.grids").write_bytes(whole[:end])
        assert len(list(experiments.read_grids(grids))) == 4
    with pytest.raises(ValueError, match="not a file of grids"):
        next(experiments.read_grids(f"{sent}.sigmf-meta"))
    assert main(["measure", heard, "--grids", f"{heard}.sigmf-data"]) == 2
