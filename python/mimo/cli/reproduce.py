# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo reproduce: the papers' figures, and whether their claims hold."""

import argparse
import importlib
from collections.abc import Sequence
from typing import Any

from ..experiments import Workers, engine
from .options import add_experiment_options


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "reproduce", help="draw the figures of a paper, with gr-mimo's default method added"
    )
    parser.add_argument(
        "paper",
        type=str.lower,
        choices=["hsem", "blind", "hbkf", "goodput", "modes", "fading", "beams"],
        help="a paper, or one of gr-mimo's own experiments: each link's goodput beside "
        "conventional estimators, the modes of multiplexed OFDM, fast fading, or beams",
    )
    parser.add_argument(
        "--quick", action="store_true", help="run few trials, which takes under a minute"
    )
    parser.add_argument(
        "--effort", type=int, default=1, metavar="N", help="run N times as many trials"
    )
    add_experiment_options(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    if options.effort < 1:
        raise ValueError(f"--effort {options.effort} must be 1 or more")
    options.out.mkdir(parents=True, exist_ok=True)
    with Workers(options.workers, options.scheduler) as workers:

        def runner(
            trial: engine.Trial, settings: Sequence[engine.Setting], quick: int, full: int
        ) -> list[engine.Result]:
            trials = options.effort * (quick if options.quick else full)
            plan = engine.Plan(trials, batch=min(-(-trials // 10), 50), seed=options.seed)
            return engine.run(trial, settings, plan, workers, options.out / "journal.sqlite")

        paper = importlib.import_module(f"..experiments.{options.paper}", __package__)
        figures, claims = paper.reproduce(runner)
    for figure in figures:
        figure.save(options.out, options.paper)
    rows = [f"| {claim.text} | {claim.measured} | {claim.verdict} |" for claim in claims]
    table = "\n".join(["| claim | measured | verdict |", "|---|---|---|", *rows, ""])
    (options.out / f"{options.paper}_claims.md").write_text(table, encoding="utf-8")
    print(table)
    print(
        f"{len(figures)} figures in {options.out}"
        + options.quick * ". A quick run is too short to settle a close claim."
    )
    return 0
