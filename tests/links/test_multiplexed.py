# SPDX-License-Identifier: GPL-3.0-or-later
"""Frame format 2: several streams, LDPC, and a receiver that is told nothing."""

import dataclasses

import numpy as np
import pmt
import pytest
from gnuradio import gr, mimo
from gnuradio.mimo._messages import post_done

from reference import ldpc_frames
from scenarios import db
from scenarios.multiplexed import count_delivered, heard, link_of, through_own_channels
from scenarios.radio import delivered, payloads, run_transmitter, vector_sinks


@pytest.mark.parametrize(
    ("mode", "doppler", "snr_db", "longest", "least"),
    [
        ((2, "qpsk", "1/2"), 1.4e-5, 5.5, 10_200, 191),
        ((2, "16qam", "1/2"), 1.4e-5, 12, 5500, 196),
        ((2, "16qam", "1/2"), 1e-4, 14, 5500, 192),
        ((2, "64qam", "3/4"), 1.4e-5, 23, 2900, 195),
        ((2, "256qam", "3/4"), 0, 30, 2400, 199),
        ((4, "16qam", "1/2"), 1.4e-5, 12.5, 3600, 198),
        ((4, "64qam", "3/4"), 1.4e-5, 23.5, 2300, 195),
    ],
    ids=str,
)
def test_each_mode_delivers_on_vehicular_a(figure, mode, doppler, snr_db, longest, least):
    link = link_of(*mode)
    good = count_delivered(link, *through_own_channels(link, snr_db, 200, doppler))
    length = link.burst_length(1500)
    figure(f"multiplexed {mode}, {doppler:g}, {snr_db} dB: {good} of 200, {length} samples")
    assert good >= least
    assert length <= longest


@pytest.mark.parametrize(
    ("mode", "doppler", "snr_db", "gap_db"),
    [((2, "64qam", "3/4"), 1.4e-5, 21, 0.75), ((2, "16qam", "1/2"), 1e-4, 12, 1.5)],
    ids=str,
)
def test_the_tracker_needs_less_snr_than_lmmse(figure, mode, doppler, snr_db, gap_db):
    link = link_of(*mode)
    ours = count_delivered(link, *through_own_channels(link, snr_db, 100, doppler))
    tuned = dataclasses.replace(link, doppler=doppler)
    samples, sent = through_own_channels(link, snr_db + gap_db, 100, doppler)
    theirs = count_delivered(tuned, samples, sent, estimator="lmmse")
    figure(f"multiplexed {mode}, {doppler:g}: {ours} at {snr_db} dB, lmmse {theirs} at +{gap_db}")
    assert ours >= theirs - 1  # a marginal frame depends on the machine's rounding


@pytest.mark.parametrize(
    "name", ["atheros_2x2_20mhz_room", "atheros_3x2_20mhz", "iwl5300_3x2_20mhz"]
)
def test_measured_channels_deliver_within_4_db_of_their_capacity(data, figure, name):
    link = link_of(2, "16qam", "3/4")
    taps = mimo.channel.Replay.load(data / "csi" / f"{name}.npz", glide=False).taps[:, :, :2, :2]
    taps = taps[np.linspace(0, len(taps) - 1, 60).astype(int)]
    taps /= np.sqrt(np.mean(np.sum(np.abs(taps) ** 2, axis=1)))
    gains = np.linalg.svd(np.fft.fft(taps, 64, axis=1)[:, link.bins], compute_uv=False) ** 2

    def carried(snr_db):
        each = 10 ** (snr_db / 10) / 2 * 64 / 52
        return np.mean(np.log2(1 + each * gains).sum(axis=2).mean(axis=1) >= 6)

    limit = next(snr for snr in np.arange(0, 40, 0.1) if carried(snr) >= 0.9)
    profiles = [mimo.channel.Replay.fixed(each) for each in taps]
    good = count_delivered(link, *through_own_channels(link, limit + 4, 60, 0, profiles))
    figure(f"multiplexed, {name}: capacity at {limit:.1f} dB, {good} of 60 with 4 dB more")
    assert good >= 54


def test_losses_fall_as_the_snr_rises():
    link = link_of(2, "64qam", "5/6")
    counts = [
        count_delivered(link, *through_own_channels(link, snr_db, 40))
        for snr_db in (18, 24, 30, 40, 60, 120)
    ]
    assert counts == sorted(counts)
    assert counts[0] < counts[-1] == 40


