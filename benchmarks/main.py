# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs gr-mimo and its peers on one core, and prints Markdown tables."""

import argparse
import itertools
import os
from collections.abc import Callable, Iterator

import cores

import allocations
import growth
import kernels
import latency
import modes
import streams
import sustained
from measure import targets


def ratios() -> Iterator[str]:
    yield f"| work | per second, {' / '.join(targets())} | peer | its rate | ratio | errors |"
    yield "|---" * 6 + "|"
    for row in itertools.chain(kernels.comparisons(), streams.comparisons()):
        ours = " / ".join(f"{rate / 1e6:.3g}" for rate in row.ours)
        ratio = " / ".join(f"{rate / row.theirs:.1f}" for rate in row.ours)
        yield (
            f"| {row.work} | {ours} M {row.unit} | {row.peer} | {row.theirs / 1e6:.3g} M "
            f"| {ratio} | {row.errors} |"
        )


def main() -> None:
    allowed = os.sched_getaffinity(0)
    tables: dict[str, Callable[[], Iterator[str]]] = {
        "modes": modes.modes,
        "other-modes": modes.other_modes,
        "thresholds": modes.near_thresholds,
        "ratios": ratios,
        "sustained": sustained.sustained,
        "frames": latency.latency,
        "allocations": allocations.allocations,
        "growth": lambda: growth.growth(int(options.samples)),
        "flood": growth.flood,
        "threads": lambda: cores.threads(allowed),
        "live-wifi": lambda: cores.live_wifi(allowed),
    }
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("--only", choices=tables)
    parser.add_argument("--samples", type=float, default=1e7, help="of the longest input in growth")
    options = parser.parse_args()
    os.sched_setaffinity(0, {max(allowed)})
    for name in [options.only] if options.only else tables:
        for line in tables[name]():
            print(line, flush=True)
        print()


if __name__ == "__main__":
    main()
