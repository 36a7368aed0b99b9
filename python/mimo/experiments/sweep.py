# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep of the links: its settings, from the values of each axis, and its trial."""

import itertools
import math
import sys
from collections import Counter
from collections.abc import Mapping, Sequence, Sized
from typing import Any

import numpy as np

from .._arguments import integer
from ..links.description import LINKS
from ..links.estimator import has_doppler
from ..links.ofdm import needs_ldpc
from .contenders import ORACLE, ROLES, chosen, has_parameter, names_for, unlabelled
from .engine import Outcome, Setting
from .exchange import exchange, random_payload, send_frame, useful_bytes
from .setting import parts_of

# Releases had the names from exchange.py and setting.py in this module.
__all__ = [
    "MOST_SETTINGS",
    "ORACLE",
    "exchange",
    "link_grid",
    "link_trial",
    "parts_of",
    "random_payload",
    "send_frame",
    "told",
    "useful_bytes",
]

MOST_SETTINGS = 10_000
_MOST_SAMPLES = 1 << 24
"""Of a trial with several frames, which a worker holds all at once."""


def link_grid(axes: Mapping[str, Sequence[Any] | Mapping[str, Any]]) -> list[Setting]:
    """Every combination of the values of `axes`, checked, as settings for `link_trial`.

    The names are "link" (its kind), "payload_bytes", "frames_per_trial", "estimator", "detector",
    and the parameters of the link and of `Channel`. One that both have means the channel's, unless
    it is written "link.name". An OFDM link gets the LDPC code if some of its values need that.
    A link that lacks another's optional parameter runs where the value of that is None.

    An estimator or a detector is whatever `mimo.receive` takes, and an estimator may also be the
    oracle "true". "lmmse" is told the channel's Doppler shift. The keys of a mapping are labels.
    "estimator.name" and "detector.name" are parameters of their own, and those that lack one run
    once without it.

    A combination that is not valid is skipped, with a note on standard error. If none is left, or
    a word means nothing by itself, it raises ValueError.
    """
    for name, values in axes.items():
        if isinstance(values, str) or not isinstance(values, Sized):
            raise ValueError(f"{name} must be a list of values: put a single one in a list")
    if not 1 <= (count := math.prod(map(len, axes.values()))) <= MOST_SETTINGS:
        raise ValueError(f"the grid has {count:,} points, but must have 1 to {MOST_SETTINGS:,}")
    listed = {
        name: names_for(name, values)
        if name in ROLES
        else [each.item() if isinstance(each, np.generic) else each for each in values]
        for name, values in axes.items()
    }
    settings = _combinations(listed)
    kept: list[Setting] = []
    reasons: Counter[str] = Counter()
    for setting in settings:
        try:
            _check(setting)
            kept.append(setting)
        except ValueError as error:
            reasons[str(error)] += 1
    if not kept:
        raise ValueError(next(iter(reasons)))
    for name, values in listed.items():
        for word in values if name not in ROLES else []:
            if isinstance(word, str) and not any(each.get(name) == word for each in kept):
                _check_word(name, word)
    for reason, skipped in reasons.items():
        print(f"skipped {skipped:,} of {len(settings):,} points: {reason}", file=sys.stderr)
    return kept


def link_trial(setting: Setting, rng: np.random.Generator) -> Outcome:
    """One frame, or "frames_per_trial" of them in a row, on a channel of their own.

    Goodput is in payload bits per sample of air time. The bit error rates, before and after
    decoding, count the frames whose payload was read. The channel error is that of
    `Frame.channel`, relative to the channel's power.
    """
    link, channel, size = parts_of(setting, int(rng.integers(2**62)))
    estimator, detector = (chosen(role, setting) for role in ("estimator", "detector"))
    count = setting.get("frames_per_trial", 1)
    return send_frame(link, channel, size, rng, estimator, detector, count)


def _combinations(axes: Mapping[str, Sequence[Any]]) -> list[Setting]:
    lacking = {name: _lacking(name, axes) for name in axes if name.rpartition(".")[0] in ROLES}
    values_given = ({name.removeprefix("link."): value} for name in axes for value in axes[name])
    ldpc = not {"code", "link.code"} & axes.keys() and any(map(needs_ldpc, values_given))
    settings: dict[str, Setting] = {}
    for values in itertools.product(*axes.values()):
        setting = dict(zip(axes, values, strict=True))
        for name, without in lacking.items():
            if setting[name.partition(".")[0]] in without:
                del setting[name]
        if ldpc and setting.get("link", "ofdm") == "ofdm":
            setting["code"] = "ldpc"
        settings[repr(setting) if lacking else str(len(settings))] = setting
    return list(settings.values())


def _lacking(name: str, axes: Mapping[str, Sequence[Any]]) -> set[str]:
    """The estimators or detectors that do not have the parameter `name`."""
    role, _, parameter = name.partition(".")
    everyone = set(axes.get(role, ["default"]))
    without = {each for each in everyone if not has_parameter(role, each, parameter)}
    if without == everyone:
        raise ValueError(f"{name} is no parameter of any {role} of the sweep")
    return without


def _check(setting: Setting) -> None:
    link, _, size = parts_of(setting, 0)
    length = link._samples_for(random_payload(link, size, np.random.default_rng(0)))
    for role in {name.partition(".")[0] for name in setting if "." in name} & ROLES.keys():
        chosen(role, setting)
    most = max(_MOST_SAMPLES // length, 1)
    integer("frames_per_trial", setting.get("frames_per_trial", 1), 1, most)


def _check_word(name: str, word: str) -> None:
    """Raises ValueError unless some link knows it, so that a misprint is not merely skipped."""
    errors = []
    for link in [{"code": "ldpc"}, *({"link": kind} for kind in LINKS)]:
        try:
            _check(link | {name: word})
            return
        except ValueError as error:
            errors.append(error)
    raise errors[0]


def told(setting: Setting) -> str:
    """What a setting's estimator knows of the channel that a receiver could not, in words."""
    estimator = unlabelled("estimator", setting)
    if estimator == ORACLE:
        return "the true channel"
    if estimator != "lmmse":
        return ""
    if "estimator.doppler" in setting:
        return "that the Doppler shift is estimator.doppler"
    link, channel, _ = parts_of(setting, 0)
    if getattr(link, "doppler", None) is not None:
        return "that the Doppler shift is link.doppler"
    given = "doppler" in setting or "channel.doppler" in setting
    return "the Doppler shift" * (given and has_doppler(channel))
