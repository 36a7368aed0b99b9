# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 2 of the frame format, written from docs/frame-format.md."""

import binascii
import itertools
import math
import zlib
from fractions import Fraction

import numpy as np

from .frame_format import SIZES, field_bits, ofdm_samples, scrambler, space_time, symbols
from .ldpc import ldpc_encode

RATES = ["1/2", "2/3", "3/4", "5/6"]


def with_crc16(data):
    return data + binascii.crc_hqx(data, 0xFFFF).to_bytes(2, "big")


def segment_bits(data, places, each, size):
    """[place, symbol, bit]."""
    axes = min(size, 2)
    bits = np.zeros((places, each * axes, size // axes), int)
    count = math.ceil(len(data) / 1054)
    whitening = iter(scrambler(bits.size))
    for word in range(count):
        own = data[len(data) * word // count : len(data) * (word + 1) // count]
        mine = range(word, places, count)
        sent = np.unpackbits(np.frombuffer(with_crc16(own), np.uint8))
        coded = iter(ldpc_encode(sent, len(mine) * each * size))
        step = next(s for s in itertools.count(5 * len(mine) // 13) if math.gcd(s, len(mine)) == 1)
        for level, i, axis in np.ndindex(size // axes, len(mine), each * axes):
            bits[mine[i * step % len(mine)], axis, level] = next(coded) ^ next(whitening)
    return bits


def spread(cells, tx):
    """[symbol, carrier, stream] to [tx, symbol, carrier]."""
    if cells.shape[2] == tx:
        return cells.transpose(2, 0, 1)
    sent = np.zeros((tx, *cells.shape[:2]), complex)
    for n, k, s in np.ndindex(cells.shape):
        sent[(s + k + n) % tx, n, k] = cells[n, k, s] * np.sqrt(tx / cells.shape[2])
    return sent


def burst(link, payload, sequence=0, fields=None):
    size, carriers, streams, tx = (
        SIZES.get(link.constellation, 8),
        link.carriers,
        link.streams,
        link.tx,
    )
    in_block, block_slots = min(tx, 3), {3: 4}.get(tx, tx)
    longest = 1 + math.ceil(200 / (carriers * in_block))
    blocks = longest if streams == 1 else math.ceil(150 / (carriers * in_block))
    header = with_crc16(
        fields
        or bytes([32 + size])
        + (len(payload) - 1).to_bytes(2, "big")
        + sequence.to_bytes(2, "big")
        + bytes([16 * streams + RATES.index(link.code_rate)])
    )
    opening = symbols(field_bits(header, 2 * blocks * carriers * in_block), 2)
    parts = [space_time(opening.reshape(blocks, carriers, in_block), tx)]

    data = payload + zlib.crc32(payload).to_bytes(4, "big")
    each, slots = (in_block, block_slots) if streams == 1 else (streams, 1)

    def units_for(bits):
        return math.ceil(bits / (carriers * each * size * Fraction(link.code_rate)))

    length = max(math.ceil(min(max(2048 // carriers, 4), 16) / slots), units_for(2000))
    segments = math.ceil(units_for(8 * len(data)) / length)
    units = max(
        units_for(8 * (len(data) + 2 * (segments + len(data) // 1000))),
        (longest - blocks) * block_slots // slots,
    )
    ends = [
        units - units * 2 * (segments - g) // (2 * segments - 1) for g in range(1, segments + 1)
    ]
    for first, end in itertools.pairwise([0, *ends]):
        own = data[len(data) * first // units : len(data) * end // units]
        bits = segment_bits(own, (end - first) * carriers, each, size)
        cells = symbols(bits.ravel(), size).reshape(-1, carriers, each)
        parts.append(space_time(cells, tx) if streams == 1 else spread(cells, tx))
    return ofdm_samples(link, np.concatenate(parts, axis=1))
