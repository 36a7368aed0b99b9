# SPDX-License-Identifier: GPL-3.0-or-later
"""No result outlives the code and the files that it came from."""

import csv
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import mimo
from gnuradio.mimo.cli import main
from gnuradio.mimo.experiments import Plan, Workers, link_grid, link_trial, provenance, run
from gnuradio.mimo.experiments.sweep import told

ESTIMATOR = """
from gnuradio import mimo
from fresh_near import NEAR
import fresh_package.deep

def estimate(grid):
    from fresh_late import LATE
    LATE *= __import__('fresh_' + 'named').NAMED
    return mimo.estimators.least_squares(grid) * 1.0 * NEAR * LATE * fresh_package.deep.WEIGHT
"""
FILES = {
    "fresh_mine.py": ESTIMATOR,
    "fresh_near.py": "NEAR = 1.0\n",
    "fresh_late.py": "LATE = 1.0\n",
    "fresh_named.py": "NAMED = 1.0\n",
    "fresh_other.py": "from fresh_mine import estimate\n",
    "fresh_package/__init__.py": "",
    "fresh_package/deep.py": "from .deeper import WEIGHT\n",
    "fresh_package/deeper.py": (
        "import pathlib\nWEIGHT = float(pathlib.Path(__file__).with_name('w.txt').read_text())\n"
    ),
    "fresh_package/w.txt": "1.0",
}
EDITED = [
    "fresh_mine.py",
    "fresh_near.py",
    "fresh_late.py",
    "fresh_named.py",
    "fresh_package/w.txt",
]
PLAN = Plan(trials=2)


def write_files(folder):
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        (folder / name).write_text(text)


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    for name in [name for name in sys.modules if name.startswith("fresh_")]:
        del sys.modules[name]
    write_files(tmp_path)
    return tmp_path


def halve(path):
    """The file keeps its size, and mostly its time to the second, which Python's check misses."""
    time.sleep(0.01)  # a tick of the file system's clock
    path.write_text(path.read_text().replace("1.0", "0.5"))


def gain(estimator):
    link = mimo.OfdmLink()
    (frame,) = mimo.receive(link, mimo.transmit(link, [b"x"]), estimator=estimator)
    return round(float(abs(frame.channel[1, 0, 0])), 1)


@pytest.mark.parametrize("name", ["fresh_mine.py:estimate", "fresh_mine:estimate"])
def test_one_process_runs_the_code_as_it_is_now(here, name):
    assert gain(name) == 1
    for path in EDITED:
        halve(here / path)
        assert gain(name) == 0.5, path
        (here / path).write_text(FILES[path])
        assert gain(name) == 1, path


def test_an_edit_reaches_every_estimator_that_shares_the_module(here):
    names = ["fresh_mine:estimate", "fresh_other:estimate", "fresh_other.py:estimate"]
    assert list(map(gain, names)) == [1] * 3
    halve(here / "fresh_near.py")
    assert list(map(gain, names)) == [0.5] * 3


def test_the_programs_own_imports_stay_its_own(here, monkeypatch):
    (here / "host").mkdir()
    (here / "host/fresh_near.py").write_text("NEAR = 0.25")
    monkeypatch.syspath_prepend(here / "host")
    before = [*sys.path]
    assert gain("fresh_mine.py:estimate") == 1
    assert (__import__("fresh_near").NEAR, sys.path) == (0.25, before)


def test_what_a_script_reads_for_its_own_estimator_counts(here):
    (here / "script.py").write_text(
        "from gnuradio import mimo\n"
        "from gnuradio.mimo import experiments as x\n"
        "WEIGHT = float(open('fresh_package/w.txt').read())\n"
        "def estimate(grid):\n"
        "    return WEIGHT * mimo.estimators.least_squares(grid)\n"
        "if __name__ == '__main__':\n"
        "    grid = x.link_grid({'estimator': [estimate]})\n"
        "    x.run(x.link_trial, grid, x.Plan(1), x.Workers(1), 'journal')\n"
    )

    def said():
        return subprocess.run([sys.executable, "script.py"], capture_output=True, text=True).stderr

    assert said() == ""
    assert "resumed" in said()
    halve(here / "fresh_package/w.txt")
    assert "again, since estimate, w.txt changed" in said()


