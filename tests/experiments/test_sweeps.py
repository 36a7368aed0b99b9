# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps of a user's estimators and detectors, and their pictures."""

import csv
import functools
import subprocess
import sys

import matplotlib.figure
import numpy as np
import pytest
from gnuradio import blocks, gr, mimo
from gnuradio.mimo import experiments
from gnuradio.mimo.cli import main
from gnuradio.mimo.experiments.sweep import told

LINK = mimo.OfdmLink(code="ldpc")


class Counter:
    """Right only in the first `good` frames of a stream."""

    def __init__(self, good=1):
        self.good, self.streams = good, 0

    def reset(self):
        self.streams, self.starts = self.streams + 1, set()

    def __call__(self, grid):
        self.starts.add(grid.start)
        return mimo.estimators.lmmse(grid) * (len(self.starts) <= self.good)


def lost(axes, trials=2, **options):
    settings = experiments.link_grid({"payload_bytes": [50], "snr_db": [25], **axes})
    with experiments.Workers(1) as workers:
        plan = experiments.Plan(trials)
        results = experiments.run(experiments.link_trial, settings, plan, workers, **options)
    return [(each.setting["estimator"], each.tallies["frame_error_rate"].value) for each in results]


def test_an_estimator_is_told_of_each_new_stream():
    samples = mimo.emulate(mimo.Channel(snr_db=25, seed=1), mimo.transmit(LINK, [b"x"] * 3))
    counter = Counter(2)
    for _ in range(2):
        frames = mimo.receive(LINK, samples, estimator=counter, threads=2)
        assert [frame.ok for frame in frames] == [True, True, False]
    for other in (functools.partial(Counter, good=1), Counter(1).__call__):
        assert sum(frame.ok for frame in mimo.receive(LINK, samples, estimator=other)) == 1
    graph, receiver = gr.top_block(), mimo.receiver(LINK, estimator=counter)
    sources = [blocks.vector_source_c(each) for each in samples]
    for antenna, source in enumerate(sources):
        graph.connect(source, (receiver, antenna))
    for streams in (3, 4):
        graph.run()
        assert counter.streams == streams
        for source in sources:
            source.rewind()


def test_a_sweep_takes_any_callable_and_scores_frames_in_a_row():
    estimators = [
        lambda grid: 0 * mimo.estimators.lmmse(grid),
        lambda grid: mimo.estimators.lmmse(grid),
        functools.partial(mimo.estimators.lmmse, doppler=1e-5),
        Counter(3),
        "true",
    ]
    air = {"frames_per_trial": [4], "doppler": [1e-5], "sro_ppm": [30], "profile": ["vehicular-a"]}
    assert lost({"estimator": estimators, **air}) == [
        ("lambda", 1),
        ("lambda 2", 0),
        ("lmmse(doppler=1e-05)", 0),
        ("Counter", 0.25),
        ("true", 0),
    ]


def test_own_parameters_reach_a_class_and_an_object_and_the_others_run_once():
    estimators = {"made": Counter, "given": Counter(9), "ls": "ls"}
    found = lost({"estimator": estimators, "estimator.good": [1, 2], "frames_per_trial": [2]})
    assert found == [("made", 0.5), ("made", 0), ("given", 0.5), ("given", 0), ("ls", 0)]
    with pytest.raises(ValueError, match="taps is no parameter"):
        experiments.link_grid({"estimator": [Counter], "estimator.taps": [1]})


def test_built_in_estimators_take_labels_and_stay_what_they_are():
    axes = {"snr_db": [15], "doppler": [1e-4], "payload_bytes": [50]}
    labelled = {"ours": "default", "Wiener": "lmmse", "genie": "true", "ls": "ls"}
    named, plain = (
        experiments.link_grid({"estimator": each, **axes})
        for each in (labelled, [*labelled.values()])
    )
    assert [each["estimator"] for each in named] == [*labelled]
    for pair in zip(named, plain, strict=True):
        first, second = (experiments.link_trial(each, np.random.default_rng(1)) for each in pair)
        assert first["channel_error"] == pytest.approx(second["channel_error"])
        assert told(pair[0]) == told(pair[1])
    assert len(experiments.link_grid({"estimator": labelled, "estimator.doppler": [0, 1e-4]})) == 5


def test_the_journal_tells_two_built_in_estimators_of_one_label_apart(tmp_path, capsys):
    for name in ("ls", "default"):
        lost({"estimator": {"rival": name}}, journal=tmp_path / "journal")
    assert "again, since rival changed" in capsys.readouterr().err


def test_the_journal_tells_two_closures_of_one_label_apart(tmp_path, capsys):
    def scaled(gain):
        return {"estimator": [lambda grid: gain * mimo.estimators.lmmse(grid)]}

    found = [lost(scaled(gain), journal=tmp_path / "journal")[0][1] for gain in (1, 0, 1)]
    assert found == [0, 1, 0]
    assert capsys.readouterr().err.count("resumed") == 1


