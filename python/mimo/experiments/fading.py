# SPDX-License-Identifier: GPL-3.0-or-later
"""What training symbols do in fast fading, with two streams on vehicular A."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from ..channel import Channel
from ..estimators import lmmse
from ..links import OfdmLink, transmit
from . import scoring
from .drawing import View
from .engine import Outcome, Setting
from .exchange import exchange
from .figures import Claim, Figure, Report, Runner, curves_of
from .thresholds import LEAD, Reception

SNR_DB = 13
DOPPLERS = (1e-5, 2e-5, 5e-5, 1e-4, 2e-4, 4e-4, 7e-4, 1e-3)
_ADVISED = "default: the interval that\nthe last frame advised"
_INTERVALS = {"no training (format 2)": None} | {f"training every {n}": n for n in (24, 12, 6)}
_KEYS = ("constellation", "code_rate", "doppler", "training_interval", "snr_db")
CASES = [
    dict(zip(_KEYS, case, strict=True))
    for case in (
        ("16qam", "1/2", 1e-4, 12, 10),
        ("16qam", "1/2", 2e-4, 12, 10),
        ("16qam", "1/2", 4e-4, 6, 10),
        ("64qam", "3/4", 1e-4, 12, 21),
    )
]


def _air(setting: Setting, rng: np.random.Generator) -> tuple[OfdmLink, Channel]:
    mode: dict[str, Any] = {key: setting[key] for key in setting.keys() - {"doppler", "snr_db"}}
    link = OfdmLink(code="ldpc", streams=2, **{"constellation": "16qam"} | mode)
    return link, Channel(
        profile="vehicular-a",
        doppler=setting["doppler"],
        snr_db=setting.get("snr_db", SNR_DB),
        signal_power=link.amplitude**2,
        cfo=rng.uniform(-0.05, 0.05),
        sro_ppm=rng.uniform(-20, 20),
        seed=int(rng.integers(2**62)),
    )


def goodput_trial(setting: Setting, rng: np.random.Generator) -> Outcome:
    """One packet with each interval. The advice comes from a frame on another channel."""
    payload, (link, earlier) = rng.bytes(1500), _air(setting, rng)
    burst = transmit(replace(link, training_interval=12), [payload])
    frame, _ = exchange(link, earlier, burst, LEAD, payload, "default")
    outcome, (_, channel) = {}, _air(setting, rng)
    for name, interval in (
        {_ADVISED: frame.best_training_interval if frame else 12} | _INTERVALS
    ).items():
        burst = transmit(replace(link, training_interval=interval), [payload])
        _, good = exchange(link, channel, burst, LEAD, payload, "default")
        outcome[f"goodput: {name}"] = (8 * len(payload) * good, burst.shape[1])
    return outcome


def lead_trial(setting: Setting, rng: np.random.Generator) -> Outcome:
    """The SNR that the same packet needs with a Wiener filter and with the truth, less ours."""
    link, channel = _air(setting, rng)
    heard, guess = Reception(link, channel, transmit(link, [rng.bytes(1500)])), setting["snr_db"]
    ours = heard.needed_snr(guess)
    # As a plain function it is called again in each round, which the estimator "lmmse" is not.
    wiener = functools.partial(lmmse, doppler=channel.doppler)
    return {
        "lead": heard.needed_snr(guess, wiener) - ours,
        "gap": ours - heard.needed_snr(guess, scoring.oracle(link, channel, LEAD)),
    }


def reproduce(run: Runner) -> Report:
    results = run(goodput_trial, [{"doppler": doppler} for doppler in DOPPLERS], 10, 200)
    figure = Figure(
        "goodput",
        f"2 × 16-QAM at rate 1/2 on vehicular A at {SNR_DB} dB, with 1,500-byte packets",
        "goodput (bits per sample)",
        curves_of(results, "doppler", "goodput"),
        "Doppler shift (cycles per sample)",
        logarithmic=False,
        finding="Goodput in fast fading, with and without training symbols",
        views=[View(ours=[_ADVISED], rivals=list(_INTERVALS)[:1], paper=list(_INTERVALS)[1:])],
    )
    claims = []
    for result in run(lead_trial, CASES, 2, 40):
        lead, gap = result.tallies["lead"], result.tallies["gap"]
        claims.append(
            Claim(
                "With {constellation} {code_rate}, a Doppler shift of {doppler:g} and training "
                "every {training_interval}, HBKF needs less SNR than LMMSE".format(
                    **result.setting
                ),
                f"{lead.value:.1f} ± {lead.margin:.1f} dB less, and "
                f"{gap.value:.1f} ± {gap.margin:.1f} dB more than the true channel",
                lead.sign,
            )
        )
    return [figure], claims
