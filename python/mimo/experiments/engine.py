# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a trial many times at each of many settings, on any number of workers."""

import os
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, nullcontext
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from .._arguments import integer
from .._file_watch import watch
from .._interrupts import postponed
from .._progress import progress_bar
from .._sources import Digests, digests
from .._user_code import working_in
from .journal import Journal, Saved
from .provenance import setting_sources, sources_read, trial_sources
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
    resumed: int = 0
    """The trials that came from the journal."""
    outdated: tuple[str, ...] = ()
    """With `keep_outdated`: the sources that have changed since the result was made."""
    read: Digests = field(default_factory=dict, repr=False)
    """The files that the trial's and the estimator's code read."""

    def finished(self, plan: Plan) -> bool:
        errors = self.tallies.get(plan.measure, Tally()).amount
        return self.trials >= plan.trials or (plan.errors is not None and errors >= plan.errors)

    def absorb(self, trials: int, tallies: dict[str, Tally], read: Digests | None = None) -> None:
        self.trials += trials
        self.read = (read or {}) | self.read
        for name, tally in tallies.items():
            self.tallies.setdefault(name, Tally()).merge(tally)


def run(
    trial: Trial,
    settings: Sequence[Setting],
    plan: Plan,
    workers: Workers | None = None,
    journal: str | Path | None = None,
    *,
    keep_outdated: bool = False,
) -> list[Result]:
    """Run `trial(setting, rng)` as the plan says, at each of `settings`, which JSON must hold.

    Batches count in their order, whichever ends first, so results do not depend on the workers.
    Workers import `trial` by name, so a script that defines it needs `if __name__ == "__main__":`.

    Each batch is saved in the `journal`, from which the same call resumes and says so. A result is
    run again if gr-mimo, the trial's code, or a file or an estimator that its setting names has
    changed. With `keep_outdated`, one that was finished is taken all the same.
    """
    experiment: list[object] = [f"{trial.__module__}.{trial.__qualname__}", asdict(plan)]
    common = trial_sources(trial)
    sources = {id(setting): common | setting_sources(setting) for setting in settings}
    with closing(Journal(journal, experiment)) as saved:
        results = _resume(saved, settings, sources, plan, keep_outdated, journal)
        if all(result.finished(plan) for result in results):
            return results

        def progress(result: Result) -> int:
            return plan.trials if result.finished(plan) else result.trials

        total, done = plan.trials * len(results), sum(map(progress, results))
        with (
            nullcontext(workers) if workers else Workers() as team,
            progress_bar(total=total, initial=done, unit="trial") as bar,
        ):
            team.renew_for({path: own for each in sources.values() for path, own in each.items()})
            pool, width = team.executor()

            def submit(setting: Setting, numbers: range) -> Future[_Batch]:
                task = trial, setting, plan.seed, numbers, Path.cwd(), sources[id(setting)]
                with postponed():  # a worker that is left half started prints a traceback
                    return pool.submit(_run_batch, *task)

            for result, batch in _batches_in_order(submit, 2 * width, results, plan):
                before = result.trials
                result.absorb(*batch)
                state = Saved(result.trials, result.tallies, result.read, [])
                saved.store(result.setting, sources[id(result.setting)], state)
                team.note(result.read)
                bar.update(progress(result) - before)
    return results


def _resume(
    saved: Journal,
    settings: Sequence[Setting],
    sources: dict[int, Digests],
    plan: Plan,
    keep_outdated: bool,
    name: object,
) -> list[Result]:
    """What the journal has of each setting. It tells the user what it takes and what it leaves."""
    results, left = [], []
    for setting in settings:
        known = [
            Result(setting, each.trials, each.tallies, each.trials, tuple(each.changes), each.read)
            for each in saved.load(setting, sources[id(setting)])
        ]
        usable = [each for each in known if not each.outdated]
        usable += [each for each in known if keep_outdated and each.finished(plan)]
        results.append(usable[0] if usable else Result(setting))
        left += [] if usable else known[:1]

    def say(some: list[Result], words: str) -> None:
        changes = ", ".join(sorted({change for each in some for change in each.outdated}))
        if some:
            amount = f"{sum(each.trials for each in some):,} trials at {len(some):,} of "
            amount += f"{len(settings):,} points"
            print(f"{name}: {words.format(amount=amount, changes=changes)}", file=sys.stderr)

    say([each for each in results if each.resumed and not each.outdated], "resumed {amount}")
    say([each for each in results if each.outdated], "kept {amount} from before {changes} changed")
    say(left, "running {amount} again, since {changes} changed")
    return results


_Batch = tuple[int, dict[str, Tally], Digests]


def _batches_in_order(
    submit: Callable[[Setting, range], Future[_Batch]],
    window: int,
    results: list[Result],
    plan: Plan,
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
                running[submit(results[index].setting, numbers)] = index, numbers.start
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


def _run_batch(
    trial: Trial, setting: Setting, seed: int, numbers: range, folder: Path, sources: Digests
) -> _Batch:
    tallies: dict[str, Tally] = defaultdict(Tally)
    watch(map(Path, filter(os.path.isabs, sources)))
    with threadpool_limits(1), working_in(folder):
        for number in numbers:
            for name, value in trial(setting, np.random.default_rng([seed, number])).items():
                tallies[name].add(*map(float, np.atleast_1d(value)))
    # A cluster's worker may keep its files elsewhere.
    for path, now in digests(filter(os.path.isabs, sources)).items():
        if now not in ("", sources[path]):
            raise ValueError(f"{path} changed during the run: start it again")
    return len(numbers), dict(tallies), sources_read(sources)
