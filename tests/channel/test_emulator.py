# SPDX-License-Identifier: GPL-3.0-or-later
import time

import numpy as np
import pytest
from gnuradio import analog, blocks, gr, mimo
from scipy import stats

from scenarios import db, gaussian, power
from scenarios.radio import message_store, vector_sinks, vector_sources

Replay = mimo.channel.Replay
BUSY = {"profile": "vehicular-a", "doppler": 1e-4, "cfo": 0.01, "sro_ppm": -300, "seed": 3}


@pytest.mark.parametrize(("tx", "rx"), [(1, 1), (2, 3), (8, 8)])
def test_fixed_taps_are_a_convolution(rng, tx, rx):
    taps, sent = gaussian(rng, 5, rx, tx), gaussian(rng, tx, 300)
    expected = [
        sum(np.convolve(sent[t], taps[:, r, t])[:300] for t in range(tx)) for r in range(rx)
    ]
    np.testing.assert_allclose(
        mimo.emulate(mimo.Channel(tx=tx, rx=rx, profile=Replay.fixed(taps)), sent),
        expected,
        atol=1e-4,
    )


@pytest.mark.parametrize("bin_", [0, 7, -26, 27])
def test_a_tone_meets_the_true_response_with_fractional_delays_and_both_offsets(bin_):
    channel = mimo.Channel(tx=1, **BUSY)
    tone = np.exp(2j * np.pi * bin_ / 64 * np.arange(20000))
    received, truth = mimo.emulate(channel, tone[None]), mimo.channel.TrueChannel(channel)
    instants = np.arange(100, 19000, 97)
    expected = np.array([truth.response(int(n), 64)[bin_, :, 0] * tone[n] for n in instants])
    assert db(power(received[:, instants].T - expected)) < -55


def test_the_offsets_have_their_documented_signs():
    channel = mimo.Channel(tx=1, rx=1, profile=Replay.fixed([[1]]), cfo=0.02, sro_ppm=500)
    received = mimo.emulate(channel, np.exp(2j * np.pi * 0.3 * np.arange(20000))[None])[0]
    expected = np.exp(2j * np.pi * (0.3 / 1.0005 + 0.02) * np.arange(len(received)))
    assert abs(len(received) - 20010) <= 1
    assert db(power((received - expected)[50:-50])) < -60


@pytest.mark.parametrize("signal_power", [None, 0.04])
def test_noise_is_white_gaussian_independent_and_set_by_the_snr(signal_power):
    sent = np.zeros((2, 200000))
    sent[:, :1000] = 0.2
    channel = mimo.Channel(rx=3, snr_db=10, signal_power=signal_power, seed=1)
    noise = mimo.emulate(channel, sent)[:, 1000:] / np.sqrt(2 * 0.04 / 10)
    np.testing.assert_allclose(noise @ noise.conj().T / noise.shape[1], np.eye(3), atol=0.01)
    assert stats.kstest(noise.imag.ravel() * np.sqrt(2), "norm").pvalue > 0.001
    autocorrelation = np.fft.ifft(np.abs(np.fft.fft(noise[0])) ** 2) / noise.shape[1]
    assert np.abs(autocorrelation[1:]).max() < 0.012


@pytest.mark.parametrize("most_items", [None, 1, 37])
def test_the_block_gives_what_the_array_function_gives(rng, most_items):
    channel = mimo.Channel(rx=3, snr_db=15, signal_power=1, **BUSY)
    sent = gaussian(rng, 2, 9000).astype(np.complex64)
    graph, block = gr.top_block(), mimo.channel_emulator(channel, report_interval=1000)
    vector_sources(graph, sent, block, most_items)
    received, reports = vector_sinks(graph, block, 3), message_store(graph, block, "channel")
    graph.run()
    np.testing.assert_allclose(received(), mimo.emulate(channel, sent), atol=1e-5)

    truth = mimo.channel.TrueChannel(channel)
    assert [metadata["sample"] for metadata, _ in reports()] == list(range(0, 9000, 1000))
    for metadata, values in reports():
        np.testing.assert_array_equal(
            values.reshape(metadata["shape"]), truth.gains(metadata["sample"])
        )
        np.testing.assert_array_equal(metadata["delays"], truth.delays)


def test_pieces_give_what_the_whole_gives(rng):
    channel, sent = mimo.Channel(snr_db=15, **BUSY), gaussian(rng, 2, 40000)
    whole, emulator = (
        mimo.channel.Emulator(channel).process(sent, last=True),
        mimo.channel.Emulator(channel),
    )
    pieces = [emulator.process(piece) for piece in np.split(sent, [0, 5, 6, 20000], axis=1)]
    np.testing.assert_allclose(
        np.hstack([*pieces, emulator.process(sent[:, :0], last=True)]), whole, atol=1e-5
    )


