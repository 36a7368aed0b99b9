# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 1 of the frame format, written from docs/frame-format.md."""

import binascii
import itertools
import re
import struct
import zlib

import numpy as np

from .hbkf import CODES

LEVELS = {
    1: [-1, 1],
    2: [-3, -1, 3, 1],
    3: [-7, -5, -1, -3, 7, 5, 1, 3],
    4: [-15, -13, -9, -11, -1, -3, -7, -5, 15, 13, 9, 11, 1, 3, 7, 5],
}


def splitmix64(state):
    while True:
        state = (state + 0x9E3779B97F4A7C15) % 2**64
        word = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
        yield word ^ word >> 31


def below(words, count):
    return (next(words) >> 32) * count >> 32


def convolve(bits, generators=(0o133, 0o171)):
    outputs = [np.convolve(bits, [int(tap) for tap in f"{each:b}"]) % 2 for each in generators]
    return np.stack(outputs, axis=1).ravel()


def interleaver(size):
    order, words = list(range(size)), splitmix64(size)
    for count in range(size, 1, -1):
        other = below(words, count)
        order[count - 1], order[other] = order[other], order[count - 1]
    return order


def scrambler(count):
    bits = [int(bit) for bit in "100101010000000"]
    for _ in range(count):
        bits.append(bits[-15] ^ bits[-14])
    return np.array(bits[15:])


def field_bits(data, capacity):
    coded = convolve(np.unpackbits(np.frombuffer(data, np.uint8)).astype(int))
    return np.resize(coded[interleaver(len(coded))], capacity) ^ scrambler(capacity)