def test_the_watch_does_not_ask_sysconfig_while_that_is_loading(here):
    """In Python 3.13 the first question reads a module, and a second one from within fails."""
    (here / "script.py").write_text(
        "import sysconfig\n"
        "from gnuradio.mimo import _file_watch\n"
        "def loading(name, loaded=sysconfig.get_path):\n"
        "    del sysconfig.get_path\n"
        "    open(__file__).close()\n"
        "    sysconfig.get_path = loaded\n"
        "    return loaded(name)\n"
        "sysconfig.get_path = loading\n"
        "_file_watch.watch_all()\n"
        "open(__file__).close()\n"
        "assert sysconfig.get_path is not loading\n"
    )
    result = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_each_folder_has_its_own_neighbours(here):
    write_files(here / "other")
    halve(here / "other/fresh_late.py")
    names = ["fresh_mine.py:estimate", "other/fresh_mine.py:estimate"]
    assert [gain(name) for name in names * 2] == [1, 0.5, 1, 0.5]


def test_only_the_results_that_an_edit_touches_run_again(here, capsys):
    names = ["ls", "fresh_mine.py:estimate", "fresh_mine:estimate"]
    settings = link_grid({"estimator": names, "snr_db": [30], "payload_bytes": [20]})

    def sweep():
        results = run(link_trial, settings, PLAN, workers, "journal")
        return [(each.resumed, each.tallies["channel_error"].value > 0.1) for each in results]

    with Workers(1) as workers:
        assert sweep() == [(0, False)] * 3
        assert capsys.readouterr().err == ""
        assert sweep() == [(2, False)] * 3
        assert "resumed 6 trials at 3 of 3 points" in capsys.readouterr().err
        for path in EDITED[2:]:
            halve(here / path)
            assert sweep() == [(2, False), (0, True), (0, True)]
            assert f"{Path(path).name}" in capsys.readouterr().err
            (here / path).write_text(FILES[path])
        assert [stale for _, stale in sweep()] == [False] * 3


def test_a_channel_file_and_the_program_count_too(here, capsys, monkeypatch):
    def sweep(matrix):
        np.savez("room.npz", csi=[[matrix]], subcarrier_index=[0], fft_size=1)
        axes = {"profile": ["room.npz"], "code": ["ldpc"], "streams": [2], "snr_db": [30]}
        (result,) = run(link_trial, link_grid(axes), PLAN, workers, "journal")
        return result.resumed, result.tallies["frame_error_rate"].value

    with Workers(1) as workers:
        assert sweep(np.eye(2)) == (0, 0)
        assert sweep(np.diag([1, 0])) == (0, 1)
        assert "again, since room.npz changed" in capsys.readouterr().err
        monkeypatch.setattr(provenance, "_program", lambda: "another")
        assert sweep(np.diag([1, 0])) == (0, 1)
        assert "again, since gr-mimo changed" in capsys.readouterr().err


def test_the_program_is_known_by_its_compiled_code():
    assert [path.is_file() for path in provenance._libraries()] == [True]


def test_an_edit_during_a_run_ends_it(here):
    (here / "fresh_editor.py").write_text(
        "from gnuradio import mimo\n"
        "def estimate(grid):\n"
        "    with open(__file__, 'a') as file:\n"
        "        file.write('#')\n"
        "    return mimo.estimators.least_squares(grid)\n"
    )
    settings = link_grid({"estimator": ["fresh_editor.py:estimate"], "payload_bytes": [20]})
    with Workers(1) as workers, pytest.raises(ValueError, match="changed during the run"):
        run(link_trial, settings, PLAN, workers)


@pytest.mark.parametrize(("link", "doppler"), [("ofdm", 1e-4), ("blind", 5e-5)])
def test_a_sweep_tells_lmmse_the_doppler_shift_and_says_so(tmp_path, capsys, link, doppler):
    words = f"sweep link={link} doppler={doppler} estimator=lmmse payload_bytes=1500 snr_db=25"
    assert main([*words.split(), "--trials", "10", "--workers", "1", "--out", str(tmp_path)]) == 0
    assert "(told the Doppler shift): 0 of 10 frames lost" in capsys.readouterr().out
    with (tmp_path / "sweep.csv").open() as file:
        assert [row["told"] for row in csv.DictReader(file)] == ["the Doppler shift"]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"link.doppler": 1e-7}, "that the Doppler shift is link.doppler"),
        ({"fading": "static"}, ""),
    ],
)
def test_the_label_claims_no_more_than_was_told(more, words):
    assert told({"estimator": "lmmse", "doppler": 1e-4} | more) == words
