# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures 5 to 8 of the HBKF paper."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..coding import modulate, space_time_encode
from ..hbkf import (
    Baselines,
    DataAidedTracker,
    Tracker,
    bayesian_bound,
    bit_error_rate,
    steady_state,
)
from .drawing import View
from .engine import Outcome, Setting
from .figures import (
    Claim,
    Curves,
    Figure,
    Point,
    Report,
    Runner,
    compared,
    curves_of,
    error_ratio,
    excess_db,
    theory,
)
from .signals import Matrix, code_bases, combine, gaussian, noise_variance

CARRIERS, TAPS, BLOCKS, CODEWORDS, RHO = 64, 32, 10, 3, 0.8
PROFILE = np.zeros(TAPS)
PROFILE[[0, 2, 4, 5, 9, 13]] = 10 ** (np.array([0, -1, -9, -10, -15, -20]) / 10)
PROFILE /= PROFILE.sum()
EXPONENTIAL = np.exp(-np.arange(TAPS) / 8) / np.exp(-np.arange(TAPS) / 8).sum()
ERROR = "mean squared error"
ON_PILOTS, ON_DATA = "default, pilots", "default, data-aided"
_BOUNDS = ("bound, pilots", "bound, data-aided")
_RIVALS = ("OMP, tuned", "FOCUSS, tuned", "SBL", "agnostic 2D-MMSE", "agnostic Kalman")


@dataclass(frozen=True)
class Scene:
    snr_db: float
    tx: int = 2
    rx: int = 2
    pilots: int = 22
    spatial: bool = False
    assumed_rho: float = RHO
    noise_error_db: float = 0
    bits: bool = False

    @property
    def carriers(self) -> list[int]:
        return [round(at) for at in np.linspace(0, CARRIERS - 1, self.pilots)]

    def observation(self, aided: bool) -> tuple[Sequence[int], float, float]:
        """The carriers, ρ, and the noise on one look at the channel, as the bounds take them."""
        noise = 10 ** (-self.snr_db / 10)
        return (range(CARRIERS), RHO, noise / CODEWORDS) if aided else (self.carriers, RHO, noise)


def _draw_taps(scene: Scene, rng: np.random.Generator) -> Matrix:
    """[block, tap, rx, tx]. A spatial path is 20 rays between half-wavelength arrays."""
    shape = (20,) if scene.spatial else (scene.rx, scene.tx)
    gains = gaussian(rng, BLOCKS, TAPS, *shape)
    for block in range(1, BLOCKS):
        gains[block] = RHO * gains[block - 1] + np.sqrt(1 - RHO**2) * gains[block]
    if scene.spatial:

        def steering(antennas: int, mean: float, spread: float) -> Matrix:
            angles = np.radians(rng.laplace(mean, spread / np.sqrt(2), (TAPS, 20, 1)))
            return np.exp(1j * np.pi * np.arange(antennas) * np.sin(angles))

        gains = np.einsum(
            "bly,lyr,lyt->blrt",
            gains / np.sqrt(20),
            steering(scene.rx, 67.5, 35),
            steering(scene.tx, 20, 5),
        )
    return gains * np.sqrt(PROFILE)[:, None, None]


def _send(scene: Scene, truth: Matrix, rng: np.random.Generator) -> tuple[Matrix, Matrix]:
    """QPSK [block, codeword, carrier, symbol], and what arrives [..., carrier, slot, rx]."""
    symbols = modulate(
        rng.integers(0, 2, (BLOCKS, CODEWORDS, CARRIERS, min(scene.tx, 3), 2)), "qpsk"
    ).astype(complex)
    clean = space_time_encode(symbols, scene.tx) @ truth[:, None].swapaxes(-1, -2)
    return symbols, clean + np.sqrt(noise_variance(scene.tx, scene.snr_db)) * gaussian(
        rng, *clean.shape
    )


