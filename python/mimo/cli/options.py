# SPDX-License-Identifier: GPL-3.0-or-later
"""Options for what the commands read and write: recordings, logs and results."""

import argparse
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from .._arguments import real
from ..recording import Recording, open_recording
from ..recording.datatypes import RAW_FORMATS, datatype_named
from .quantities import hertz


def number_list(kind: Callable[[str], float]) -> Callable[[str], list[float]]:
    """An option's type for numbers that are separated by commas."""

    def parse(words: str) -> list[float]:
        try:
            return [kind(word) for word in words.split(",")]
        except ValueError:
            raise argparse.ArgumentTypeError(
                f"{words.strip()!r} must be one {kind.__name__}, or several with commas between"
            ) from None

    return parse


def note_ignored(options: argparse.Namespace, reason: str, **defaults: object) -> None:
    """Say which of the options named by `defaults` were given to no effect."""
    for name, default in defaults.items():
        if getattr(options, name, default) != default:
            flag = name.replace("_", "-")
            print(f"gr_mimo {options.command}: --{flag} is ignored {reason}", file=sys.stderr)


def add_recording_options(parser: argparse.ArgumentParser, or_radio: bool = False) -> None:
    """With `or_radio` the recording may be left out, and --channels serves the radio too."""
    parser.add_argument(
        "recordings",
        type=Path,
        nargs="*" if or_radio else "+",
        metavar="RECORDING",
        help="a SigMF, WAV, .npy, .npz, .mat or raw file, or one for each antenna; "
        "- reads standard input",
    )
    add = parser.add_argument_group("recording").add_argument
    add(
        "--format",
        type=_raw_format,
        help=f"the sample format of a raw file: {', '.join(RAW_FORMATS)} "
        "(default: from its suffix, or else its content)",
    )
    add(
        "--channels",
        type=number_list(int),
        metavar="N",
        help="how many channels are interleaved in each raw file"
        + "; with a radio, its channel for each antenna, such as 0,1" * or_radio,
    )
    add("--variable", metavar="NAME", help="the array to read from a .mat or .npz file")
    add(
        "--recording-rate",
        type=hertz,
        metavar="HZ",
        help="the recording's sample rate, if the file omits it or has it wrong",
    )
    add(
        "--recording-frequency",
        type=hertz,
        metavar="HZ",
        help="the recording's centre frequency, if the file omits it or has it wrong",
    )


def _raw_format(word: str) -> str:
    if datatype := datatype_named(word):
        return datatype
    raise argparse.ArgumentTypeError(f"{word!r} must be one of {', '.join(RAW_FORMATS)}")


def read_recording(options: argparse.Namespace) -> Recording:
    """The recording that the options name. A raw file has one channel unless they say otherwise."""
    number, *others = options.channels or [1]
    if others:
        raise ValueError("--channels counts the channels of a raw file, so it must be one number")
    recording = open_recording(options.recordings, options.format, number, options.variable)
    if recording.metadata:
        note_ignored(options, "for a file that describes itself", format=None, channels=None)
    if options.recording_rate is not None:
        recording.stated_rate = real("recording_rate", options.recording_rate, 1, 1e12)
    if options.recording_frequency is not None:
        centre = real("recording_frequency", options.recording_frequency, 0, 1e12)
        recording.files = [
            replace(file, captures=tuple(each._replace(frequency=centre) for each in file.captures))
            for file in recording.files
        ]
    for note in recording.notes:
        print(f"gr_mimo {options.command}: {note}", file=sys.stderr)
    return recording


def add_log_options(add: Callable[..., object]) -> None:
    """`add` is the `add_argument` of a parser or of one of its groups."""
    add("--csi", type=Path, metavar="LOG", help="log each frame's channel, as .npz or .mat")
    add("--grids", type=Path, metavar="FILE", help="save good frames' grids and decoded symbols")


def add_experiment_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="the folder for the results, and for the journal from which a run resumes",
    )
    add(
        "--seed",
        type=int,
        default=1,
        metavar="N",
        help="the seed of the random trials (default: %(default)s)",
    )
    add(
        "--workers",
        type=int,
        metavar="N",
        help="how many local processes run trials (default: one for each core)",
    )
    add("--scheduler", metavar="ADDRESS", help="run the trials on the Dask cluster at this address")
