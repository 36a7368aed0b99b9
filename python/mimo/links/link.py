# SPDX-License-Identifier: GPL-3.0-or-later
"""What all links have in common."""

import functools
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from .. import _native
from .._arguments import Samples, integer


@dataclass(frozen=True)
class Link(ABC):
    """A frozen, validated description that both ends share."""

    kind: ClassVar[str]
    usual_profile: ClassVar[str] = "flat"
    """The channel that commands and Companion give it, unless another is named."""
    usual_rate: ClassVar[float | None] = None
    """The sample rate that a standard gives it, which the commands then assume."""

    tx: int
    rx: int
    if TYPE_CHECKING:  # every link has these fields, at a place of its own

        @property
        def amplitude(self) -> float: ...
        @property
        def pad_before(self) -> int: ...

    def __post_init__(self) -> None:
        self._waveform()

    def __str__(self) -> str:
        return f"{self.tx}×{self.rx} {type(self).__name__}"

    @abstractmethod
    def _waveform(self) -> _native.Waveform:
        """The C++ form of the description. It raises ValueError for a bad parameter."""

    @property
    def format_version(self) -> int:
        """Of the frames that it sends."""
        return 1

    def burst_length(self, payload_bytes: int) -> int:
        """The samples that a payload of this size occupies, padding included."""
        return self._waveform().burst_length(integer("payload_bytes", payload_bytes))

    def summary(self) -> str:
        """The antennas, the kind and the mode, in a few words."""
        return f"{self.tx}×{self.rx} {self.kind}, {getattr(self, 'constellation', '')}"

    def as_received(self, response: Samples) -> Samples:
        """The channel that its frames report, for a `response` [FFT bin, rx, tx] of the air."""
        return response

    def description(self) -> dict[str, Any]:
        """The link as JSON can hold it. `mimo.links.link_from_description` reads it back."""
        settings = {
            name: value.item() if isinstance(value, np.generic) else value
            for name, value in asdict(self).items()
            if name not in self.later_settings(self.format_version)
        }
        return {"kind": self.kind, "format_version": self.format_version, **settings}

    @classmethod
    def later_settings(cls, version: int) -> set[str]:
        """The fields that came after this format version. Its descriptions leave them out."""
        return {each.name for each in fields(cls) if each.metadata.get("format", 1) > version}

    def _samples_for(self, payload: bytes) -> int:
        """`burst_length` for this very payload. Raises ValueError with the reason to refuse it."""
        if not 1 <= len(payload) <= _native.MAX_PAYLOAD_BYTES:
            raise ValueError(
                f"it has {len(payload)} bytes, and a payload has 1 to {_native.MAX_PAYLOAD_BYTES}"
            )
        return _length_of(self, len(payload))


@functools.lru_cache(maxsize=64)
def _length_of(link: Link, payload_bytes: int) -> int:
    return link.burst_length(payload_bytes)


def waveform_of(link: Link) -> _native.Waveform:
    if not isinstance(link, Link):
        raise ValueError(f"link={link!r} must be a link, such as mimo.OfdmLink()")
    return link._waveform()