def test_impairments_follow_their_definitions(rng):
    sent = gaussian(rng, 1, 50000)

    def through(**faults):
        return mimo.emulate(
            mimo.Channel(tx=1, profile=Replay.fixed([[1], [1]]), signal_power=1, seed=1, **faults),
            sent,
        )

    np.testing.assert_allclose(through(rx_gains_db=[0, -20]), sent * [[1], [0.1]], atol=1e-6)
    np.testing.assert_allclose(np.abs(through(dc_db=-20) - sent), 0.1, atol=1e-5)
    skewed = sent.real + 1j * 10**0.05 * (
        sent.imag * np.cos(np.pi / 18) + sent.real * np.sin(np.pi / 18)
    )
    np.testing.assert_allclose(through(iq_gain_db=1, iq_phase_deg=10)[:1], skewed, atol=1e-5)
    assert np.mean(np.abs(through(clip_db=0).real) > 0.707) == pytest.approx(
        2 * stats.norm.sf(1), abs=0.01
    )
    assert np.std(np.diff(np.unwrap(np.angle(through(phase_noise=0.01) / sent)))) == pytest.approx(
        0.01, rel=0.03
    )
    assert np.mean(~np.isfinite(through(bad_samples=0.02))) == pytest.approx(0.02, rel=0.1)


def test_the_snr_changes_while_the_block_runs():
    block = mimo.channel_emulator(mimo.Channel(tx=1, rx=1, signal_power=1))
    graph, probe = gr.top_block(), analog.probe_avg_mag_sqrd_c(0, 1e-4)
    graph.connect(blocks.null_source(gr.sizeof_gr_complex), block, probe)
    graph.start()
    block.set_snr_db(10)
    target = block.nitems_written(0) + 500_000
    while probe.nitems_read(0) < target:
        time.sleep(0.01)
    graph.stop()
    graph.wait()
    assert probe.level() == pytest.approx(0.1, rel=0.1)


@pytest.mark.parametrize(
    ("glide", "expected"),
    [(True, [0, 1, 2, 3, 4, 3, 2, 1, 0, 1]), (False, [0, 0, 2, 2, 4, 4, 2, 2, 0, 0])],
)
def test_a_replay_runs_to_and_fro(glide, expected):
    replay = Replay(np.reshape([0, 2, 4], (3, 1, 1, 1)), glide)
    received = mimo.emulate(
        mimo.Channel(tx=1, rx=1, profile=replay, block_length=2), np.ones((1, 10))
    )
    np.testing.assert_allclose(received[0], expected)


@pytest.mark.parametrize(
    "name",
    ["atheros_3x2_20mhz", "atheros_2x2_20mhz_room", "iwl5300_3x2_20mhz", "bcm4366_4x4_80mhz_a"],
)
def test_a_replay_has_the_measured_response(data, name):
    path = data / "csi" / f"{name}.npz"
    trace, replay = np.load(path), Replay.load(path, glide=False)
    measured, size = trace["csi"] / np.sqrt(power(trace["csi"])), int(trace["fft_size"])
    replayed = np.fft.fft(replay.taps, size, axis=1)[:, trace["subcarrier_index"]]
    ramps = np.exp(2j * np.pi * np.outer(range(size), trace["subcarrier_index"]) / size)
    bulk_delay = np.abs(ramps @ (replayed * measured.conj()).sum(axis=(0, 2, 3))).argmax()
    assert db(power(replayed * ramps[bulk_delay, :, None, None] - measured)) < -17


def test_a_file_that_is_no_measurement_is_refused_with_the_reason(tmp_path):
    (tmp_path / "text.npz").write_text("1, 2, 3")
    np.savez(tmp_path / "partial.npz", csi=np.ones((1, 4, 1, 1)))
    np.savez(tmp_path / "flat.npz", csi=np.ones((4, 4)), subcarrier_index=range(4), fft_size=64)
    for name, reason in [
        ("text", "not a readable"),
        ("partial", "lacks subcarrier_index"),
        ("flat", "csi has shape"),
    ]:
        with pytest.raises(ValueError, match=reason):
            Replay.load(tmp_path / f"{name}.npz")


@pytest.mark.parametrize(
    "settings",
    [
        {"tx": 9},
        {"rx": 0},
        {"profile": "urban"},
        {"profile": [0, 1]},
        {"sample_rate": 0},
        {"fading": "replay"},
        {"doppler": -1},
        {"rho": 2},
        {"block_length": 0},
        {"rician_k": -1},
        {"tx_correlation": 1.5},
        {"rx_correlation": np.ones((3, 3))},
        {"rx_correlation": [[1, 2], [2, 1]]},
        {"cfo": 1000.0},
        {"sro_ppm": 1e4},
        {"snr_db": np.nan},
        {"signal_power": -1},
        {"seed": -1},
        {"tx": 3, "profile": Replay.fixed(np.eye(2))},
    ],
    ids=lambda settings: next(iter(settings)),
)
def test_a_wrong_parameter_is_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        mimo.Channel(**settings)
