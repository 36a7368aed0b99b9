# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that describe a link and its receiver. The links' dataclasses declare them."""

import argparse
import inspect
import re
import sys
import typing
from dataclasses import asdict, dataclass, fields
from typing import Any

from ..experiments.workers import usable_cores
from ..links import ImageLink, Link, OfdmLink
from ..links.description import LINKS, AnyLink
from ..links.detector import DETECTORS
from ..links.estimator import ESTIMATORS
from ..links.ofdm import PAPER_DOPPLER, needs_ldpc
from .options import note_ignored
from .quantities import count

_CONTESTED = ("doppler", "block_length", "packet_bytes")
"""The channel or the payload has options of these names too."""
_METAVARS = {int: "N", float: "X", str: "NAME"}
_MOST_USUAL_THREADS = 8
"""One thread finds all bursts, which bounds what more can gain. Where it does is not measured."""


@dataclass
class _Parameter:
    """A field of one or more links."""

    type: type
    meanings: dict[str, str]
    """The help text for each kind of link that has the field."""

    def help(self) -> str:
        kinds: dict[str, list[str]] = {}
        for kind, meaning in self.meanings.items():
            kinds.setdefault(meaning, []).append(kind)
        return " ".join(
            meaning if len(own) == len(LINKS) else f"[{', '.join(own)}] {meaning}"
            for meaning, own in kinds.items()
        ).replace("%", "%%")


def _parameters() -> dict[str, _Parameter]:
    found: dict[str, _Parameter] = {}
    for kind in LINKS.values():
        arguments = (inspect.getdoc(kind) or "").partition("Args:")[2]
        meanings = dict(re.findall(r"^ {4}(\w+): (.*(?:\n {8}.*)*)", arguments, re.MULTILINE))
        for field in fields(kind):
            own = (typing.get_args(field.type) or [field.type])[0]
            meaning = " ".join(meanings.get(field.name, "").split())
            default = "" if field.default is None else f" (default: {field.default})"
            parameter = found.setdefault(field.name, _Parameter(own, {}))  # type: ignore[arg-type]
            parameter.meanings[kind.kind] = meaning.removesuffix("." * bool(default)) + default
    return found


def add_link_options(parser: argparse.ArgumentParser) -> None:
    """Add an option for each field of the links.

    An option that is added later may take over one of the names, such as --doppler. The link's is
    then still there as --link-doppler.
    """
    parser.conflict_handler = "resolve"
    add = parser.add_argument_group("link").add_argument
    add(
        "--link",
        type=str.lower,
        choices=LINKS,
        help="the kind of link (default: that of the recording, or ofdm)",
    )
    add(
        "--preset",
        type=str.lower,
        choices=["paper"],
        help="[ofdm, image] start from the paper's setting",
    )
    for name, parameter in _parameters().items():
        flags = [f"--{name.replace('_', '-')}"]
        if name in _CONTESTED:
            flags.append(f"--link-{flags[0][2:]}")
        kind: dict[str, Any] = (
            {"action": argparse.BooleanOptionalAction}
            if parameter.type is bool
            else {
                "type": {str: plain_name, int: count}.get(parameter.type, parameter.type),
                "metavar": _METAVARS[parameter.type],
            }
        )
        add(*flags, dest=f"link_{name}", help=parameter.help(), **kind)


def plain_name(word: str) -> str:
    """The name of a link's setting as the links spell it, so that 16-QAM and QAM16 are 16qam."""
    return re.sub(r"^qam(\d+)$", r"\1qam", re.sub("[-_ ]", "", word.lower()))


def function_name(word: str) -> str:
    """A built-in estimator or detector may be named in any letter case, unlike a user's."""
    return word if ":" in word else word.lower()


def usual_threads() -> int:
    return min(usable_cores(), _MOST_USUAL_THREADS)


def add_threads_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--threads",
        type=int,
        default=usual_threads(),
        metavar="N",
        help="how many frames are decoded in parallel "
        f"(default: the cores, up to {_MOST_USUAL_THREADS})",
    )


def add_receiver_options(parser: argparse.ArgumentParser) -> None:
    for role, own in (("estimator", ESTIMATORS), ("detector", DETECTORS)):
        parser.add_argument(
            f"--{role}",
            type=function_name,
            default="default",
            metavar="NAME",
            help=f"{', '.join(own)}, or your own as FILE.py:NAME",
        )


def make_link(options: argparse.Namespace, recorded: Link | None = None, **extra: Any) -> AnyLink:
    """The link that the options describe, starting from a `recorded` one or `extra` defaults."""
    if recorded and options.link not in (None, recorded.kind):
        raise ValueError(f"--link {options.link} is mismatched: the recording holds a {recorded}")
    kind = LINKS[recorded.kind if recorded else options.link or "ofdm"]
    given: dict[str, Any] = {
        name.removeprefix("link_"): value
        for name, value in vars(options).items()
        if name.startswith("link_") and value is not None
    }
    for name in given.keys() - {field.name for field in fields(kind)}:
        raise ValueError(f"--{name.replace('_', '-')} does not apply to --link {kind.kind}")
    if kind is ImageLink and getattr(options, "packet_bytes", None) is not None:
        given.setdefault("packet_bytes", options.packet_bytes)
    if recorded:
        note_ignored(options, "for a recording that carries its link", preset=None)
    flags = [f"--{name.replace('_', '-')} {value}" for name, value in given.items()]
    given = (asdict(recorded) if recorded else {}) | extra | given
    if kind is OfdmLink and needs_ldpc(given):
        given.setdefault("code", "ldpc")
    if kind is OfdmLink and given.get("method") == "published" and given.get("doppler") is None:
        given["doppler"] = _assumed_doppler(options)
    make = kind if recorded or not options.preset else getattr(kind, "paper", None)
    if make is None:
        raise ValueError(f"--preset does not apply to --link {kind.kind}: use --method published")
    try:
        return make(**given)
    except ValueError as error:
        # The error may name a setting that the user did not give, such as the carriers.
        if flags and (recorded or options.preset):
            source = "The recording" if recorded else "The preset"
            raise ValueError(
                f"{error}. {source} gives the link's other settings, and those must suit "
                f"{' '.join(flags)}. Leave that out, or give them too"
            ) from None
        raise


def _assumed_doppler(options: argparse.Namespace) -> float:
    """The paper's tracker must be told the Doppler shift."""
    emulated = getattr(options, "doppler", None)
    source = "the paper's" if emulated is None else "the emulator's true"
    doppler = PAPER_DOPPLER if emulated is None else emulated
    print(
        f"gr_mimo {options.command}: --method published is told {source} Doppler shift, "
        f"{doppler:g} cycles per sample. Give --link-doppler for another",
        file=sys.stderr,
    )
    return doppler
