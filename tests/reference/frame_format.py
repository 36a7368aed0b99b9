# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 1 of the frame format, written from docs/frame-format.md."""

import binascii
import itertools
import zlib

import numpy as np

from .hbkf import CODES

LEVELS = {1: [-1, 1], 2: [-3, -1, 3, 1], 3: [-7, -5, -1, -3, 7, 5, 1, 3]}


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
    fields = bytes([16 * version + size]) + (len(payload) - 1).to_bytes(2) + sequence.to_bytes(2)
    return fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2)


def ofdm_burst(link, payload, sequence=0, version=1):
    size = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6}[link.constellation]
    n, prefix, count, each = link.fft_size, link.cyclic_prefix, link.carriers, min(link.tx, 3)
    bins = [k for k in range(-count // 2, count // 2 + 1) if k or not link.null_dc][:count]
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
    coded = field_bits(payload + zlib.crc32(payload).to_bytes(4), capacity)
    body[np.array(data_carriers)] = symbols(coded, size).reshape(-1, each)

    grid = np.concatenate([training[None], symbols(header, 2).reshape(-1, count, each), body])
    spectra = np.zeros((link.tx, len(grid), link.tx, n), complex)
    spectra[..., bins] = np.array(
        [[CODES[link.tx](*cell) for cell in word] for word in grid]
    ).transpose(2, 0, 3, 1)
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
