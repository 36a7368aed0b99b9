# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a trial many times at each of many settings, on any number of workers."""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import closing, nullcontext
from dataclasses import asdict, astuple, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from .._arguments import integer
from .tally import Tally
from .workers import Workers

Setting = Mapping[str, Any]
Outcome = Mapping[str, float | tuple[float, float]]
"""For each measure, an amount, or an amount and its extent."""
Trial = Callable[[Setting, np.random.Generator], Outcome]


@dataclass(frozen=True)
class Plan:
    """A setting ends after `trials`, or after the batch in which `measure` reaches `errors`.

    Trial i draws from the same seed at every setting, so that differences are not due to chance.
    """

    trials: int = 1000
    errors: int | None = None
    measure: str = "frame_error_rate"
    batch: int = 10
    seed: int = 1

    def __post_init__(self) -> None:
        integer("trials", self.trials, 1, 10**15)
        integer("batch", self.batch, 1, 10**9)
        integer("seed", self.seed, 0, 2**64 - 1)
        if self.errors is not None:
            integer("errors", self.errors, 1, 10**15)


@dataclass
class Result:
    setting: Setting
    trials: int = 0
    tallies: dict[str, Tally] = field(default_factory=dict)

    def finished(self, plan: Plan) -> bool:
        errors = self.tallies.get(plan.measure, Tally()).amount
        return self.trials >= plan.trials or (plan.errors is not None and errors >= plan.errors)

    def absorb(self, trials: int, tallies: dict[str, Tally]) -> None:
        self.trials += trials
        for name, tally in tallies.items():
            self.tallies.setdefault(name, Tally()).merge(tally)


def run(
    trial: Trial,
    settings: Sequence[Setting],
    plan: Plan,
    workers: Workers | None = None,
    journal: str | Path | None = None,
) -> list[Result]:
    """Run `trial(setting, rng)` as the plan says, at each of `settings`, which JSON must hold.

    Batches count in their order, whichever ends first, so results do not depend on the workers.
    Each is saved in the `journal`, from which the same call resumes. Workers import `trial` by
    name, so a script that defines it needs `if __name__ == "__main__":`.
    """
    with closing(_Journal(journal, trial, plan)) as saved:
        results = [saved.load(setting) for setting in settings]
        if all(result.finished(plan) for result in results):
            return results

        def progress(result: Result) -> int:
            return plan.trials if result.finished(plan) else result.trials

        total, done = plan.trials * len(results), sum(map(progress, results))
        with (
            nullcontext(workers) if workers else Workers() as team,
            tqdm(total=total, initial=done, unit="trial", leave=False, disable=None) as bar,
        ):
            pool, width = team.executor()
            for result, batch in _batches_in_order(pool, 2 * width, trial, results, plan):
                before = result.trials
                result.absorb(*batch)
                saved.store(result)
                bar.update(progress(result) - before)
    return results


_Batch = tuple[int, dict[str, Tally]]


def _batches_in_order(
    pool: Executor, window: int, trial: Trial, results: list[Result], plan: Plan
) -> Iterator[tuple[Result, _Batch]]:
    """The caller absorbs each batch. At most `window` run, and as many wait for each setting."""
    asked = {
        index: result.trials for index, result in enumerate(results) if not result.finished(plan)
    }
    running: dict[Future[_Batch], tuple[int, int]] = {}
    arrived: dict[int, dict[int, _Batch]] = defaultdict(dict)
    while asked:
        for index in asked:
            limit = min(plan.trials, results[index].trials + window * plan.batch)
            while asked[index] < limit and len(running) < window:
                numbers = range(asked[index], min(asked[index] + plan.batch, plan.trials))
                running[
                    pool.submit(_run_batch, trial, results[index].setting, plan.seed, numbers)
                ] = index, numbers.start
                asked[index] = numbers.stop
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            index, first = running.pop(future)
            if index not in asked:
                continue
            result = results[index]
            arrived[index][first] = future.result()
            while result.trials in arrived[index] and not result.finished(plan):
                yield result, arrived[index].pop(result.trials)
            if result.finished(plan):
                del asked[index], arrived[index]


def _run_batch(trial: Trial, setting: Setting, seed: int, numbers: range) -> _Batch:
    tallies: dict[str, Tally] = defaultdict(Tally)
    with threadpool_limits(1):
        for number in numbers:
            for name, value in trial(setting, np.random.default_rng([seed, number])).items():
                tallies[name].add(*map(float, np.atleast_1d(value)))
    return len(numbers), dict(tallies)


class _Journal:
    """One row for each trial function, plan and setting."""

    def __init__(self, path: str | Path | None, trial: Trial, plan: Plan) -> None:
        self._experiment = [f"{trial.__module__}.{trial.__qualname__}", asdict(plan)]
        try:
            self._file = sqlite3.connect(path or ":memory:", isolation_level=None)
            self._file.execute("PRAGMA journal_mode = WAL")
            self._file.execute("PRAGMA synchronous = NORMAL")
            self._file.execute("CREATE TABLE IF NOT EXISTS results_1 (key PRIMARY KEY, state)")
        except sqlite3.Error as error:
            raise ValueError(f"{path} cannot serve as a journal: {error}") from None

    def load(self, setting: Setting) -> Result:
        row = self._file.execute(
            "SELECT state FROM results_1 WHERE key = ?", [self._key(setting)]
        ).fetchone()
        trials, tallies = json.loads(row[0]) if row else (0, {})
        return Result(setting, trials, {name: Tally(*sums) for name, sums in tallies.items()})

    def store(self, result: Result) -> None:
        state = [result.trials, {name: astuple(each) for name, each in result.tallies.items()}]
        self._file.execute(
            "REPLACE INTO results_1 VALUES (?, ?)", [self._key(result.setting), json.dumps(state)]
        )

    def close(self) -> None:
        self._file.close()

    def _key(self, setting: Setting) -> str:
        try:
            return json.dumps(
                [*self._experiment, dict(setting)], sort_keys=True, default=np.generic.item
            )
        except TypeError:
            raise ValueError(f"the setting {setting} must hold only what JSON can") from None