def _estimates(scene: Scene, symbols: Matrix, received: Matrix) -> dict[str, Matrix]:
    """Each estimator's taps. The paper's are told ρ and the noise, and the default ones are not."""
    carriers, rho = scene.carriers, scene.assumed_rho
    noise = 10 ** ((scene.noise_error_db - scene.snr_db) / 10)
    known = np.zeros_like(symbols)
    known[:, 0, carriers] = symbols[:, 0, carriers]
    pilots = space_time_encode(known[:, 0, carriers], scene.tx)
    observed = received[:, 0, carriers].swapaxes(-1, -2) @ pilots.conj() / scene.tx

    def on_pilots(tracker: Tracker) -> Matrix:
        return np.array([tracker.update(block).taps for block in observed])

    def on_data(settings: Tracker) -> Matrix:
        tracker = DataAidedTracker(settings, scene.tx)
        return np.array(
            [tracker.update(*block).taps for block in zip(received, known, strict=True)]
        )

    def published(carriers: Sequence[int], noise: float, start: str = "paper") -> Tracker:
        return Tracker(
            CARRIERS, TAPS, carriers, rho, noise, method="published", initialisation=start
        )

    baselines = Baselines(CARRIERS, TAPS, carriers, noise)
    return {
        "OMP, the paper's rule": baselines.omp(observed, published=True),
        "OMP, tuned": baselines.omp(observed),
        "FOCUSS, the paper's weight": baselines.focuss(observed, published=True),
        "FOCUSS, tuned": baselines.focuss(observed),
        "SBL": baselines.sbl(observed),
        "agnostic 2D-MMSE": baselines.mmse_2d(observed, EXPONENTIAL, rho),
        "genie 2D-MMSE (true profile)": baselines.mmse_2d(observed, PROFILE, rho),
        "agnostic Kalman": baselines.kalman(observed, np.full(TAPS, 1 / TAPS), rho),
        "conventional HBKF": on_pilots(published(carriers, noise, "conventional")),
        "P-HBKF": on_pilots(published(carriers, noise)),
        "D-HBKF": on_data(published(range(CARRIERS), noise * scene.tx)),
        ON_PILOTS: on_pilots(Tracker(CARRIERS, TAPS, carriers)),
        ON_DATA: on_data(Tracker(CARRIERS, TAPS, range(CARRIERS))),
    }


def trial(setting: Setting, rng: np.random.Generator) -> Outcome:
    """Ten blocks. Errors count in the last five, and bit errors on further codewords."""
    scene = Scene(**setting)
    taps = _draw_taps(scene, rng)
    truth = np.fft.fft(taps, CARRIERS, axis=1)
    estimates = _estimates(scene, *_send(scene, truth, rng))
    outcome = {}
    for name, estimate in estimates.items():
        errors = np.mean(np.sum(np.abs(estimate - taps) ** 2, axis=1), axis=(1, 2))
        outcome[f"error: {name}"] = errors[5:].mean()
        outcome |= {f"block {block}: {name}": error for block, error in enumerate(errors, 1)}
    if scene.bits:
        symbols, received = _send(scene, truth, rng)
        sent = np.stack([symbols.real, symbols.imag], axis=-1)
        for name, estimate in (estimates | {"true channel": taps}).items():
            response = np.fft.fft(estimate, CARRIERS, axis=1)[:, None]
            outcome[f"bits: {name}"] = np.mean(
                (combine(received, response, code_bases(scene.tx)) * sent)[5:] < 0
            )
    return outcome


def reproduce(run: Runner) -> Report:
    def errors(x: str, values: Sequence[float], **fixed: float) -> Curves:
        settings: list[Setting] = [{**fixed, x: value} for value in values]
        curves = curves_of(run(trial, settings, 3, 30), x, "error")
        scenes = {setting[x]: Scene(**setting) for setting in settings}
        for name, aided in (("bound, pilots", False), ("bound, data-aided", True)):
            late = {
                at: bayesian_bound(PROFILE, *scene.observation(aided), BLOCKS)[5:].mean()
                for at, scene in scenes.items()
            }
            curves[name] = theory(late.items())
        return curves

    snrs = range(0, 31, 5)
    by_snr, by_block = errors("snr_db", snrs), _by_block(run)
    spatial = errors("snr_db", snrs[::2], tx=4, rx=8, spatial=True)
    by_pilots = errors("pilots", [16, 22, 32, 48, 64], snr_db=10)
    by_rho = errors("assumed_rho", [0.5, 0.7, 0.8, 0.9, 0.95], snr_db=20)
    by_noise = errors("noise_error_db", range(-6, 7, 3), snr_db=20)
    two, four = _bit_errors(run, 2), _bit_errors(run, 4)
    figures = [
        _error_figure("5a", "Alamouti 2×2, blocks 6 to 10", by_snr, "SNR (dB)"),
        _error_figure(
            "5b", "Alamouti 2×2 at 10 dB", by_block, "block", "Over the first ten blocks"
        ),
        _error_figure(
            "6a",
            "rate ¾, 4 transmit and 8 receive antennas",
            spatial,
            "SNR (dB)",
            "On a spatial 4×8 channel",
        ),
        _error_figure("6b", "Alamouti 2×2 at 10 dB", by_pilots, "pilots", "With 16 to 64 pilots"),
        _mismatch_figure(
            "7a", "ρ", "a true ρ of 0.8", by_rho, "assumed correlation ρ between blocks"
        ),
        _mismatch_figure(
            "7b", "noise variance", "Alamouti 2×2", by_noise, "assumed over true noise (dB)"
        ),
        _bit_figure("8a", "Alamouti 2×2", two),
        _bit_figure("8b", "rate ¾, 4 transmit and 2 receive antennas", four),
    ]
    return figures, _claims(*(figure.curves for figure in figures))


