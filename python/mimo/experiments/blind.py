# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures 3 to 11 of the blind receiver's paper."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from .._arguments import Bits
from ..blind import Codec, interference, separate
from ..detection import detect
from .drawing import View
from .engine import Outcome, Setting
from .figures import (
    Claim,
    Curves,
    Figure,
    Report,
    Runner,
    compared,
    curves_of,
    error_ratio,
    excess_db,
)
from .signals import Matrix, gaussian, noise_variance, pilot_estimate

LENGTH = 256
ITERATIONS = (1, 2, 3, 5, 8)
ICA, EM, CODED = "ICA (oracle order)", "SD-EM (oracle order)", "SD-BCJR-EM (oracle order)"
KNOWN, PILOTED = "sphere decoder, true channel", "pilot-started EM"


class Transmission:
    """One codeword through `channel` [block, rx, tx]. The default codec has its marker."""

    def __init__(
        self, rng: np.random.Generator, channel: Matrix, noise: Matrix, method: str
    ) -> None:
        blocks, _, tx = channel.shape
        self.codec = Codec(tx, "16qam", LENGTH, blocks, marker=method == "default", method=method)
        self.bits: Bits = rng.integers(0, 2, self.codec.payload_bits, np.uint8)
        self.symbols = self.codec.encode(self.bits)
        self.received = channel @ self.symbols + noise

    def raw_errors(self, estimate: Matrix, method: str = "sphere") -> float:
        """The share of the first block's bits that are detected wrongly, before decoding."""
        tx = estimate.shape[1]
        first = tx if self.codec.marker else 0
        sent = detect(self.symbols[0, :, first:], np.eye(tx), 1, method="zf") > 0
        return float(
            np.mean(
                (detect(self.received[0, :, first:], estimate, 1, method=method, clip=1e-3) > 0)
                != sent
            )
        )

    def errors(self, decoded: Bits) -> float:
        return float(np.mean(decoded != self.bits))


def _send(
    rng: np.random.Generator, channel: Matrix, snr_db: float
) -> tuple[float, Transmission, Transmission]:
    variance = noise_variance(channel.shape[2], snr_db)
    noise = np.sqrt(variance) * gaussian(rng, *channel.shape[:2], LENGTH)
    return (
        variance,
        Transmission(rng, channel, noise, "published"),
        Transmission(rng, channel, noise, "default"),
    )


def _in_true_order(
    received: Matrix, channel: Matrix, method: str, start: Matrix | None = None
) -> Matrix:
    """A blind estimate, its streams put in order and turned with the help of the true channel."""
    estimate = separate(
        received, channel.shape[1], "16qam", method=method, iterations=3, start=start
    ).channel
    mixing = np.linalg.pinv(estimate) @ channel
    true, found = linear_sum_assignment(-np.abs(mixing.T))
    return estimate[:, found] * 1j ** np.round(np.angle(mixing[found, true]) / (np.pi / 2))


def block_trial(setting: Setting, rng: np.random.Generator) -> Outcome:
    """Interference, and bit errors before decoding, in a codeword of one block."""
    size = setting["antennas"]
    channel = gaussian(rng, 1, size, size)
    variance, paper, ours = _send(rng, channel, setting["snr_db"])
    start = pilot_estimate(rng, channel[0], variance, max(size, 5))
    estimates = {
        ICA: _in_true_order(paper.received[0], channel[0], "ica"),
        EM: _in_true_order(paper.received[0], channel[0], "published"),
        PILOTED: separate(
            paper.received[0], size, "16qam", method="published", iterations=3, start=start
        ).channel,
        CODED: paper.codec.decode(
            paper.received, variance, oracle_order=channel, iterations=3
        ).channel[0],
        "default": ours.codec.decode(ours.received).channel[0],
    }
    outcome = {
        "bits: zero forcing, true channel": paper.raw_errors(channel[0], "zf"),
        f"bits: {KNOWN}": paper.raw_errors(channel[0]),
    }
    for name, estimate in estimates.items():
        outcome[f"interference: {name}"] = interference(estimate, channel[0])
        outcome[f"bits: {name}"] = (ours if name == "default" else paper).raw_errors(
            estimate, "zf" if name == ICA else "sphere"
        )
    return outcome


def codeword_trial(setting: Setting, rng: np.random.Generator) -> Outcome:
    """Bit errors after decoding a codeword that spans several 4×4 blocks."""
    channel = gaussian(rng, setting["blocks"], 4, 4)
    variance, paper, ours = _send(rng, channel, setting["snr_db"])
    blind = [
        _in_true_order(*block, "published") for block in zip(paper.received, channel, strict=True)
    ]
    decode = paper.codec.decode
    return {
        f"bits: {EM}, then BCJR": paper.errors(
            decode(paper.received, variance, blind, iterations=1).bits
        ),
        f"bits: {CODED}": paper.errors(
            decode(paper.received, variance, oracle_order=channel, iterations=3).bits
        ),
        f"bits: {KNOWN}": paper.errors(
            decode(paper.received, variance, channel, iterations=3).bits
        ),
        "bits: default": ours.errors(ours.codec.decode(ours.received).bits),
        "bits: default, true channel": ours.errors(
            ours.codec.decode(ours.received, variance, channel).bits
        ),
    }


