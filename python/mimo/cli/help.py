# SPDX-License-Identifier: GPL-3.0-or-later
"""A command's --help, which fits a screen, and its --help-all."""

import argparse
import copy
from typing import Any, NamedTuple

_LINK = "--link --tx --rx --streams --constellation --code-rate"
_RADIO = "--device --driver --frequency --rate --gain"
_VIRTUAL = "--device type=soapy,driver=mimo --frequency 2.45e9"


class _Summary(NamedTuple):
    examples: tuple[str, ...]
    """Without the command's name."""
    common: str | None = None
    """The options that --help lists. None is all of them."""


_SUMMARIES = {
    "loopback": _Summary(
        ("photo.jpg copy.jpg --streams 2 --constellation 16qam --snr 18",),
        f"{_LINK} --snr --channel --doppler --estimator --detector --plot",
    ),
    "tx": _Summary(
        ("photo.jpg sent --streams 2", f"photo.jpg {_VIRTUAL}"), f"{_LINK} {_RADIO} --repeat"
    ),
    "channel": _Summary(
        ("sent heard --snr 15 --channel pedestrian-b",),
        "--rx --snr --channel --doppler --cfo --seed --format --channels",
    ),
    "rx": _Summary(
        ("heard copy.jpg", "--link wifi --channel 36 --device type=b200 air.pcap"),
        f"--link --tx --rx {_RADIO} --channel --duration --estimator --detector --csi --grids "
        "--show --json",
    ),
    "measure": _Summary(
        ("--send sent --streams 2", "heard --estimator default,ls --csi room.npz"),
        f"--send --modes --link --tx --rx --streams --constellation {_RADIO} --estimator "
        "--detector --csv --csi --grids",
    ),
    "tunnel": _Summary(
        (
            "--address 10.77.0.1/24 --device serial=A \\\n"
            "      --tx-frequency 2.41e9 --rx-frequency 2.45e9",
        ),
        "--address --tx-frequency --rx-frequency --device --driver --rate --gain --tx --rx "
        "--interface --json",
    ),
    "plot": _Summary(("room.npz room.pdf",)),
    "companion": _Summary(("examples/ofdm_live.grc",)),
    "soapy-path": _Summary(("",)),
    "demo": _Summary(("--out demo-output",)),
    "reproduce": _Summary(("hbkf --quick --out figures",)),
    "sweep": _Summary(("streams=2 detector=zf,mmse,ml snr_db=0:12:2 --out results",)),
}
_SHORTER = {
    "link_tx": "transmit antennas (default: 2, or 4 on a single carrier)",
    "link_rx": "receive antennas (default: likewise)",
    "link_streams": "how many are sent at once; several choose the LDPC code",
    "link_constellation": "bpsk, qpsk, 16qam, 64qam or 256qam",
    "link_code_rate": "1/2, 2/3, 3/4 or 5/6",
}
"""The links' own words on these take up to ten lines each."""


class _Help(argparse.Action):
    """Its `const` is the command's summary. Without a list of common options it shows all."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        name, (examples, common) = parser.prog, self.const
        print(parser.format_help() if common is None else _brief(parser, common.split()), end="")
        print(f"\nexample{'s' * (len(examples) > 1)}:")
        print(*(f"  {name} {example}" for example in examples), sep="\n")
        parser.exit()


def _brief(parser: argparse.ArgumentParser, common: list[str]) -> str:
    by_flag = {flag: action for action in parser._actions for flag in action.option_strings}
    options = [copy.copy(by_flag[flag]) for flag in [*common, "--help-all"]]
    for action in options:
        action.option_strings = action.option_strings[:1]
        action.help = _SHORTER.get(action.dest, action.help)
    text = argparse.HelpFormatter(parser.prog)
    text.add_usage(parser.usage, [], [])
    text.add_text(parser.description)
    for title, actions in (("arguments", _positionals(parser)), ("common options", options)):
        text.start_section(title)
        text.add_arguments(actions)
        text.end_section()
    return text.format_help()


def _positionals(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    return [action for action in parser._actions if not action.option_strings]


def add_help(name: str, parser: argparse.ArgumentParser) -> None:
    """Replace the help of a command that has all its options."""
    summary = _SUMMARIES[name]
    if summary.common:
        usage = argparse.HelpFormatter(f"{parser.prog} [options]", width=200)
        required = [each for each in parser._actions if each.option_strings and each.required]
        usage.add_usage(None, [*required, *_positionals(parser)], [], "")
        parser.usage = usage.format_help().strip()
    for group in parser._action_groups:
        group.conflict_handler = "resolve"
    for flags, shown, words in (
        (["-h", "--help"], summary, "show the common options and an example"),
        (["--help-all"], summary._replace(common=None), "show every option"),
    ):
        parser.add_argument(
            *flags, action=_Help, nargs=0, const=shown, default=argparse.SUPPRESS, help=words
        )