def _views(curves: Curves, limits: tuple[str, str], rivals: bool = True) -> list[View]:
    """The trackers that see only pilots, beside those that also use the data."""
    best = min(_RIVALS, key=lambda name: sum(np.log(each.value + 1e-9) for each in curves[name]))
    return [
        View("Pilots only", [ON_PILOTS], ["P-HBKF"], [best] * rivals, limits[:1]),
        View("Pilots and decided data", [ON_DATA], ["D-HBKF"], [], limits[1:]),
    ]


def _error_figure(number: str, setting: str, curves: Curves, x: str, where: str = "") -> Figure:
    ours = curves[ON_PILOTS]
    finding = (
        f"{where + ', ' if where else ''}gr-mimo's error from pilots is on average "
        f"{compared(ours, curves['P-HBKF'], 'P-HBKF')} "
        f"and {compared(ours, curves[_BOUNDS[0]], 'the bound')}"
    )
    title = f"Fig. {number}: {setting}. Grey is the best other estimator without an oracle"
    return Figure(f"fig{number}", title, ERROR, curves, x, True, finding, _views(curves, _BOUNDS))


def _mismatch_figure(number: str, told: str, setting: str, curves: Curves, x: str) -> Figure:
    paper = curves["P-HBKF"]
    loss = max(excess_db([point], paper[2:3]) for point in paper)
    finding = f"A wrong {told} costs P-HBKF up to {loss:.1f} dB, and gr-mimo need not be told it"
    title, views = f"Fig. {number}: {setting}, at 20 dB", _views(curves, _BOUNDS, rivals=False)
    return Figure(f"fig{number}", title, ERROR, curves, x, True, finding, views)


def _bit_figure(number: str, setting: str, curves: Curves) -> Figure:
    finding = (
        f"gr-mimo makes {error_ratio(curves[ON_PILOTS], curves['P-HBKF'], 'P-HBKF')}, "
        f"and {error_ratio(curves[ON_DATA], curves['D-HBKF'], 'D-HBKF')}"
    )
    title, views = f"Fig. {number}: {setting}", _views(curves, ("true channel", "true channel"))
    return Figure(f"fig{number}", title, "bit error rate", curves, finding=finding, views=views)


def _by_block(run: Runner) -> Curves:
    (result,) = run(trial, [{"snr_db": 10}], 3, 30)
    blocks = range(1, BLOCKS + 1)
    curves = {
        name: [Point.measured(block, result, f"block {block}: {name}") for block in blocks]
        for name in curves_of([result], "snr_db", "error")
    }
    for name, aided in (("pilots", False), ("data-aided", True)):
        seen = Scene(10).observation(aided)
        curves[f"bound, {name}"] = theory(enumerate(bayesian_bound(PROFILE, *seen, BLOCKS), 1))
        curves[f"steady state, {name}"] = theory(
            (block, steady_state(PROFILE, *seen)) for block in blocks
        )
    return curves