def convergence_trial(setting: Setting, rng: np.random.Generator) -> Outcome:
    """Four fixed channels: one with a condition number of 25 to 35, and three with less than 6."""
    drawn = gaussian(np.random.default_rng(0), 500, 4, 4)
    condition = np.linalg.cond(drawn)
    channel = np.concatenate(
        [drawn[(condition > 25) & (condition < 35)][:1], drawn[condition < 6][:3]]
    )
    variance, paper, ours = _send(rng, channel, setting["snr_db"])
    known = paper.codec.decode(paper.received, variance, channel, iterations=ITERATIONS[-1])
    default = ours.codec.decode(ours.received)
    outcome = {}
    for count in ITERATIONS:
        result = paper.codec.decode(
            paper.received, variance, oracle_order=channel, iterations=count
        )
        outcome[f"bits: iteration {count}"] = paper.errors(result.bits)
        outcome[f"interference: iteration {count}"] = interference(result.channel[0], channel[0])
    return outcome | {
        f"bits: {KNOWN}": paper.errors(known.bits),
        "bits: default": ours.errors(default.bits),
        "interference: default": interference(default.channel[0], channel[0]),
    }


def reproduce(run: Runner) -> Report:
    figures = {}
    rate = "bit error rate"
    for size, number, quick, full in ((4, 3, 12, 200), (8, 4, 2, 30)):
        results = run(
            block_trial, [{"antennas": size, "snr_db": snr} for snr in range(8, 21, 4)], quick, full
        )
        figures[number] = (
            f"{size}×{size} 16-QAM",
            "interference",
            curves_of(results, "snr_db", "interference"),
        )
        figures[number + 2] = (
            f"{size}×{size}, before decoding",
            rate,
            curves_of(results, "snr_db", "bits"),
        )
    for blocks, number in ((2, 7), (4, 8), (8, 10)):
        results = run(
            codeword_trial,
            [{"blocks": blocks, "snr_db": snr} for snr in range(10, 17, 2)],
            16 // blocks,
            400 // blocks,
        )
        figures[number] = (
            f"4×4, codewords of {blocks} blocks",
            rate,
            curves_of(results, "snr_db", "bits"),
        )
    results = run(convergence_trial, [{"snr_db": snr} for snr in range(10, 17, 2)], 2, 20)
    title = "SD-BCJR-EM (oracle order) with one ill-conditioned block"
    figures[9] = title, rate, curves_of(results, "snr_db", "bits")
    figures[11] = title, "interference in that block", curves_of(results, "snr_db", "interference")
    return [_figure(number, *parts) for number, parts in sorted(figures.items())], _claims(
        {number: curves for number, (_, _, curves) in figures.items()}
    )


def _figure(number: int, title: str, label: str, curves: Curves) -> Figure:
    def present(*names: str) -> list[str]:
        return [name for name in names if name in curves]

    paper = present(CODED, "iteration 8", "iteration 3", "iteration 1")
    # After decoding, only our own code with the true channel is a limit for our curve.
    limits = present("default, true channel", *[KNOWN] * (CODED in curves))[:1]
    view = View("", ["default"], paper, present(EM, f"{EM}, then BCJR", ICA), limits)
    rival = "the paper's receiver" + " after 8 iterations" * (CODED not in curves)
    ours, theirs = curves["default"], curves[paper[0]]
    finding = (
        f"gr-mimo's interference is {compared(ours, theirs, rival)}"
        if label.startswith("interference")
        else f"gr-mimo makes {error_ratio(ours, theirs, rival)}"
    )
    title = f"Fig. {number}: {title}"
    return Figure(
        f"fig{number}",
        title,
        label,
        curves,
        finding=f"Without an oracle, {finding}",
        views=[view],
    )


def _claims(figure: dict[int, Curves]) -> list[Claim]:
    def beats(text: str, numbers: tuple[int, int], rival: str) -> Claim:
        gaps = [excess_db(figure[number][CODED], figure[number][rival]) for number in numbers]
        return Claim(text, "{:+.1f} dB at 4×4, {:+.1f} dB at 8×8".format(*gaps), max(gaps) < 0)

    def closes(text: str, number: int, name: str, known: str, at: int = 2) -> Claim:
        rates = [figure[number][each][at].value for each in (name, known)]
        measured = f"{rates[0]:.1e} against {rates[1]:.1e} at {figure[number][name][at].x:g} dB"
        return Claim(
            text,
            measured,
            rates[0] <= 2 * rates[1],
        )

    left = excess_db(figure[11]["iteration 5"], figure[11]["iteration 8"])
    whole = excess_db(figure[11]["iteration 1"], figure[11]["iteration 8"])
    return [
        beats("The code lowers interference below ICA's", (3, 4), ICA),
        beats("It lowers it below SD-EM's", (3, 4), EM),
        beats("It makes fewer bit errors than SD-EM", (5, 6), EM),
        beats("It makes fewer than pilot-started EM", (5, 6), PILOTED),
        closes("4 blocks come within a small factor (2) of the true channel", 8, CODED, KNOWN),
        closes("8 blocks close the gap above 12 dB", 10, CODED, KNOWN),
        closes(
            "gr-mimo's default closes the gap at 10 dB", 10, "default", "default, true channel", 0
        ),
        Claim(
            "EM converges in about 5 iterations (within 1 dB)",
            f"interference falls {whole:.1f} dB in 8, of which {left:.2f} dB after the fifth",
            left < 1,
        ),
    ]
