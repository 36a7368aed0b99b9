# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver saw apart from its frames, in words."""

import math

from .. import _native

_BURST_RATIO = 4
"""Between the loudest and the quietest stretch. Noise alone stays well under it."""


def describe_air(block: _native.Receiver) -> list[str]:
    """A sentence for each sign of a transmitter or of interference that the receiver has seen."""
    seen = block.survey()
    if seen["loudest"] == 0:
        return ["The samples are silent or too few."]
    quietest, loudest = (10 * math.log10(seen[key] + 1e-30) for key in ("quietest", "loudest"))
    findings = [
        f"Energy comes in bursts, at up to {loudest:.0f} dBFS over a floor of {quietest:.0f} dBFS."
        if seen["loudest"] > _BURST_RATIO * seen["quietest"]
        else f"The power is steady at {loudest:.0f} dBFS, with no sign of bursts."
    ]
    if count := seen["foreign_preambles"]:
        findings.append(
            f"The samples repeated like a preamble {count} times, but it was not this link's. "
            "Compare the link, the antenna count and the sample rate with the transmitter's."
        )
    if tones := ", ".join(f"{tone:.3f}" for tone in seen["tones"]):
        findings.append(f"Steady tones were removed at {tones} cycles per sample.")
    if band := seen["neighbour"]:
        findings.append(
            f"A neighbour was filtered out from {band[0]:.2f} to {band[1]:.2f} cycles per sample."
        )
    if seen["directional"]:
        findings.append("Steady wideband interference arrives from one direction.")
    return findings
