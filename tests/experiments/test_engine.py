# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import signal
import sqlite3
import subprocess
import sys
import time
import tracemalloc
from contextlib import closing, suppress

import numpy as np
import pytest
from gnuradio.mimo.cli import main
from gnuradio.mimo.experiments import Plan, Tally, Workers, link_grid, link_trial, run

from scenarios.trials import coin

SWEEP = [
    "sweep",
    "link=ofdm",
    "payload_bytes=50",
    "snr_db=-6:2:4",
    "--errors",
    "25",
    "--trials",
    "200",
]


def rows(folder, expected=False):
    with (folder / "sweep.csv").open() as file:
        table = list(csv.DictReader(file))
    # FFTW may choose another plan in each process, which rounds the channel estimate differently.
    return [
        row
        | {
            key: pytest.approx(float(row[key]), rel=1e-4) if expected else float(row[key])
            for key in row
            if key.startswith("channel_error")
        }
        for row in table
    ]


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    assert main([*SWEEP, "--workers", "1", "--out", str(folder)]) == 0
    assert (folder / "sweep.png").exists()
    return rows(folder, expected=True)


def test_a_point_stops_on_its_errors_or_its_trials(uninterrupted):
    low, _, high = uninterrupted
    assert 25 <= int(low["frame_errors"]) <= int(low["frames"]) < 200
    assert int(high["frame_errors"]) < 25
    assert high["frames"] == "200"


def test_a_killed_sweep_resumes_to_the_same_result_on_other_workers(uninterrupted, tmp_path):
    command = [*SWEEP, "--workers", "2", "--out", str(tmp_path)]

    def saved():
        with (
            closing(sqlite3.connect(tmp_path / "journal.sqlite")) as file,
            suppress(sqlite3.OperationalError),
        ):
            return file.execute("SELECT count(*) FROM results_2").fetchone()[0]

    with subprocess.Popen([sys.executable, "-m", "gnuradio.mimo.cli", *command]) as process:
        while process.poll() is None and not (
            (tmp_path / "journal.sqlite-wal").exists() and saved()
        ):
            time.sleep(0.01)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert saved()
    assert main(command) == 0
    assert rows(tmp_path) == uninterrupted


def test_a_dask_cluster_gives_the_same_result(uninterrupted, tmp_path, monkeypatch):
    from distributed import LocalCluster

    with LocalCluster(
        host="127.0.0.1",
        n_workers=2,
        threads_per_worker=1,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
        local_directory=tmp_path,
    ) as cluster:
        assert main([*SWEEP, "--scheduler", cluster.scheduler_address, "--out", str(tmp_path)]) == 0
        # The cluster's workers run in another folder.
        monkeypatch.chdir(tmp_path)
        (tmp_path / "dask_near.py").write_text("from gnuradio.mimo.estimators import lmmse\n")
        (tmp_path / "dask_mine.py").write_text("from dask_near import lmmse\n")
        words = "sweep estimator=dask_mine.py:lmmse,dask_mine:lmmse --trials 1 --out own"
        assert main([*words.split(), "--scheduler", cluster.scheduler_address]) == 0
    assert rows(tmp_path) == uninterrupted


def test_the_seed_matters_and_memory_does_not_grow():
    peaks, values = [], []
    with Workers(1) as workers:
        for trials, seed in ((200, 1), (200, 2), (2000, 1)):
            tracemalloc.start()
            (result,) = run(coin, [{"chance": 0.3}], Plan(trials, seed=seed), workers)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
            values.append(result.tallies["heads"].value)
    assert values[0] != values[1]
    assert values[2] == pytest.approx(0.3, abs=0.04)
    assert peaks[2] < peaks[1] + 200_000


@pytest.mark.parametrize("bursty", [False, True])
def test_intervals_cover_the_truth(rng, bursty):
    covered = []
    for _ in range(2000):
        tally = Tally()
        for lost in rng.random(100) < 0.2:
            tally.add(*((lost * rng.integers(101), 1000) if bursty else (float(lost),)))
        low, high = tally.interval
        covered.append(low < (0.01 if bursty else 0.2) < high)
    assert 0.91 < np.mean(covered) < 0.99


def test_trials_that_measured_nothing_settle_nothing():
    tally = Tally()
    for _ in range(2):
        tally.add(0, 0)
    assert (tally.margin, tally.sign) == (np.inf, None)


@pytest.mark.parametrize("link", ["ofdm", "blind", "image"])
def test_any_link_can_be_swept(rng, link):
    lost, clean = (
        link_trial(each, rng) for each in link_grid({"link": [link], "snr_db": [-15, 30]})
    )
    assert lost["frame_error_rate"]
    assert not clean["frame_error_rate"]


@pytest.mark.parametrize(
    ("axis", "cause"),
    [
        ("snr=3", "snr is no parameter"),
        ("snr_db", "NAME=VALUES"),
        ("snr_db=0:5", "three numbers"),
        ("snr_db=0:1e9:1", "steps"),
        ("tx=5", "tx=5"),
        ("link=x", "link='x'"),
        ("payload_bytes=9999999", "9999999 bytes"),
    ],
)
def test_a_bad_grid_is_refused_before_any_work(tmp_path, capsys, axis, cause):
    assert main(["sweep", axis, "--out", str(tmp_path / "new")]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "new").exists()
