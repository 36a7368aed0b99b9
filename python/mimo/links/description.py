# SPDX-License-Identifier: GPL-3.0-or-later
"""Links from the descriptions that recordings carry."""

from dataclasses import fields
from typing import Any

from .._native import LATEST_FORMAT_VERSION
from .blind import BlindLink
from .image import ImageLink
from .ofdm import OfdmLink
from .wifi import WifiLink

AnyLink = OfdmLink | BlindLink | ImageLink | WifiLink
WidebandLink = OfdmLink | WifiLink
"""These report a channel for each FFT bin."""
LINKS: dict[str, type[AnyLink]] = {
    kind.kind: kind for kind in (OfdmLink, BlindLink, ImageLink, WifiLink)
}


def link_from_description(description: Any) -> AnyLink:
    """The link whose `description()` this is."""
    if not isinstance(description, dict) or str(description.get("kind")) not in LINKS:
        raise ValueError(f"the link description must name its kind: one of {', '.join(LINKS)}")
    settings = dict(description)
    kind = LINKS[settings.pop("kind")]
    if "format_version" not in settings:
        raise ValueError("the link description has no format_version")
    if (version := settings.pop("format_version")) not in range(1, LATEST_FORMAT_VERSION + 1):
        raise ValueError(f"the link has format version {version}, which needs a later gr-mimo")
    if unknown := settings.keys() - {field.name for field in fields(kind)}:
        raise ValueError(f"the link has the settings {sorted(unknown)}, which need a later gr-mimo")
    link = kind(**settings)
    if link.format_version != version:
        raise ValueError(
            f"the link has format version {version}, and its settings need a later gr-mimo"
        )
    return link
