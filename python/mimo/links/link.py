# SPDX-License-Identifier: GPL-3.0-or-later
"""What all links have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from .. import _native
from .._arguments import integer


@dataclass(frozen=True)
class Link(ABC):
    """A frozen, validated description that both ends share."""

    tx: int
    rx: int

    def __post_init__(self) -> None:
        self._waveform()

    @abstractmethod
    def _waveform(self) -> _native.Waveform:
        """The C++ form of the description. It raises ValueError for a bad parameter."""

    def burst_length(self, payload_bytes: int) -> int:
        """The samples that a payload of this size occupies, padding included."""
        return self._waveform().burst_length(integer("payload_bytes", payload_bytes))


def waveform_of(link: Link) -> _native.Waveform:
    if not isinstance(link, Link):
        raise ValueError(f"link={link!r} must be a link, such as mimo.OfdmLink()")
    return link._waveform()
