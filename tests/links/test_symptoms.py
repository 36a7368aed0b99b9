# SPDX-License-Identifier: GPL-3.0-or-later
"""Each row of the manual's tables of causes and symptoms is made to happen."""

import re
import time
from collections import Counter
from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import gr, mimo
from gnuradio.mimo.cli import main

from reference.frame_format import ofdm_burst
from scenarios import gaussian
from scenarios.companion import ROOT
from scenarios.faults import GAP, amplifier, bursts, echo, pause, silent, tone
from scenarios.radio import vector_sources

QAM64 = mimo.OfdmLink(code="ldpc", streams=2, constellation="64qam", code_rate="3/4")
FORMAT_1 = mimo.OfdmLink(constellation="64qam")
BLIND = mimo.BlindLink(2, 2, constellation="64qam", effort=0)
IMAGE = mimo.ImageLink(2, 2, constellation="64qam")
ALL = (QAM64, FORMAT_1, BLIND, IMAGE)


def rows(heading):
    """The first cells of the table under a heading of docs/hardware.md."""
    section = (ROOT / "docs/hardware.md").read_text().split(f"# {heading}\n")[1].split("\n#")[0]
    return re.findall(r"^\| (.*?) \|", section, re.MULTILINE)[1:]


def run(link, samples, tags=(), **options):
    graph, block = gr.top_block(), mimo.receiver(link, keep_frames=True, **options)
    vector_sources(graph, samples.astype(np.complex64), block, tags=tags)
    graph.run()
    return mimo.links.take_frames(block), block


def heard(link, snr_db=30, **faults):
    return mimo.receive(link, bursts(link, snr_db, **faults), effort=0)


def noise(db):
    return lambda y: y + 10 ** (db / 20) * gaussian(np.random.default_rng(2), y.shape[1])


def clipper(limit):
    return lambda y: y.real.clip(-limit, limit) + 1j * y.imag.clip(-limit, limit)


def dropped(y):
    return np.hstack([y[:, : GAP + 1100], y[:, GAP + 1133 :]])


