# SPDX-License-Identifier: GPL-3.0-or-later
import csv

import matplotlib.figure
import numpy as np
import pytest
from gnuradio.mimo.cli import main
from gnuradio.mimo.experiments import Result, Tally, blind, goodput, hbkf
from gnuradio.mimo.experiments.figures import Panels, compared, error_ratio, theory


def once(trial, settings, quick, full):
    """A single trial for each setting."""
    results = [Result(setting, 1) for setting in settings]
    for result in results:
        for name, value in trial(result.setting, np.random.default_rng(1)).items():
            result.tallies.setdefault(name, Tally()).add(*map(float, np.atleast_1d(value)))
    return results


def test_the_command_writes_each_figure_and_reports_a_failed_claim(tmp_path, capsys):
    assert main(["reproduce", "hsem", "--quick", "--out", str(tmp_path)]) == 0
    assert (
        len(list(tmp_path.glob("hsem_fig*.png"))) == len(list(tmp_path.glob("hsem_fig*.csv"))) == 4
    )
    with (tmp_path / "hsem_fig1.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["curve"] == "20 pilots"]
    for row in rows:  # 16 entries, each with the noise over 20
        assert float(row["squared error"]) == pytest.approx(
            16 * 4 / 20 / 10 ** (float(row["SNR (dB)"]) / 10), rel=0.1
        )
    report = capsys.readouterr().out.splitlines()
    assert len(rows) == 7
    assert next(line for line in report if "reaches the bound" in line).endswith("holds |")
    assert "fails" in next(line for line in report if "20 pilots in bit errors" in line)


@pytest.mark.parametrize(("paper", "count"), [(hbkf, 8), (blind, 9), (goodput, 6)])
def test_every_figure_is_drawn_and_improves_with_the_snr(tmp_path, paper, count, monkeypatch):
    drawn, save = [], matplotlib.figure.Figure.savefig
    monkeypatch.setattr(
        matplotlib.figure.Figure,
        "savefig",
        lambda self, *rest, **options: drawn.append(self) or save(self, *rest, **options),
    )
    figures, claims = paper.reproduce(once)
    assert len(figures) == count
    assert claims
    for figure in figures:
        figure.save(tmp_path, "test")
        if isinstance(figure, Panels):
            continue
        for axes in drawn[-1].axes:
            ours, *others = axes.get_lines()
            assert ours.get_label().startswith("gr-mimo")
            assert len(others) <= 4
            assert all(ours.get_linewidth() >= 2 * line.get_linewidth() for line in others)
        if figure.x_label == "SNR (dB)":
            first, *_, last = next(
                curve for name, curve in figure.curves.items() if "default" in name
            )
            assert (last.value <= first.value) if figure.logarithmic else (last.value > first.value)


def test_a_finding_follows_the_data_whoever_wins():
    low, high, none = (theory([(0, value), (1, value)]) for value in (0.01, 0.1, 0))
    assert compared(low, high, "theirs") == "10.0 dB below theirs"
    assert compared(high, low, "theirs") == "10.0 dB above theirs"
    assert error_ratio(high, low, "theirs") == "10 times more errors than theirs"
    assert error_ratio(none, low, "theirs") == "no errors where theirs makes some"