def _bit_errors(run: Runner, tx: int) -> Curves:
    snrs = range(-3, 10, 3)
    curves = curves_of(
        run(trial, [{"snr_db": snr, "tx": tx, "bits": True} for snr in snrs], 2, 30),
        "snr_db",
        "bits",
    )
    for name, aided in (("P-HBKF", False), ("D-HBKF", True)):
        rates = {
            snr: bit_error_rate(
                steady_state(PROFILE, *Scene(snr).observation(aided)), noise_variance(tx, snr), tx
            )
            for snr in snrs
        }
        curves[f"theory, {name}"] = theory(rates.items())
    return curves


def _claims(
    snr: Curves,
    block: Curves,
    spatial: Curves,
    pilots: Curves,
    rho: Curves,
    noise: Curves,
    two: Curves,
    four: Curves,
) -> list[Claim]:
    def gaps(
        text: str,
        limit: float,
        curves: Curves,
        pairs: Sequence[tuple[str, str]],
        part: slice = slice(None),
    ) -> Claim:
        found = [excess_db(curves[a][part], curves[b][part]) for a, b in pairs]
        words = [f"{gap:+.1f} dB against {b}" for (_, b), gap in zip(pairs, found, strict=True)]
        return Claim(text, "; ".join(words), all(gap < limit for gap in found))

    def robust(text: str, curves: Curves) -> Claim:
        losses = [
            max(excess_db([point], curves[name][2:3]) for point in curves[name])
            for name in ("P-HBKF", "D-HBKF")
        ]
        return Claim(
            text,
            "at worst {:+.1f} dB for P-HBKF, {:+.1f} dB for D-HBKF".format(*losses),
            max(losses) < 3,
        )

    rivals = [
        ("P-HBKF", name)
        for name in ("OMP, the paper's rule", "FOCUSS, the paper's weight", "agnostic 2D-MMSE")
    ]
    tuned_rivals = [("P-HBKF", name) for name in ("OMP, tuned", "FOCUSS, tuned", "SBL")]
    bounds = [("P-HBKF", "bound, pilots"), ("D-HBKF", "bound, data-aided")]
    defaults = [("default, pilots", "bound, pilots"), ("default, data-aided", "bound, data-aided")]
    settled = [("P-HBKF", "steady state, pilots"), ("D-HBKF", "steady state, data-aided")]
    formulas = [(name, f"theory, {name}") for name in ("P-HBKF", "D-HBKF")]
    few, rule, tuned = (
        pilots["P-HBKF"][1:2],
        pilots["OMP, the paper's rule"][-1:],
        pilots["OMP, tuned"][-1:],
    )
    return [
        gaps("P-HBKF beats OMP, FOCUSS and agnostic 2D-MMSE", 0, snr, rivals),
        gaps("It beats SBL, and the others when tuned", 0, snr, tuned_rivals),
        gaps(
            "gr-mimo's default tracker beats SBL and the tuned ones",
            0,
            snr,
            [("default, pilots", name) for _, name in tuned_rivals],
        ),
        gaps("P-HBKF beats them on the spatial 4×8 channel", 0, spatial, tuned_rivals),
        gaps("Both trackers are close to their bounds (within 1 dB)", 1, snr, bounds),
        gaps("gr-mimo's default trackers are within 1 dB of their bounds", 1, snr, defaults),
        gaps(
            "The sparse start beats the conventional one in blocks 1 to 5",
            0,
            block,
            [("P-HBKF", "conventional HBKF")],
            slice(5),
        ),
        gaps(
            "Both reach the steady state by block 10 (within 1 dB)", 1, block, settled, slice(9, 10)
        ),
        Claim(
            "22 pilots equal 64 with OMP (within 1 dB)",
            f"{excess_db(few, rule):+.1f} dB against the paper's OMP",
            excess_db(few, rule) < 1,
        ),
        Claim(
            "They do so with OMP tuned",
            f"{excess_db(few, tuned):+.1f} dB",
            excess_db(few, tuned) < 1,
        ),
        robust("Robust to ρ from 0.5 to 0.95 (within 3 dB)", rho),
        robust("Robust to noise that is 6 dB off (within 3 dB)", noise),
        gaps("D-HBKF makes fewer bit errors than P-HBKF", 0, two, [("D-HBKF", "P-HBKF")]),
        gaps("Bit errors are within twice the theory's, 2×2", 3, two, formulas),
        gaps("Bit errors are within twice the theory's, 4×2", 3, four, formulas),
    ]
