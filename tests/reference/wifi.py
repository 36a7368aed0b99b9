# SPDX-License-Identifier: GPL-3.0-or-later
"""Parts of IEEE Std 802.11-2016 in NumPy, to read our bursts and to forge others."""

import zlib

import numpy as np

PILOTS = [-21, -7, 7, 21]
LEGACY_DATA = [k for k in range(-26, 27) if k and k not in PILOTS]
LATER_DATA = [k for k in range(-28, 29) if k and k not in PILOTS]
STREAM_SHIFTS = np.array([0, -8, -4, -12])
LEGACY_MODES = [
    "bpsk 1/2",
    "bpsk 3/4",
    "qpsk 1/2",
    "qpsk 3/4",
    "16qam 1/2",
    "16qam 3/4",
    "64qam 2/3",
    "64qam 3/4",
]
LATER_MODES = [
    "bpsk 1/2",
    "qpsk 1/2",
    "qpsk 3/4",
    "16qam 1/2",
    "16qam 3/4",
    "64qam 2/3",
    "64qam 3/4",
    "64qam 5/6",
    "256qam 3/4",
    "256qam 5/6",
]


def mode(standard, mcs):
    """A link's settings for a mode, whose number counts from zero for any streams."""
    names = (LEGACY_MODES if standard == "legacy" else LATER_MODES)[mcs].split()
    return dict(zip(("constellation", "code_rate"), names, strict=True), standard=standard)


def bits_of(value, count):
    return [value >> bit & 1 for bit in range(count)]


def crc8(bits):
    register = [1] * 8  # from c7 down
    for bit in bits:
        feedback = register[0] ^ bit
        register = [*register[1:6], register[6] ^ feedback, register[7] ^ feedback, feedback]
    return [1 - bit for bit in register]


def scrambler(state, count):
    register, bits = bits_of(state, 7), []
    for _ in range(count):
        bits.append(register[6] ^ register[3])
        register = [bits[-1], *register[:6]]
    return np.array(bits)


def convolve(bits):
    """At rate 1/2, without a tail."""
    outputs = [
        np.convolve(bits, taps)[: len(bits)] % 2
        for taps in ([1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1])
    ]
    return np.ravel(outputs, order="F")


def interleaver(carriers, bits, stream=0):
    """Where each bit of a symbol goes: equations 19-46 to 19-48."""
    size, columns, s = carriers * bits, {48: 16, 52: 13}[carriers], max(bits // 2, 1)
    k = np.arange(size)
    i = size // columns * (k % columns) + k // columns
    j = s * (i // s) + (i + size - columns * i // size) % s
    return (j - (2 * stream % 3 + 3 * (stream // 3)) * 11 * bits) % size


def legacy_symbols(bits, earlier, turned=()):
    """BPSK at rate 1/2 and unit power, after so many `earlier` symbols with pilots."""
    coded = convolve(bits).reshape(-1, 48)
    spectra = np.zeros((len(coded), 64), complex)
    spectra[:, np.array(LEGACY_DATA)[interleaver(48, 1)]] = 2 * coded - 1
    spectra[list(turned)] *= 1j
    polarity = 1 - 2 * scrambler(127, earlier + len(coded))[earlier:]
    spectra[:, PILOTS] = np.outer(polarity, [1, 1, 1, -1])
    samples = np.fft.ifft(spectra) * 64 / np.sqrt(52)
    return np.hstack([samples[:, -16:], samples]).ravel()


def legacy_signal(length, rate=(1, 1, 0, 1), earlier=0):
    bits = [*rate, 0, *bits_of(length, 12)]
    return legacy_symbols([*bits, sum(bits) % 2, *[0] * 6], earlier)


def later_signal(word, standard):
    """HT-SIG or VHT-SIG-A with these 34 bits, and their check."""
    bits = bits_of(word, 34)
    return legacy_symbols([*bits, *crc8(bits), *[0] * 6], 1, [0, 1] if standard == "ht" else [1])


def delimiter(length):
    bits = [0] * 4 + bits_of(length, 12)
    return np.packbits([*bits, *crc8(bits)], bitorder="little").tobytes() + b"\x4e"


def with_checksum(payload):
    return payload + zlib.crc32(payload).to_bytes(4, "little")


def stream_spectra(burst, first, count):
    """[stream, symbol, FFT bin] of symbols with the long prefix, without the cyclic shifts."""
    symbols = burst[:, first : first + 80 * count].reshape(len(burst), count, 80)[:, :, 16:]
    shifts = np.exp(2j * np.pi * np.outer(STREAM_SHIFTS[: len(burst)], np.arange(64)) / 64)
    return np.fft.fft(symbols) * shifts[:, None] * np.sqrt(56) / 64
