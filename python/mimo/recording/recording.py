# SPDX-License-Identifier: GPL-3.0-or-later
"""An open recording, whatever its format."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._arguments import Samples, integer
from ..links import Link, link_from_description
from .samples import SampleFile
from .storage import Pipe

LINK_KEY = "gr_mimo:link"
FRAMES_KEY = "gr_mimo:frames"
LENGTH_KEY = "gr_mimo:samples"
RATE_KEY = "core:sample_rate"
EXTENSION = {"name": "gr_mimo", "version": "1.0.0", "optional": True}
GENERATOR = "gr-mimo"


@dataclass
class Recording:
    """Samples from one or more antennas, and what their files say about them."""

    files: list[SampleFile] = field(default_factory=list)
    """The channels of the first file come first, then those of the second, and so on."""
    metadata: dict[str, Any] = field(default_factory=dict)
    """The first SigMF description, or the same keys for another format. Raw files have none."""
    metadata_paths: list[Path] = field(default_factory=list)
    """The descriptions that can be annotated."""
    notes: list[str] = field(default_factory=list)
    """What had to be assumed, and anything else that the user should know."""
    faults: list[str] = field(default_factory=list)
    """Signs that samples are missing or damaged. Those of a pipe appear as it is read."""
    collection_paths: list[Path] = field(default_factory=list)
    """The SigMF collections that named the files."""
    stated_rate: float | None = None
    """Samples per second, according to the files or their names."""

    @property
    def channels(self) -> int:
        return sum(file.channels for file in self.files)

    @property
    def paths(self) -> list[Path]:
        """The files that hold its samples and descriptions."""
        return [*(file.path for file in self.files), *self.metadata_paths, *self.collection_paths]

    @property
    def piped(self) -> bool:
        """Whether it comes from a pipe, and so can be read only once."""
        return any(isinstance(file.source, Pipe) for file in self.files)

    @property
    def length(self) -> int:
        """The samples on each channel, or 0 if only the end of a pipe will tell."""
        return min(file.length for file in self.files)

    @property
    def sample_rate(self) -> float | None:
        """Samples per second, if that is known."""
        return self.stated_rate or self.setting(RATE_KEY)

    @property
    def frequency(self) -> float | None:
        """The centre frequency in Hz at the start, if that is known."""
        return self.files[0].captures[0].frequency

    @property
    def decimation(self) -> float:
        """The samples in the files for each sample of `pieces`, which only `tune` changes."""
        return 1.0

    @property
    def gaps(self) -> dict[int, int]:
        """How many samples the recorder dropped, by the index of the sample that follows them."""
        captures = sorted(
            (capture for file in self.files for capture in file.captures if capture.lost),
            key=lambda capture: capture.start,
        )
        return {capture.start: capture.lost for capture in captures}

    @property
    def link(self) -> Link | None:
        description = self.setting(LINK_KEY)
        return None if description is None else link_from_description(description)

    def setting(self, key: str) -> Any:
        """The value of a global SigMF key, or None."""
        return self.metadata.get("global", {}).get(key)

    def add(self, file: SampleFile, rate: float | None, metadata: dict[str, Any]) -> None:
        """Add the channels of `file`, which has `rate` samples per second."""
        if rate and self.sample_rate and rate != self.sample_rate:
            raise ValueError(
                f"{file.source} is mismatched: its sample rate is {rate:,.10g} Hz, "
                f"and that of {self.files[0].source} is {self.sample_rate:,.10g} Hz"
            )
        self.stated_rate = self.stated_rate or rate
        self.metadata = self.metadata or metadata
        self.files.append(file)

    def pieces(self, count: int = 1 << 16) -> Iterator[Samples]:
        """The samples as [channel, time], at most `count` at a time.

        While a pipe is silent, it gives an empty piece ten times a second.
        """
        integer("count", count, 1)
        streams = [file.pieces(None, count, self._report) for file in self.files]
        held: list[Samples] = [np.zeros((file.channels, 0), np.complex64) for file in self.files]
        while True:
            for index, stream in enumerate(streams):
                if not held[index].size:
                    if (piece := next(stream, None)) is None:
                        return
                    held[index] = piece
            common = min(piece.shape[1] for piece in held)
            if common or self.piped:
                yield np.vstack([piece[:, :common] for piece in held])
            held = [piece[:, common:] for piece in held]

    def _report(self, fault: str) -> None:
        if fault not in self.faults:
            self.faults.append(fault)