def symbols(bits, size):
    if size == 1:
        return 2.0 * bits - 1
    labels = bits.reshape(-1, 2, size // 2) @ (1 << np.arange(size // 2)[::-1])
    return np.array(LEVELS[size // 2])[labels] @ [1, 1j] / np.sqrt(2 * (2**size - 1) / 3)


def preamble(antenna, period, highest):
    words, spectrum = splitmix64(1000 + antenna), np.zeros(period, complex)
    for k in range(-highest, highest + 1):
        spectrum[k] = np.exp(2j * np.pi * below(words, 8) / 8) * (k != 0)
    return np.kron([1, 1, 1, -1, 1], np.fft.ifft(spectrum)) * period / np.sqrt(2 * highest)


def header_field(size, payload, sequence, version=1):
    fields = (
        bytes([16 * version + size])
        + (len(payload) - 1).to_bytes(2, "big")
        + sequence.to_bytes(2, "big")
    )
    return fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")


def ofdm_burst(link, payload, sequence=0, version=1):
    size = SIZES[link.constellation]
    count, each = link.carriers, min(link.tx, 3)
    words = splitmix64(1)
    training = np.array(
        [np.exp(2j * np.pi * (2 * below(words, 4) + 1) / 8) for _ in range(count * each)]
    ).reshape(count, each)

    header_words = -(-200 // (count * each))
    header = field_bits(
        header_field(size, payload, sequence, version), 2 * header_words * count * each
    )
    data_carriers = []
    for index in itertools.count(1):
        data_carriers.append(
            (np.arange(count) % link.pilot_spacing != 0) | (index % link.pilot_interval != 0)
        )
        if (capacity := np.sum(data_carriers) * each * size) >= 16 * (len(payload) + 4) + 12:
            break
    body = np.tile(training, (len(data_carriers), 1, 1))
    coded = field_bits(payload + zlib.crc32(payload).to_bytes(4, "big"), capacity)
    body[np.array(data_carriers)] = symbols(coded, size).reshape(-1, each)

    grid = np.concatenate([training[None], symbols(header, 2).reshape(-1, count, each), body])
    return ofdm_samples(link, space_time(grid, link.tx))


def space_time(grid, tx):
    """[block, carrier, symbol] to [tx, OFDM symbol, carrier]."""
    coded = np.array([[CODES[4 if tx == 3 else tx](*cell) for cell in block] for block in grid])
    return coded[:, :, :tx].transpose(2, 0, 3, 1).reshape(tx, -1, grid.shape[1])


def ofdm_samples(link, cells):
    """The burst of the cells [tx, OFDM symbol, carrier]."""
    n, prefix, count = link.fft_size, link.cyclic_prefix, link.carriers
    bins = [k for k in range(-count // 2, count // 2 + 1) if k or not link.null_dc][:count]
    spectra = np.zeros((*cells.shape[:2], n), complex)
    spectra[..., bins] = cells
    time = np.fft.ifft(spectra) * n / np.sqrt(count)
    time = np.concatenate([time[..., -prefix:], time], axis=-1).reshape(link.tx, -1)

    least = max(64, 32 * link.tx, n // 2, min(2 * link.tx * prefix, max(n, 256)))
    period = 1 << (least - 1).bit_length()
    highest = min(period * count // (2 * n), period // 2 - 1)
    burst = link.amplitude * np.hstack(
        [[preamble(t, period, highest) for t in range(link.tx)], time]
    )
    burst /= np.maximum(np.abs(burst) / 0.79, 1)
    return np.pad(burst, ((0, 0), (link.pad_before, link.pad_after)))


SIZES = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6}


def time_by_time(bits, size, tx):
    return symbols(bits, size).reshape(-1, tx).T


def blind_codeword(bits, tx, size, block_length, blocks, marker):
    """[block, tx, time]."""
    length = block_length - tx * marker
    count = blocks * length * tx * size
    padded = np.pad(bits, (0, count // 2 - 36 - len(bits)))
    check = np.unpackbits(
        np.frombuffer(zlib.crc32(np.packbits(padded).tobytes()).to_bytes(4, "big"), np.uint8)
    )
    coded = convolve(np.concatenate([padded, check]).astype(int), (0o33, 0o23))
    order = interleaver(count)
    if not marker:
        axes, streams, steps = min(size, 2), blocks * tx, count // 2 - 4
        checks = streams * min(length * axes // 14, steps // (8 * streams))
        slots = interleaver(length * axes)
        for number, (tap, offset) in itertools.product(
            range(checks), enumerate([0, 1, 2, 3, 7, 8, 9])
        ):
            turn, stream = divmod(number, streams)
            time, axis = divmod(slots[(7 * turn + tap + 17 * stream) % len(slots)], axes)
            target = (
                (stream // tx * length + time) * tx + stream % tx
            ) * size + axis * size // axes
            source = order.index(2 * (number * steps // checks) + offset)
            order[source], order[target] = order[target], order[source]
    data = (
        symbols(np.pad(coded, (0, count % 2))[order] ^ scrambler(count), size)
        .reshape(blocks, length, tx)
        .swapaxes(1, 2)
    )
    markers = np.exp(2j * np.pi * np.outer(range(tx), range(tx * marker)) / tx)
    return np.concatenate([np.tile(markers, (blocks, 1, 1)), data], axis=2)


def carrier_burst(link, sent):
    """The burst of the symbols [tx, time]."""
    step, rolloff = link.samples_per_symbol, link.rolloff
    period = 1 << (step * (16 if 1 < link.tx <= 4 else 32) - 1).bit_length()
    t = np.arange(-8 * step, 8 * step + 1) / step + 1e-9
    pulse = np.sin(np.pi * t * (1 - rolloff)) + 4 * rolloff * t * np.cos(np.pi * t * (1 + rolloff))
    pulse /= np.pi * t * (1 - (4 * rolloff * t) ** 2)
    spaced = np.kron(sent, np.eye(1, step))[:, : 1 - step]
    burst = np.pad(
        [np.convolve(row, pulse) for row in spaced], ((0, 0), (5 * period - 4 * step, 0))
    )
    burst[:, : 5 * period] += [
        preamble(antenna, period, period // (2 * step)) for antenna in range(link.tx)
    ]
    return np.pad(link.amplitude * burst, ((0, 0), (link.pad_before, link.pad_after)))


def blind_burst(link, payload, sequence=0):
    tx, size = link.tx, SIZES[link.constellation]
    parts = [
        time_by_time(
            field_bits(header_field(size, payload, sequence), 2 * tx * -(-128 // tx)), 2, tx
        )
    ]
    data = payload + zlib.crc32(payload).to_bytes(4, "big")
    room = link.block_length - tx * link.marker
    codewords = -(-len(data) // (link.blocks * room * tx * size // 16))
    each = -(-len(data) // codewords)
    needed = -(-2 * (8 * each + 36) // (tx * size))
    blocks = min(max((needed + room // 2) // room, 1), link.blocks)
    length = max(-(-needed // blocks), 32) + tx * link.marker
    for first in range(0, codewords * each, each):
        bits = np.unpackbits(np.frombuffer(data[first : first + each], np.uint8))
        parts += list(blind_codeword(bits, tx, size, length, blocks, link.marker))
    return carrier_burst(link, np.hstack(parts))


def image_burst(link, picture, header_length, kind, width, height):
    """For the coded link. `header_length` is zero for a picture that needs pilots."""
    tx, size, each = link.tx, SIZES[link.constellation], link.packet_bytes
    header, rest = picture[:header_length], picture[header_length:]
    fields = struct.pack(
        ">BBHIIHHH",
        1,
        kind,
        0,
        len(picture),
        zlib.crc32(picture),
        width,
        height,
        binascii.crc_hqx(header, 0xFFFF),
    )
    parts = [
        time_by_time(
            field_bits(fields + zlib.crc32(fields).to_bytes(4, "big"), 2 * tx * -(-384 // tx)),
            2,
            tx,
        )
    ]
    opening = parts[0].shape[1] + -(-4 * 328 // tx)
    count = 2 * tx * -(-4 * header_length // tx)
    training = (
        np.unpackbits(np.frombuffer(header, np.uint8), count=count) ^ scrambler(count)
        if header
        else scrambler(8192 + 32 * tx * max(tx, 2))[8192:]
    )
    parts.append(time_by_time(training, 2, tx))
    first = 0
    while first < len(rest) or sum(part.shape[1] for part in parts) < opening:
        restarts = len(re.findall(b"\xff[\xd0-\xd7]", rest[: first + 1]))
        bits = np.unpackbits(
            np.frombuffer(restarts.to_bytes(2, "big") + rest[first : first + each], np.uint8)
        )
        parts += list(
            blind_codeword(bits, tx, size, -(-2 * (8 * each + 52) // (tx * size)), 1, False)
        )
        first += each
    return carrier_burst(link, np.hstack(parts))
