# SPDX-License-Identifier: GPL-3.0-or-later
"""The file in which a run keeps its results, each with the sources that it came from."""

import json
import sqlite3
from collections.abc import Mapping
from dataclasses import astuple
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._sources import Digests, changed
from .provenance import PROGRAM
from .tally import Tally


class Saved(NamedTuple):
    trials: int
    tallies: dict[str, Tally]
    read: Digests
    """The files that the code read while it ran."""
    changes: list[str]
    """The sources that have changed since. It is empty if the result is still valid."""


class Journal:
    """One row for each experiment, setting and state of the sources.

    Releases up to 0.2.0 wrote the table results_1, which has no sources.
    """

    def __init__(self, path: str | Path | None, experiment: list[object]) -> None:
        self._experiment = experiment
        try:
            self._file = sqlite3.connect(path or ":memory:", isolation_level=None)
            self._file.execute("PRAGMA journal_mode = WAL")
            self._file.execute("PRAGMA synchronous = NORMAL")
            self._file.execute("CREATE TABLE IF NOT EXISTS results_1 (key PRIMARY KEY, state)")
            self._file.execute(
                "CREATE TABLE IF NOT EXISTS results_2 "
                "(key, contents, sources, read, state, PRIMARY KEY (key, contents))"
            )
        except sqlite3.Error as error:
            raise ValueError(f"{path} cannot serve as a journal: {error}") from None

    def load(self, setting: Mapping[str, Any], sources: Digests) -> list[Saved]:
        """All that it holds of a setting, the newest first."""
        key = [self._key(setting)]
        rows = self._file.execute(
            "SELECT contents, sources, read, state FROM results_2 "
            "WHERE key = ? ORDER BY rowid DESC",
            key,
        ).fetchall()
        rows += self._file.execute(
            "SELECT NULL, NULL, '{}', state FROM results_1 WHERE key = ?", key
        ).fetchall()
        found = []
        for contents, before, read, state in rows:
            trials, sums = json.loads(state)
            tallies = {name: Tally(*each) for name, each in sums.items()}
            changes = [] if contents == _contents(sources) else _changes(before, sources)
            changes += [Path(path).name for path in changed(json.loads(read))]
            found.append(Saved(trials, tallies, json.loads(read), changes))
        return found

    def store(self, setting: Mapping[str, Any], sources: Digests, result: Saved) -> None:
        state = [result.trials, {name: astuple(each) for name, each in result.tallies.items()}]
        row = [
            self._key(setting),
            _contents(sources),
            *map(json.dumps, (sources, result.read, state)),
        ]
        self._file.execute("REPLACE INTO results_2 VALUES (?, ?, ?, ?, ?)", row)

    def close(self) -> None:
        self._file.close()

    def _key(self, setting: Mapping[str, Any]) -> str:
        try:
            return json.dumps(
                [*self._experiment, dict(setting)], sort_keys=True, default=np.generic.item
            )
        except TypeError:
            raise ValueError(f"the setting {setting} must hold only what JSON can") from None


def _contents(sources: Digests) -> str:
    """The same after the folder has been moved."""
    return json.dumps(sorted(_by_name(sources)))


def _by_name(sources: Digests) -> set[tuple[str, str]]:
    return {(Path(path).name, digest) for path, digest in sources.items()}


def _changes(before: str | None, now: Digests) -> list[str]:
    if before is None:
        return [PROGRAM]
    return sorted({name for name, _ in _by_name(json.loads(before)) ^ _by_name(now)})