SCRIPT = """
import numpy as np
from gnuradio.mimo import estimators, experiments

GAIN = 0

def scaled(grid):
    return GAIN * estimators.lmmse(grid)

class Model:
    def __call__(self, grid):
        return scaled(grid)

if __name__ == "__main__":
    GAIN = 1
    axes = {"estimator": [scaled, Model()], "snr_db": np.arange(20, 40, 10), "payload_bytes": [9]}
    settings, plan = experiments.link_grid(axes), experiments.Plan(1)
    with experiments.Workers(1) as workers:
        results = experiments.run(experiments.link_trial, settings, plan, workers, "journal")
    assert not any(each.tallies["frame_error_rate"].amount for each in results)
    experiments.plot_sweep(results, "sweep.svg", "goodput")
"""


def test_a_scripts_estimators_see_what_it_has_set_and_resume(tmp_path):
    (tmp_path / "race.py").write_text(SCRIPT)
    for resumed in (False, True):
        command = [sys.executable, "race.py"]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == 0, result.stderr
        assert ("resumed 4 trials" in result.stderr) == resumed


def test_invalid_combinations_are_skipped_with_a_note_and_misprints_are_not(capsys):
    settings = experiments.link_grid({"rx": [1, 2], "streams": [1, 2]})
    assert [(each["rx"], each["streams"], each["code"]) for each in settings] == [
        (1, 1, "ldpc"),
        (2, 1, "ldpc"),
        (2, 2, "ldpc"),
    ]
    assert "skipped 1 of 4 points: streams=2" in capsys.readouterr().err
    assert len(experiments.link_grid({"estimator": ["lmmse"], "estimator.doppler": [0, 1]})) == 1
    with pytest.raises(ValueError, match="17qam"):
        experiments.link_grid({"constellation": ["qpsk", "17qam"]})


def test_a_link_without_an_optional_parameter_runs_where_that_is_none(capsys):
    settings = experiments.link_grid({"link": ["ofdm", "wifi"], "training_interval": [None, 6]})
    kept = [(each["link"], each["training_interval"]) for each in settings]
    assert kept == [("ofdm", None), ("ofdm", 6), ("wifi", None)]
    assert "skipped 1 of 4 points" in capsys.readouterr().err
    with pytest.raises(ValueError, match="training is no parameter"):
        experiments.link_grid({"link": ["wifi"], "training": [None]})


def test_the_caption_claims_only_what_all_curves_share(monkeypatch):
    drawn = []
    monkeypatch.setattr(experiments.sweep_plot, "draw", lambda *given: drawn.extend(given))
    settings = experiments.link_grid({"link": ["ofdm", "wifi"], "streams": [2], "snr_db": [0, 9]})
    tallies = {"frame_error_rate": experiments.Tally()}
    experiments.plot_sweep([experiments.Result(each, 0, tallies) for each in settings], "any.png")
    _, curves, _, (_, caption), *_ = drawn
    assert list(curves) == ["link = ofdm, ldpc", "link = wifi"]
    assert "ldpc" not in caption


def test_the_picture_has_words_units_and_fitting_scales(tmp_path, monkeypatch):
    drawn, save = [], matplotlib.figure.Figure.savefig
    monkeypatch.setattr(
        matplotlib.figure.Figure,
        "savefig",
        lambda self, *rest, **options: drawn.append(self) or save(self, *rest, **options),
    )
    own = "gnuradio.mimo.estimators:least_squares"
    words = f"sweep doppler=1e-6,1e-5,1e-4,1e-3 estimator=default,{own} snr_db=20 --trials 3"
    command = [*words.split(), "--workers", "1", "--out", str(tmp_path)]
    assert main(command) == 0
    assert main([*command, "--y", "channel_error", "--plot", str(tmp_path / "error.pdf")]) == 0
    assert (tmp_path / "error.pdf").read_bytes().startswith(b"%PDF")
    (rates,), (errors,) = (figure.axes for figure in drawn)
    assert (rates.get_xscale(), rates.get_xlabel()) == ("log", "Doppler shift (cycles per sample)")
    theirs, ours = rates.get_lines()
    assert theirs.get_label() == "least_squares"
    assert theirs.get_zorder() > ours.get_zorder()
    assert np.isnan(ours.get_ydata()[0])  # no loss was seen, and no line leads there
    assert errors.get_ylabel().endswith("(dB)")
    with (tmp_path / "sweep.csv").open() as file:
        first = next(csv.DictReader(file))
    expected = 10 * np.log10(float(first["channel_error"]))
    assert errors.get_lines()[1].get_ydata()[0] == pytest.approx(expected)
    assert main([*command, "--x", "snr_db"]) == 2