@pytest.mark.parametrize(
    ("link", "size"),
    [
        (link_of(2), 1500),
        (link_of(1, "bpsk", "2/3", pad_before=7), 1),
        (link_of(2, "256qam", "5/6", antennas=4), 2500),
        (link_of(1, "64qam", "3/4", antennas=3), 300),
        (link_of(4, "qpsk", fft_size=512), 1),
    ],
    ids=lambda value: value.summary() if isinstance(value, mimo.Link) else value,
)
def test_the_transmitter_follows_the_documented_format(rng, link, size):
    sent = [rng.bytes(size)]
    expected = ldpc_frames.burst(link, sent[0])
    np.testing.assert_allclose(mimo.transmit(link, sent), expected, atol=1e-5)
    assert delivered(mimo.receive(link, expected)) == sent


@pytest.mark.parametrize("fft_size", [64, 128, 256, 512, 1024, 2048])
@pytest.mark.parametrize(("streams", "antennas"), [(1, 1), (2, 2), (3, 4)])
def test_every_fft_size_delivers(rng, fft_size, streams, antennas):
    link, sent = link_of(streams, antennas=antennas, fft_size=fft_size), [b"x", rng.bytes(3000)]
    assert delivered(mimo.receive(link, heard(link, mimo.transmit(link, sent)))) == sent


def test_the_mode_changes_by_metadata_and_by_the_setter(rng):
    link, sent = link_of(1, "qpsk"), payloads(rng, 4, 300)
    modes = [{"streams": 2, "code_rate": "5/6"}, {}, {"streams": 3}, {"constellation": "64qam"}]
    samples, block = run_transmitter(
        link,
        [
            pmt.cons(pmt.to_pmt(mode), pmt.init_u8vector(300, list(payload)))
            for mode, payload in zip(modes, sent, strict=True)
        ],
    )
    frames = mimo.receive(mimo.OfdmLink(), heard(link, samples, snr_db=35))
    assert block.refused() == 1
    assert delivered(frames) == [sent[0], sent[1], sent[3]]
    assert [(frame.streams, frame.constellation, frame.code_rate) for frame in frames] == [
        (2, "qpsk", "5/6"),
        (1, "qpsk", "1/2"),
        (1, "64qam", "1/2"),
    ]

    graph, block = gr.top_block(), mimo.transmitter(link)
    samples = vector_sinks(graph, block, 2)
    block.set_mode(streams=2)
    block.set_mode(constellation="16qam")
    with pytest.raises(ValueError, match="streams"):
        block.set_mode(streams=3, code_rate="3/4")
    block._post_payload(sent[0])
    post_done(block)
    graph.run()
    np.testing.assert_array_equal(samples(), mimo.transmit(link_of(2), sent[:1]))


def test_a_channel_of_rank_one_fails_and_advises_one_stream(rng):
    link, sent = link_of(2, "64qam", "3/4"), payloads(rng, 5, 1000)
    flat = mimo.channel.Replay.fixed(np.outer([1, 1j], [1, -0.8]))
    frames = mimo.receive(link, heard(link, mimo.transmit(link, sent), profile=flat, snr_db=25))
    assert [(frame.status, frame.best_streams) for frame in frames] == [("bad_checksum", 1)] * 5
    assert all(frame.condition_number > 10 for frame in frames)
    advised = dataclasses.replace(link, **frames[0].best_mode)
    samples = heard(link, mimo.transmit(advised, sent), profile=flat, snr_db=25)
    assert delivered(mimo.receive(link, samples)) == sent


def test_stats_describe_the_channel(rng):
    link, matrix = link_of(2), np.array([[1.2, 0.3j], [0.2, -0.6]])
    samples = heard(
        link,
        mimo.transmit(link, payloads(rng, 1, 1500)),
        profile=mimo.channel.Replay.fixed(matrix),
        snr_db=25,
    )
    (frame,) = mimo.receive(link, samples)
    each = 10**2.5 / 2 * 64 / 52
    expected = db(1 / np.diag(np.linalg.inv(np.eye(2) + each * matrix.conj().T @ matrix)).real - 1)
    assert frame.stream_snr_db == pytest.approx(expected, abs=1)
    assert frame.condition_number == pytest.approx(np.linalg.cond(matrix), rel=0.1)
