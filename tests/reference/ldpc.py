# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC code of 3GPP TS 38.212, with the encoder of the package py3gpp."""

import numpy as np
from py3gpp.nrLDPCEncode import _encode_thangaraj, _load_basegraph, getZarray

LIFTINGS = sorted(a << j for a in (2, 3, 5, 7, 9, 11, 13, 15) for j in range(8) if a << j <= 384)


def parity_checks(coded_bits):
    """The [one, (row, column)] of the matrix that 8,448 input bits and so many coded bits use."""
    rows = -(-(coded_bits - 8448) // 384) + 2
    shifts = _load_basegraph(1, 1)[:rows].astype(int)
    steps = np.arange(384)
    return np.vstack(
        [
            np.c_[384 * row + steps, 384 * column + (steps + shifts[row, column]) % 384]
            for row, column in np.argwhere(shifts >= 0)
        ]
    )


def ldpc_encode(bits, coded_bits):
    """Sections 5.2.2, 5.3.2, 5.4.2.1 and 7.2.2, for one code block at redundancy version 0."""
    count, rate = len(bits), len(bits) / coded_bits
    graph = 2 if count <= 308 or (count <= 3840 and rate <= 0.67) else 1
    columns = 22 if graph == 1 else 6 + 2 * (count > 192) + (count > 560) + (count > 640)
    lifting = next(size for size in LIFTINGS if columns * size >= count)
    block = np.pad(bits, (0, (22 if graph == 1 else 10) * lifting - count)).astype(np.int8)
    # nrLDPCEncode itself takes the shifts of another lifting size for blocks of under 640 bits.
    family = next(index for index, sizes in enumerate(getZarray()) if lifting in sizes)
    coded = _encode_thangaraj(_load_basegraph(family, graph), lifting, block)
    sent = np.r_[2 * lifting : count, len(block) : len(coded)]
    return np.resize(coded[sent], coded_bits).astype(int)