def jolt(y):
    """A phase that leaps about in the second half."""
    leaps = np.random.default_rng(2).random(y.shape[1] // 20 + 1).repeat(20)[: y.shape[1]]
    return y * np.exp(2j * np.pi * leaps * (np.arange(y.shape[1]) > 0.55 * y.shape[1]))


def overflowed(link):
    samples, tags = bursts(link, 30, 1, chain=dropped), []
    for at, sample in ((0, 0), (GAP + 1100, GAP + 1133)):
        stamp = pmt.make_tuple(pmt.from_uint64(5), pmt.from_double(sample / 1e6))
        tags.append(gr.python_to_tag((at, pmt.intern("rx_time"), stamp, pmt.PMT_NIL)))
    return run(link, samples, tags, sample_rate=1e6)[0]


def slow(grid):
    time.sleep(0.03)
    return np.ones((len(grid.bins), 2, 2))


def overloaded(link, count=12):
    """An estimator that is slow, and no good."""
    return run(link, mimo.transmit(link, [bytes(300)] * count), estimator=slow, live=True)


def hurried(link):
    def estimator(grid):
        time.sleep(0.03)
        return mimo.estimators.least_squares(grid)

    samples = bursts(link, 35, 6, air=jolt)
    return [
        each
        for each in run(link, samples, estimator=estimator, live=True)[0]
        if each.effort is not None
    ]


CAUSES = {
    "weak": (ALL, lambda link: heard(link, 4)),
    "rank": ((QAM64, BLIND), lambda link: heard(link, sender=silent(1))),
    "distortion": (ALL[:3], lambda link: heard(link, 40, sender=amplifier(-8))),
    "clipping": (ALL, lambda link: heard(link, chain=clipper(0.2))),
    "echoes": (ALL, lambda link: heard(link, air=echo(40, -3))),
    "interference": ((QAM64,), lambda link: heard(link, chain=noise(0))),
    "unsteady": (ALL, lambda link: heard(link, 35, air=jolt)),
    "underrun": (ALL, lambda link: heard(link, sender=pause(1024, 1300))),
    "overflow": (ALL, overflowed),
    "cut_short": (ALL, lambda link: mimo.receive(link, bursts(link, 30, 1)[:, : GAP + 1500])),
    "overload": ((FORMAT_1,), hurried),
    "mismatch": (
        (QAM64, FORMAT_1),
        lambda link: mimo.receive(replace(link, cyclic_prefix=12), bursts(link, 30)),
    ),
    "version": ((FORMAT_1,), lambda link: mimo.receive(link, ofdm_burst(link, b"x", version=5))),
    "unsupported": (
        (mimo.WifiLink(2, 2, streams=2),),
        lambda link: mimo.receive(mimo.WifiLink(1, 1), bursts(link, 30)[:1]),
    ),
    "estimator": (
        ALL,
        lambda link: run(link, bursts(link, 30, 2), estimator=lambda grid: 1 / 0)[0],
    ),
}


def test_the_manual_lists_these_causes():
    assert sorted(rows("Why frames fail")) == sorted(f"`{cause}`" for cause in CAUSES)


@pytest.mark.parametrize(
    ("cause", "link"),
    [(cause, link) for cause, (links, _) in CAUSES.items() for link in links],
    ids=lambda value: value if isinstance(value, str) else value.summary(),
)
def test_a_loss_is_given_its_cause(cause, link):
    frames = CAUSES[cause][1](link)
    causes = Counter(frame.cause for frame in frames)
    assert causes[cause] >= max(0.8 * len(frames), 1), causes
    assert all(frame.remedy.endswith(".") for frame in frames if not frame.ok)


@pytest.mark.parametrize("link", ALL[:3], ids=mimo.Link.summary)
@pytest.mark.parametrize(("length", "snr_db"), [(40, 30), (5000, 30), (300, 8)])
def test_an_underrun_cuts_its_frame(link, length, snr_db):
    frames = heard(link, snr_db, sender=pause(length))
    assert [(frame.status, frame.cause) for frame in frames] == [("cut", "underrun")] * 10


def test_an_underrun_is_found_in_a_frame_that_is_too_long_to_keep():
    link = mimo.OfdmLink()
    (frame,) = heard(link, count=1, size=30_000, sender=pause(100, 2000))
    assert (frame.status, frame.cause) == ("cut", "underrun")


@pytest.mark.parametrize(("delay", "power_db"), [(22, -3), (28, -12), (100, -6), (-25, -8)])
def test_echoes_are_named_wherever_they_lie(delay, power_db):
    assert {frame.cause for frame in heard(QAM64, air=echo(delay, power_db))} == {"echoes"}


@pytest.mark.parametrize("link", ALL[:3], ids=mimo.Link.summary)
def test_fading_is_taken_for_no_fault_of_the_radios(link, rng):
    """Each frame has its own vehicular A or flat channel, and about half are lost to noise."""
    burst = np.pad(mimo.transmit(link, [rng.bytes(1500)]), ((0, 0), (300, 300)))
    profile, causes = "vehicular-a" if link.kind == "ofdm" else "flat", Counter()
    for seed in range(120):
        snr_db = {QAM64: 18, FORMAT_1: 10, BLIND: 15}[link]
        channel = mimo.Channel(
            profile=profile, doppler=2e-5, snr_db=snr_db, signal_power=0.04, cfo=0.01, seed=seed
        )
        causes.update(each.cause for each in mimo.receive(link, mimo.emulate(channel, burst)))
    lost = 120 - causes[None]
    assert lost > 20
    assert causes["weak"] + causes["rank"] >= 0.9 * lost, causes


@pytest.mark.parametrize(
    ("link", "size", "doppler"),
    [
        (mimo.OfdmLink(code="ldpc", constellation="16qam"), 1500, 3e-4),
        (mimo.OfdmLink(1, 1, code="ldpc", constellation="16qam"), 6000, 1e-4),
        (mimo.OfdmLink(1, 1, constellation="64qam"), 6000, 5e-4),
        (mimo.BlindLink(2, 2, effort=0), 1500, 5e-4),
    ],
    ids=lambda value: value.summary() if isinstance(value, mimo.Link) else value,
)
def test_fast_fading_is_taken_for_no_underrun_echo_or_distortion(link, size, doppler, rng):
    burst, causes = np.pad(mimo.transmit(link, [rng.bytes(size)]), ((0, 0), (300, 300))), Counter()
    for seed in range(30):
        channel = mimo.Channel(tx=link.tx, rx=link.rx, doppler=doppler, snr_db=28, seed=seed)
        causes.update(each.cause for each in mimo.receive(link, mimo.emulate(channel, burst)))
    assert causes["unsteady"] >= 0.7 * (causes.total() - causes[None]) > 3, causes
    assert causes["underrun"] + causes["echoes"] + causes["distortion"] <= 1, causes


def test_good_frames_have_no_cause():
    assert {(frame.ok, frame.cause, frame.remedy) for frame in heard(QAM64)} == {(True, None, None)}


def steady_power():
    frames, block = run(QAM64, gaussian(np.random.default_rng(1), 2, 50_000))
    return not frames and "steady" in mimo.links.describe_air(block)[0]


def foreign_preambles():
    frames, block = run(QAM64, bursts(QAM64, 30, air=lambda y: y[:, ::-1]))
    return not any(frame.ok for frame in frames) and "bursts" in mimo.links.describe_air(block)[0]


def skips_are_counted():
    frames, block = overloaded(FORMAT_1, 40)
    return 0 < frames[-1].skipped <= block.skipped() == 40 - len(frames)


def snr_turns_down():
    found = [
        np.median([frame.snr_db for frame in heard(QAM64, 35 - backoff, sender=amplifier(backoff))])
        for backoff in (15, 9, 0)
    ]
    return found[0] < found[1] > found[2]


def gaps_show():
    samples = bursts(QAM64, 30, 3)
    samples[:, samples.shape[1] // 3 : 2 * samples.shape[1] // 3] = 0
    return [frame.sequence for frame in mimo.receive(QAM64, samples)] == [0, 2]


def last(samples):
    return mimo.receive(QAM64, samples)[-1]


def late_antenna(samples):
    return np.vstack([samples[0], np.roll(samples[1], 300)])


def gain_step(samples):
    return samples * np.where(np.arange(samples.shape[1]) > 1800, 0.5, 1)


SYMPTOMS = {
    "No frames, and `rx` reports steady power.": steady_power,
    "No frames, and `rx` reports bursts or foreign preambles.": foreign_preambles,
    "`snr_db` falls as the transmit gain rises.": snr_turns_down,
    "`clipping` is above zero.": lambda: last(bursts(QAM64, 30, chain=clipper(1.2))).clipping > 0,
    "`interference_db` is present.": lambda: last(tone(bursts(QAM64, 30))).interference_db > 25,
    "`mirrored` is true.": lambda: last(bursts(QAM64, 30).conj()).mirrored,
    "`lags` is present.": lambda: last(late_antenna(bursts(QAM64, 30))).lags == (0, 300),
    "`dead_antennas` is present.": lambda: (
        last(bursts(FORMAT_1, 30, air=silent(1))).dead_antennas == "1"
    ),
    "`attempt` is often `steadied` or `turned`.": lambda: (
        last(bursts(QAM64, 30, chain=gain_step)).attempt == "steadied"
    ),
    "`best_streams` is below `streams`.": lambda: (
        last(bursts(QAM64, 30, sender=silent(0))).best_streams == 1
    ),
    "`effort` is present.": lambda: overloaded(FORMAT_1)[0][-1].effort < 1,
    "`skipped` rises.": skips_are_counted,
    "`cfo` is near ±0.12.": lambda: (
        last(bursts(QAM64, 30, air=lambda y: y * np.exp(0.7j * np.arange(y.shape[1])))).cfo > 0.11
    ),
    "`sequence` has gaps.": gaps_show,
}


def test_the_manual_lists_these_symptoms():
    assert rows("Other symptoms") == list(SYMPTOMS)


@pytest.mark.parametrize("symptom", SYMPTOMS)
def test_a_symptom_shows(symptom):
    assert SYMPTOMS[symptom]()


@pytest.mark.parametrize("command", ["rx", "measure"])
def test_the_commands_name_the_cause_and_the_remedy(tmp_path, capsys, command):
    samples = 0.05 * bursts(QAM64, 30, air=echo(40, -3))
    samples.T.astype(np.complex64).tofile(tmp_path / "air.cf32")
    main([command, str(tmp_path / "air.cf32"), *[str(tmp_path / "out")] * (command == "rx")])
    assert "10 of 10 losses: echoes. Echoes lie beyond" in capsys.readouterr().out


def test_loopback_names_them_too(tmp_path, capsys):
    (tmp_path / "in").write_bytes(bytes(2000))
    words = ["--constellation", "64qam", "--snr", "5"]
    assert main(["loopback", str(tmp_path / "in"), str(tmp_path / "out"), *words]) == 1
    assert "losses: weak. The SNR is too low" in capsys.readouterr().out
