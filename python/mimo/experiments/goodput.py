# SPDX-License-Identifier: GPL-3.0-or-later
"""Each link's goodput beside that of the same link with a conventional channel estimator.

Both meet the same channel and noise, and have the same preamble, header, synchronisation, detector
and code. Only the estimator differs, and the pilots that it needs. The conventional one is told the
Doppler shift, and counts with its best estimator and pilots at each point.
"""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..estimators import Estimator, lmmse
from ..links import Link, transmit
from ..links.ofdm import PAPER_DOPPLER
from .engine import Outcome, Result, Setting
from .exchange import exchange, random_payload, useful_bytes
from .figures import Claim, Figure, Panels, Point, Report, Runner, curves_of
from .setting import parts_of

_LINKS: dict[str, dict[str, Any]] = {
    "ofdm": {"constellation": "16qam", "profile": "vehicular-a", "doppler": PAPER_DOPPLER},
    "blind": {"doppler": 2e-6},
    "image": {"doppler": 2e-6},
}
_ESTIMATORS = {"ofdm": "HBKF", "blind": "the blind receiver", "image": "HS-EM"}
PAYLOAD_BYTES = {"ofdm": 500, "blind": 500, "image": 2000}
SNRS = {"ofdm": range(4, 17, 2), "blind": range(6, 19, 2), "image": range(0, 13, 2)}
_FACTORS: dict[str, dict[str, Sequence[float]]] = {
    "ofdm": {
        "doppler": (2e-6, 2e-5, 1e-4),
        "antennas": (1, 2, 4),
        "payload_bytes": (60, 500, 3000),
    },
    "blind": {
        "doppler": (2e-6, 2e-5, 1e-4),
        "antennas": (2, 4, 8),
        "payload_bytes": (60, 500, 3000),
    },
    "image": {
        "doppler": (2e-6, 2e-5, 1e-4),
        "antennas": (2, 4, 8),
        "payload_bytes": (600, 2000, 6000),
    },
}
_LABELS = {
    "doppler": "Doppler shift (cycles per sample)",
    "antennas": "antennas at each end",
    "payload_bytes": "payload (bytes)",
}
_OURS = "default estimator"


def _rivals(link: Link, doppler: float) -> dict[str, tuple[Link, str | Estimator]]:
    """The conventional receivers, from the fewest pilots up."""
    # As a plain function it is called again in each round, which the estimator "lmmse" is not.
    wiener = functools.partial(lmmse, doppler=doppler)
    if link.kind == "ofdm":
        return {
            f"LMMSE, pilots every {interval} blocks": (
                replace(link, pilot_spacing=2, pilot_interval=interval, doppler=doppler),  # type: ignore[call-arg]
                wiener,
            )
            for interval in (64, 16, 4)
        }
    if link.kind == "image":
        return {"LMMSE, pilots": (link, wiener), "LMMSE, JPEG header": (link, wiener)}
    return {
        "least squares, no markers": (replace(link, marker=False), "ls"),  # type: ignore[call-arg]
        "LMMSE, markers every 256": (link, wiener),
        "LMMSE, markers every 64": (replace(link, block_length=64, blocks=8), wiener),  # type: ignore[call-arg]
    }


def trial(setting: Setting, rng: np.random.Generator) -> Outcome:
    """One frame for each receiver. Without "snr_db" the SNR is drawn from the link's `SNRS`."""
    kind = setting["link"]
    settings = {**_LINKS[kind], "payload_bytes": PAYLOAD_BYTES[kind], "cfo": 0.01}
    settings |= {"snr_db": rng.uniform(SNRS[kind][0], SNRS[kind][-1]), **setting}
    settings.pop("paired", None)
    if antennas := settings.pop("antennas", None):
        settings |= {"tx": antennas, "rx": antennas}
    link, channel, size = parts_of(settings, int(rng.integers(2**62)))
    payload = random_payload(link, size, rng)

    def goodput(own: Link, estimator: str | Estimator, sent: bytes) -> float:
        burst = transmit(own, [sent])
        _, good = exchange(own, channel, burst, 100, sent, estimator)
        return 8 * useful_bytes(link, payload) * good / burst.shape[1]

    ours = goodput(link, "default", payload)
    outcome = {f"goodput: {_OURS}": ours}
    for name, (own, estimator) in _rivals(link, channel.doppler).items():
        # A picture with another resolution in its header is sent whole, after pilots.
        sent = payload[:15] + b"\x02" + payload[16:] if name == "LMMSE, pilots" else payload
        outcome[f"goodput: {name}"] = theirs = goodput(own, estimator, sent)
        outcome[f"lead: {name}"] = ours - theirs
    return outcome


def _leads(result: Result, x: float) -> dict[str, Point]:
    """Our lead over each rival, with its paired confidence interval."""
    return {
        name.removeprefix("lead: "): Point.signed(x, result, name)
        for name in result.tallies
        if name.startswith("lead: ")
    }


def _least_lead(result: Result, x: float) -> Point:
    return min(_leads(result, x).values(), key=lambda point: point.value)


def _claim(text: str, result: Result) -> Claim:
    lead, ours = _least_lead(result, 0), result.tallies[f"goodput: {_OURS}"].value
    measured = (
        f"{ours:.2f} against {ours - lead.value:.2f}: "
        f"{lead.value:+.3f} ± {lead.high - lead.value:.3f}"
    )
    return Claim(text, measured, None if lead.low <= 0 <= lead.high else lead.low > 0)


def reproduce(run: Runner) -> Report:
    figures: list[Figure | Panels] = []
    claims = []
    for kind, snrs in SNRS.items():
        base = {"link": kind, "paired": True}
        results = run(trial, [base | {"snr_db": snr} for snr in snrs], 4, 150)
        curves = curves_of(results, "snr_db", "goodput")
        figures.append(
            Figure(
                kind, f"Goodput of the {kind} link", "bits per sample", curves, logarithmic=False
            )
        )
        claims += [
            _claim(f"The {kind} link delivers more at {result.setting['snr_db']} dB", result)
            for result in results[1:6:2]
        ]
        panels = {}
        for factor, values in _FACTORS[kind].items():
            results = run(trial, [base | {factor: value} for value in values], 2, 150)
            panels[_LABELS[factor]] = {
                f"{value:g}": _least_lead(result, value)
                for value, result in zip(values, results, strict=True)
            }
            claims.append(
                _claim(f"The {kind} link delivers more with {factor} = {values[-1]:g}", results[-1])
            )
        panels["the rival's pilots"] = {
            name.replace(", ", "\n")
            .replace(" every", "\nevery")
            .replace(" blocks", "\nblocks"): lead
            for name, lead in _leads(results[1], 0).items()
        }
        title = f"Where {_ESTIMATORS[kind]} pays: the {kind} link from {snrs[0]} to {snrs[-1]} dB"
        figures.append(Panels(f"{kind}_pays", title, "lead in goodput (bits per sample)", panels))
    return figures, claims
