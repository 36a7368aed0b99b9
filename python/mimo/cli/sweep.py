# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo sweep: frame errors and goodput over a grid of parameters."""

import argparse
import ast
import csv
import math
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._figures import check_picture
from .._files import check_writable
from ..channel import STANDARD_PROFILES
from ..experiments import Plan, Result, Tally, Workers, link_grid, link_trial, plot_sweep
from ..experiments import run as run_trials
from ..experiments.contenders import ORACLE, ROLES
from ..experiments.sweep import MOST_SETTINGS, told
from ..experiments.sweep_plot import MEASURES, choose_x
from .link_options import function_name, plain_name
from .options import add_experiment_options
from .quantities import count, hertz


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "sweep",
        help="measure a link over a grid of parameters",
        description="Measure a link over a grid of parameters. The same command resumes a sweep "
        "that was stopped, or draws a finished one anew.",
    )
    add = parser.add_argument
    add(
        "axes",
        nargs="+",
        metavar="NAME=VALUES",
        help="link, payload_bytes, frames_per_trial, estimator, detector, estimator.NAME for one "
        "of its own parameters, or a parameter of the link or of mimo.Channel; "
        "values are A,B,C or FIRST:LAST:STEP",
    )
    add(
        "--errors",
        type=count,
        default=100,
        metavar="N",
        help="finish a point once this many frames are lost (default: %(default)s)",
    )
    add(
        "--trials",
        type=count,
        default=1000,
        metavar="N",
        help="draw at most this many channels at each point (default: %(default)s)",
    )
    add(
        "--keep-outdated",
        action="store_true",
        help="take the journal's finished points although the program or a file has changed",
    )
    add("--plot", type=Path, metavar="FILE", help="a .png, .pdf or .svg (default: DIR/sweep.png)")
    add(
        "--y",
        choices=MEASURES,
        default="frame_error_rate",
        metavar="COLUMN",
        help=f"the measure to draw: {', '.join(MEASURES)} (default: the first)",
    )
    add("--x", metavar="NAME", help="the axis to draw it against (default: snr_db, or the last)")
    add_experiment_options(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    axes = dict(map(_axis, options.axes))
    if len(axes) < len(options.axes):
        raise ValueError("a name is given twice: list its values with commas")
    settings, plan = link_grid(axes), Plan(options.trials, options.errors, seed=options.seed)
    x, picture = choose_x(settings, options.x), options.plot or options.out / "sweep.png"
    check_picture(picture)
    options.out.mkdir(parents=True, exist_ok=True)
    check_writable(picture)
    with Workers(options.workers, options.scheduler) as workers:
        journal = options.out / "journal.sqlite"
        results = run_trials(
            link_trial, settings, plan, workers, journal, keep_outdated=options.keep_outdated
        )
    _write_table(results, options.out / "sweep.csv")
    varied = [name for name, values in axes.items() if len(values) > 1]
    for result in results:
        print(f"{_label(result, varied or list(axes))}: {_summary(result)}")
    if not options.plot:
        picture.unlink(missing_ok=True)  # an earlier sweep's
    try:
        if x or options.plot:
            plot_sweep(results, picture, options.y, x)
    except ValueError as error:
        print(f"gr_mimo sweep: {picture} was not written: {error}", file=sys.stderr)
    return 0


def _summary(result: Result) -> str:
    lost, goodput = result.tallies["frame_error_rate"], result.tallies["goodput"]
    raw, decoded, error = (
        result.tallies.get(name, Tally()).value
        for name in ("raw_bit_error_rate", "bit_error_rate", "channel_error")
    )
    parts = [
        f"{lost.amount:.0f} of {lost.extent:.0f} frames lost, {goodput.value:.3f} bits per sample"
    ]
    if not math.isnan(raw + decoded):
        parts.append(f"bit errors {raw:.2g} before decoding and {decoded:.2g} after")
    if error > 0:
        parts.append(f"channel error {10 * math.log10(error):.1f} dB")
    if result.outdated:
        parts.append(f"from before {' and '.join(result.outdated)} changed")
    return ", ".join(parts)


def _axis(text: str) -> tuple[str, list[Any]]:
    name, _, values = text.partition("=")
    if not (name and values):
        raise ValueError(f"{text!r} must be NAME=VALUES, such as snr_db=0:20:5")
    role, dot, parameter = name.strip().replace("-", "_").partition(".")
    name = role.lower() + dot + (parameter if role.lower() in ROLES else parameter.lower())
    if name in ROLES:
        return name, [function_name(word) for word in values.split(",")]
    if ":" not in values:
        return name, [_value(name, word) for word in values.strip("[]").split(",")]
    numbers = [_value(name, word) for word in values.strip("[]").split(":")]
    if len(numbers) != 3 or not all(
        type(each) in (int, float) and math.isfinite(each) for each in numbers
    ):
        raise ValueError(f"{text!r} must give three numbers, FIRST:LAST:STEP")
    first, last, step = numbers
    if abs(step) > abs(last - first) > 0 or _in_matlab_order(*numbers):
        raise ValueError(
            f"{text!r} seems to be in MATLAB's order, but the order here is FIRST:LAST:STEP. "
            f"Did you mean {name}={first}:{step}:{last}? Otherwise list the values with commas"
        )
    if not (step and 0 <= (last - first) / step < MOST_SETTINGS):
        raise ValueError(f"{text!r} must reach LAST from FIRST in under {MOST_SETTINGS:,} steps")
    return name, [
        round(first + index * step, 15) for index in range(int((last - first) / step + 1e-9) + 1)
    ]


def _in_matlab_order(first: float, second: float, third: float) -> bool:
    """Whether the numbers make a better range as FIRST:STEP:LAST than as FIRST:LAST:STEP."""
    ours = (second - first) / third if third else 0
    theirs = (third - first) / second if second else 0
    if not (1 <= theirs < MOST_SETTINGS and ours < theirs):
        return False
    return ours < 1 or (math.isclose(theirs, round(theirs)) and not math.isclose(ours, round(ours)))


def _value(name: str, word: str) -> Any:
    word = word.strip()
    try:
        return ast.literal_eval(word.title() if word.lower() in ("true", "false", "none") else word)
    except (ValueError, SyntaxError):
        if name.partition(".")[0] in ROLES:
            return word
    with suppress(argparse.ArgumentTypeError):
        return hertz(word) if name == "sample_rate" else count(word)
    if name == "profile":
        return word.lower() if word.lower() in STANDARD_PROFILES else word
    return plain_name(word)


def _label(result: Result, names: Sequence[str]) -> str:
    label = " ".join(f"{name}={result.setting[name]}" for name in names if name in result.setting)
    oracle = "oracle: " * (result.setting.get("estimator") == ORACLE)
    return f"{label} ({oracle}told {knowledge})" if (knowledge := told(result.setting)) else label


def _write_table(results: list[Result], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        # A point from the journal of an earlier release lacks the measures that came later.
        names = list(max(results, key=lambda result: len(result.tallies)).tallies)
        measures = [name + end for name in names for end in ("", "_low", "_high")]
        axes = dict.fromkeys((name for result in results for name in result.setting), "")
        table.writerow([*axes, "frames", "frame_errors", *measures, "told", "outdated"])
        for result in results:
            tallies = [result.tallies.get(name, Tally()) for name in names]
            values = [
                each if tally.extent else ""
                for tally in tallies
                for each in (tally.value, *tally.interval)
            ]
            table.writerow(
                [
                    *(
                        f"{value} (oracle)" if (name, value) == ("estimator", ORACLE) else value
                        for name, value in {**axes, **result.setting}.items()
                    ),
                    result.trials * result.setting.get("frames_per_trial", 1),
                    int(result.tallies["frame_error_rate"].amount),
                    *values,
                    told(result.setting),
                    " ".join(result.outdated),
                ]
            )
