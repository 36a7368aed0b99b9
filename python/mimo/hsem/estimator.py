# SPDX-License-Identifier: GPL-3.0-or-later
"""Expectation maximisation over a header's hard and soft symbols."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import Samples, array, integer, real, text
from .model import HeaderModel

Matrix = NDArray[np.complex128]
Weights = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class HeaderEstimate:
    channel: Samples
    """[rx, tx]."""
    header: bytes
    """The most likely one."""
    noise_variance: float
    """As given or learned."""
    posteriors: list[Weights]
    """For each field, the probability of each option. Empty with the published method."""


def estimate(
    received: ArrayLike,
    model: HeaderModel,
    noise_variance: float | None = None,
    *,
    method: str = "default",
    pilots: ArrayLike | None = None,
    iterations: int = 10,
) -> HeaderEstimate:
    """Estimate a flat channel from a header that arrived as `received` [rx, time].

    Args:
        received: any pilots, then the header. Later symbols are ignored. NaN counts as zero.
        model: the headers that may have been sent.
        noise_variance: None learns it.
        method: "default" keeps one posterior for each field. "published" treats each soft symbol
            vector on its own.
        pilots: known symbols [tx, time] that precede the header.
        iterations: the most EM steps.
    """
    if not isinstance(model, HeaderModel):
        raise ValueError(f"model={model!r} must be a mimo.hsem.HeaderModel")
    if text("method", method) not in ("default", "published"):
        raise ValueError(f"method={method!r} must be 'default' or 'published'")
    lead = array(
        "pilots",
        np.zeros((model.tx, 0)) if pilots is None else pilots,
        complex,
        tx=model.tx,
        time=None,
    )
    hard = np.hstack([lead, model.hard_symbols])
    samples = array("received", received, complex, rx=None, time=None)
    if samples.shape[1] < hard.shape[1] or len(samples) == 0:
        raise ValueError(
            f"received has shape {samples.shape}, but must be [rx, time ≥ {hard.shape[1]}]"
        )
    samples = samples[:, : hard.shape[1]]
    with np.errstate(invalid="ignore"):
        samples = np.where(np.abs(samples) < 1e15, samples, 0)

    fields = _whole_fields(model) if method == "default" else _fields_by_time(model)
    fit = _Fit(
        samples, hard, [field._replace(times=field.times + lead.shape[1]) for field in fields]
    )
    if noise_variance is not None:
        fit.noise = real("noise_variance", noise_variance, 0, 1e30)
    for _ in range(integer("iterations", iterations, 1, 1000)):
        before = fit.channel
        fit.expect()
        fit.maximise(learn_noise=noise_variance is None)
        if np.linalg.norm(fit.channel - before) <= 1e-7 * np.linalg.norm(before):
            break

    channel = fit.channel.astype(np.complex64)
    if method == "default":
        posteriors = [weights[0] for weights in fit.posteriors]
        return HeaderEstimate(
            channel,
            model.header([int(each.argmax()) for each in posteriors]),
            fit.noise,
            posteriors,
        )
    decided = model.hard_symbols.copy()
    for field, weights in zip(fields, fit.posteriors, strict=True):
        likeliest = field.options[np.arange(len(weights)), weights.argmax(axis=1), :, 0]
        decided[:, field.times[:, 0]] += likeliest.T
    return HeaderEstimate(channel, model.slice(decided), fit.noise, [])


def channel_bound(symbols: ArrayLike, noise_variance: float, rx: int) -> float:
    """The Cramér-Rao bound on E‖Ĥ − H‖² when `symbols` [tx, time] are known."""
    sent = array("symbols", symbols, complex, tx=None, time=None)
    powers = np.linalg.svd(sent, compute_uv=False) ** 2
    if len(powers) < len(sent) or powers.min() <= 1e-12 * powers.max():
        return float("inf")
    return (
        integer("rx", rx, 1) * real("noise_variance", noise_variance, 0) * float(np.sum(1 / powers))
    )


class _Fields(NamedTuple):
    """Fields of the same shape that share no symbol vector, so that they are updated together."""

    times: NDArray[np.intp]
    """[field, time]."""
    options: Matrix
    """[field, option, tx, time]."""


def _whole_fields(model: HeaderModel) -> list[_Fields]:
    return [
        _Fields(field.times[None], field.options[None].astype(complex))
        for field in model.field_symbols
    ]


@functools.lru_cache(maxsize=8)
def _fields_by_time(model: HeaderModel) -> list[_Fields]:
    """One field for each soft symbol vector, whose options are its distinct values."""
    shares: dict[int, list[Samples]] = {}
    for field in model.field_symbols:
        for slot, time in enumerate(field.times):
            shares.setdefault(int(time), []).append(np.unique(field.options[:, :, slot], axis=0))
    values = {
        time: functools.reduce(lambda a, b: (a[:, None] + b).reshape(-1, model.tx), parts)
        for time, parts in shares.items()
    }
    groups = [
        [time for time in values if len(values[time]) == count]
        for count in sorted({len(each) for each in values.values()})
    ]
    return [
        _Fields(
            np.array(times)[:, None], np.array([values[time] for time in times], complex)[..., None]
        )
        for times in groups
    ]


class _Fit:
    """The state of EM. Fields that share a symbol vector see each other's means."""

    def __init__(self, received: Matrix, hard: Matrix, fields: list[_Fields]) -> None:
        self._received = received
        self._fields = fields
        self._mean = hard.copy()
        self._shares = [np.zeros_like(each.options[:, 0]) for each in fields]
        self.posteriors: list[Weights] = [np.zeros(0)] * len(fields)
        is_hard = np.ones(hard.shape[1], bool)
        for index, each in enumerate(fields):
            self._believe(index, np.full(each.options.shape[:2], 1 / each.options.shape[1]))
            is_hard[each.times] = False

        self.channel: Matrix
        self.noise: float
        if np.sum(is_hard) >= 3 * len(hard) and np.linalg.cond(hard[:, is_hard]) < 10:
            self._solve(received[:, is_hard], hard[:, is_hard], 0, learn_noise=True)
            return
        # Too few hard symbols to start from. The longest fields go first.
        for index in np.argsort([-each.times.size for each in fields]):
            if len(fields[index].times) == 1:
                self._choose_by_least_squares(index)
        self.maximise(learn_noise=True)

    def _choose_by_least_squares(self, index: int) -> None:
        """Give a field the option whose best channel leaves the least unexplained."""
        (times,), (options,) = self._fields[index]
        rest = self._mean.copy()
        rest[:, times] -= self._shares[index][0]
        own = rest[:, times]
        cross = self._received @ _adjoint(rest) + self._received[:, times] @ _adjoint(options)
        gram = (
            rest @ _adjoint(rest) - own @ _adjoint(own) + (own + options) @ _adjoint(own + options)
        )
        solved = np.linalg.solve(gram + 1e-9 * np.eye(len(rest)), _adjoint(cross))
        self._believe(
            index, np.eye(1, len(options), np.einsum("ort,otr->o", cross, solved).real.argmax())
        )

    def _believe(self, index: int, weights: Weights) -> None:
        times, options = self._fields[index]
        share = np.einsum("fo,fotn->ftn", weights, options)
        self._mean[:, times] += (share - self._shares[index]).swapaxes(0, 1)
        self._shares[index], self.posteriors[index] = share, weights

    def expect(self) -> None:
        gram = _adjoint(self.channel) @ self.channel
        for index, (times, options) in enumerate(self._fields):
            # ‖e − H x‖², less the part that is the same for every option.
            others = self._mean[:, times].swapaxes(0, 1) - self._shares[index]
            matched = (
                _adjoint(self.channel) @ self._received[:, times].swapaxes(0, 1) - gram @ others
            )
            costs = np.einsum(
                "fotn,fotn->fo", options.conj(), gram @ options - 2 * matched[:, None]
            ).real
            costs -= costs.min(axis=1, keepdims=True)
            costs /= max(self.noise, 1e-12 * costs.max(), 1e-300)
            # Exponentials that underflow are slow, and so is all arithmetic on them.
            weights = np.exp(-np.minimum(costs, 200)) * (costs < 200)
            self._believe(index, weights / weights.sum(axis=1, keepdims=True))

    def maximise(self, learn_noise: bool) -> None:
        spread = np.zeros((len(self._mean),) * 2, complex)
        for (_, options), share, weights in zip(
            self._fields, self._shares, self.posteriors, strict=True
        ):
            field, option = np.nonzero(weights > 1e-12)
            scales = np.sqrt(weights[field, option])[:, None, None]
            offsets = (options[field, option] - share[field]) * scales
            spread += np.tensordot(offsets, offsets.conj(), ([0, 2], [0, 2]))
        self._solve(self._received, self._mean, spread, learn_noise)

    def _solve(
        self, received: Matrix, mean: Matrix, spread: Matrix | float, learn_noise: bool
    ) -> None:
        """H = (Σ y E[x]ᴴ)(Σ E[x xᴴ])⁻¹."""
        tx, length = mean.shape
        gram = mean @ mean.conj().T + spread + 1e-9 * np.eye(tx)
        self.channel = np.asarray(np.linalg.solve(gram, mean @ received.conj().T), complex).conj().T
        if learn_noise:
            misfit = (
                np.sum(np.abs(received - self.channel @ mean) ** 2)
                + np.vdot(self.channel, np.dot(self.channel, spread)).real
            )
            self.noise = float(misfit) / (len(received) * max(length - tx, 1))


def _adjoint(matrices: Matrix) -> Matrix:
    return matrices.conj().swapaxes(-1, -2)
