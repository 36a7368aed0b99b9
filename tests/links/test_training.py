# SPDX-License-Identifier: GPL-3.0-or-later
"""Frame format 3 with training symbols, in fast fading."""

from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import mimo
from gnuradio.mimo.experiments import fading
from gnuradio.mimo.links import link_from_description

from reference import ldpc_frames
from scenarios import gaussian
from scenarios.multiplexed import count_delivered, heard, link_of, through_own_channels
from scenarios.radio import delivered, payloads, run_transmitter


@pytest.mark.parametrize(
    ("mode", "doppler", "interval", "snr_db", "longest", "least"),
    [
        ((2, "16qam", "1/2"), 1e-4, 12, 11, 5900, 196),
        ((2, "16qam", "1/2"), 2e-4, 12, 11.5, 5900, 199),
        ((2, "16qam", "1/2"), 4e-4, 6, 12, 6350, 199),
        ((2, "64qam", "3/4"), 1e-4, 12, 22.5, 3100, 196),
    ],
    ids=str,
)
def test_training_delivers_in_fast_fading(figure, mode, doppler, interval, snr_db, longest, least):
    link = link_of(*mode, training_interval=interval)
    good = count_delivered(link_of(1), *through_own_channels(link, snr_db, 200, doppler))
    length = link.burst_length(1500)
    figure(f"trained {mode}, {doppler:g}, {snr_db} dB: {good} of 200, {length} samples")
    assert good >= least
    assert length <= longest


@pytest.mark.parametrize(
    ("streams", "tx", "rx", "snr_db"), [(1, 1, 1, 19), (1, 4, 1, 15), (3, 3, 3, 15), (4, 4, 4, 15)]
)
def test_any_number_of_streams_and_their_header_survive_fast_fading(streams, tx, rx, snr_db):
    link = link_of(streams, tx=tx, rx=rx, training_interval=6)
    assert count_delivered(link, *through_own_channels(link, snr_db, 20, 4e-4)) >= 18


@pytest.mark.parametrize(
    ("index", "least_lead", "widest_gap"),
    [(0, 0.05, 0.75), (1, 0.45, 0.95), (2, 0.45, 0.95), (3, 0.45, 0.45)],
)
def test_the_tracker_needs_less_snr_than_lmmse_and_little_more_than_the_true_channel(
    figure, index, least_lead, widest_gap
):
    """The manual's figures, within 0.15 dB. Rounding alone moves these means by half of that."""
    case = fading.CASES[index]
    trials = [fading.lead_trial(case, np.random.default_rng(seed)) for seed in range(8)]
    lead, gap = (np.mean([trial[key] for trial in trials]) for key in ("lead", "gap"))
    figure(f"trained {list(case.values())}: {lead:.2f} dB over lmmse, {gap:.2f} from the truth")
    assert lead >= least_lead
    assert gap <= widest_gap


@pytest.mark.parametrize(
    ("link", "size", "precoded"),
    [
        (link_of(2, training_interval=12), 1500, False),
        (link_of(1, "bpsk", antennas=4, training_interval=5), 2200, False),
        (link_of(2, "64qam", antennas=3, training_interval=1, cyclic_prefix=32), 1, False),
        (link_of(2, antennas=4), 1500, True),
        (link_of(1, "qpsk", "5/6", fft_size=256, training_interval=64), 700, True),
    ],
    ids=lambda value: value.summary() if isinstance(value, mimo.Link) else value,
)
def test_the_transmitter_follows_the_documented_format(rng, link, size, precoded):
    sent = [rng.bytes(size)]
    precoder = gaussian(rng, link.tx, link.streams) * np.ones((link.fft_size, 1, 1))
    precoder = precoder if precoded else None
    expected = ldpc_frames.burst(link, sent[0], precoder=precoder)
    np.testing.assert_allclose(mimo.transmit(link, sent, precoder=precoder), expected, atol=1e-5)
    assert delivered(mimo.receive(link, expected)) == sent


@pytest.mark.parametrize(("fft_size", "size"), [(64, 65536), (2048, 9000)])
def test_a_long_frame_survives_fading_and_a_drifting_clock(rng, fft_size, size):
    link, sent = link_of(2, fft_size=fft_size, training_interval=8), [rng.bytes(size), b"x"]
    samples = heard(link, mimo.transmit(link, sent), doppler=0.01 / fft_size, sro_ppm=50, snr_db=22)
    assert delivered(mimo.receive(link, samples)) == sent


@pytest.mark.parametrize(
    ("doppler", "shortest", "longest"), [(0, None, None), (1e-4, 12, 32), (4e-4, 3, 8)]
)
def test_stats_give_the_doppler_spread_and_an_interval_for_it(doppler, shortest, longest):
    link = link_of(2, training_interval=8)
    frames = mimo.receive(link, through_own_channels(link, 20, 15, doppler)[0])
    assert np.median([frame.doppler for frame in frames]) == pytest.approx(doppler, 0.2, 1e-5)
    advice = np.median([frame.best_mode["training_interval"] or 0 for frame in frames])
    assert (shortest or 0) <= advice <= (longest or 0)


def test_metadata_switch_the_training_for_one_frame(rng):
    link, sent = link_of(2, training_interval=12), payloads(rng, 4, 300)
    keys = [{"training_interval": 0}, {}, {"training_interval": 65}, {"training_interval": 3}]
    pdus = [
        pmt.cons(pmt.to_pmt(own), pmt.init_u8vector(300, list(payload)))
        for own, payload in zip(keys, sent, strict=True)
    ]
    samples, block = run_transmitter(link, pdus)
    frames = mimo.receive(link, heard(link, samples))
    assert [frame.training_interval for frame in frames if frame.ok] == [None, 12, 3]
    assert block.refused() == 1


def test_only_a_link_with_training_describes_itself_as_format_3():
    link = link_of(2, training_interval=12)
    assert link.description()["format_version"] == 3
    assert link_from_description(link.description()) == link
    assert "training_interval" not in replace(link, training_interval=None).description()


@pytest.mark.parametrize(
    "changes", [{"training_interval": 0}, {"training_interval": 65}, {"code": "convolutional"}]
)
def test_a_bad_interval_is_named(changes):
    with pytest.raises(ValueError, match="training_interval"):
        link_of(1, **{"training_interval": 12} | changes)
