# SPDX-License-Identifier: GPL-3.0-or-later
"""Versions 2 and 3 of the frame format, written from docs/frame-format.md."""

import binascii
import itertools
import math
import zlib
from fractions import Fraction

import numpy as np

from .frame_format import (
    SIZES,
    below,
    field_bits,
    ofdm_samples,
    scrambler,
    space_time,
    splitmix64,
    symbols,
)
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


def spread(cells, tx, first=0):
    """[symbol, carrier, stream] to [tx, symbol, carrier]."""
    if cells.shape[2] == tx:
        return cells.transpose(2, 0, 1)
    sent = np.zeros((tx, *cells.shape[:2]), complex)
    for n, k, s in np.ndindex(cells.shape):
        sent[(s + k + n + first) % tx, n, k] = cells[n, k, s] * np.sqrt(tx / cells.shape[2])
    return sent


def training(link, symbol, slots, senders):
    """[sender, slot, carrier], of a block that starts at this `symbol` of the frame."""
    words = splitmix64(2)
    values = np.exp(2j * np.pi * np.array([2 * below(words, 4) + 1 for _ in range(4093)]) / 8)
    t, n, k = np.ogrid[:senders, :slots, : link.carriers]
    bins = np.array(link.bins)[k]
    signs = np.where((t >= slots) & (bins % 2 == 1), -1, 1)
    cover = signs * np.exp(2j * np.pi * t * (n + bins) / slots)
    return cover * values[((symbol + n) * link.carriers + k) % 4093]


def with_training(link, cells, symbol, senders, slots):
    """The data `cells` [symbol, carrier, stream] of a segment as [sender, symbol, carrier]."""
    words, interval = splitmix64(3), link.training_interval
    parts, count = [], 0
    for group in np.split(cells, range(interval, len(cells), interval)):
        turned = np.array([np.roll(row, below(words, link.carriers), axis=0) for row in group])
        parts.append(spread(turned, senders, count))
        parts.append(training(link, symbol + count + len(group), slots, senders))
        count += len(group) + slots
    return np.concatenate(parts, axis=1)


def burst(link, payload, sequence=0, fields=None, precoder=None):
    interval, precoded = link.training_interval or 0, precoder is not None
    third = bytes([interval + 128 * precoded]).strip(b"\0")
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
        or bytes([(48 if third else 32) + size])
        + (len(payload) - 1).to_bytes(2, "big")
        + sequence.to_bytes(2, "big")
        + bytes([16 * streams + RATES.index(link.code_rate)])
        + third
    )
    opening = symbols(field_bits(header, 2 * blocks * carriers * in_block), 2)
    parts = [space_time(opening.reshape(blocks, carriers, in_block), tx)]

    data = payload + zlib.crc32(payload).to_bytes(4, "big")
    coded = streams == 1 and not third
    each, slots = (in_block, block_slots) if coded else (streams, 1)
    senders = streams if precoded else tx
    shared = not precoded and 4 * link.cyclic_prefix <= link.fft_size
    if precoded:
        parts.append(training(link, blocks * block_slots, streams + 1, streams))

    def symbols_so_far():
        return sum(part.shape[1] for part in parts)

    def units_for(bits):
        return math.ceil(bits / (carriers * each * size * Fraction(link.code_rate)))

    length = max(math.ceil(min(max(2048 // carriers, 4), 16) / slots), units_for(2000))
    segments = math.ceil(units_for(8 * len(data)) / length)
    if interval:
        length = interval * max(min(256, 16384 // carriers) // interval, 1)
        segments = max(units_for(8 * len(data)) // length, 1)
    units = max(
        units_for(8 * (len(data) + 2 * (segments + len(data) // 1000))),
        (longest * block_slots - symbols_so_far()) // slots,
    )
    ends = [
        units - units * 2 * (segments - g) // (2 * segments - 1) for g in range(1, segments + 1)
    ]
    if interval:
        ends = [*range(length, segments * length, length), units]
    for first, end in itertools.pairwise([0, *ends]):
        own = data[len(data) * first // units : len(data) * end // units]
        bits = segment_bits(own, (end - first) * carriers, each, size)
        cells = symbols(bits.ravel(), size).reshape(-1, carriers, each)
        if interval:
            block = math.ceil(tx / 2) if shared else senders
            parts.append(with_training(link, cells, symbols_so_far(), senders, block))
        else:
            parts.append(space_time(cells, tx) if coded else spread(cells, senders))
    if precoded:
        weights = precoder[link.bins] * np.sqrt(tx * carriers) / np.linalg.norm(precoder[link.bins])
        parts[1:] = [np.einsum("kts,snk->tnk", weights, part) for part in parts[1:]]
    return ofdm_samples(link, np.concatenate(parts, axis=1))
