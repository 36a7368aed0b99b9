# SPDX-License-Identifier: GPL-3.0-or-later
"""The symbols of one frame back to a JPEG file."""

import binascii
import itertools
import zlib

import numpy as np

from ..._arguments import Bits, Samples
from ..._native import Status, SymbolSource
from ...detection import detect
from ...hsem import jpeg
from ...hsem.estimator import HeaderEstimate, estimate
from ...hsem.pictures import MOST_SIDE, conceal
from .body import INDEX_BYTES, CodedBody, UncodedBody
from .frame import (
    PILOTS,
    VERSION,
    Descriptor,
    header_symbols,
    opening_length,
    opening_model,
    pilot_symbols,
)
from .sender import packet_count


class Listener:
    """Decodes one frame after another, from the single-carrier front end's symbols."""

    def __init__(
        self, tx: int, rx: int, body: CodedBody | UncodedBody, packet_bytes: int, method: str
    ) -> None:
        self.header_symbols = opening_length(tx)
        self.load = body.load
        self._tx = tx
        self._rx = rx
        self._body = body
        self._packet_bytes = packet_bytes
        self._method = method
        self._pilots = pilot_symbols(tx)
        self._models = [opening_model(colour, tx) for colour in (False, True)]
        self._begin()

    def _begin(self) -> None:
        self._status = Status.bad_header
        self._descriptor: Descriptor | None = None
        self._format: jpeg.Format | None = None
        self._channel: Samples = np.zeros((self._rx, self._tx), np.complex64)
        self._noise = 0.0
        self._first = 0
        self._packets = 0
        self._failures = 0
        self.attempt = 0
        self._data = bytearray()
        self._raw_bits: list[Bits] = []
        self._restarts: list[int | None] = []
        """For each packet so far: the restart markers before it, or None if it was lost."""

    @property
    def raw_bits(self) -> Bits:
        """The detector's first decisions on the body, if the receiver keeps them."""
        return np.concatenate([np.zeros(0, np.uint8), *self._raw_bits])

    def open(self, source: SymbolSource) -> Status:
        self._begin()
        self._status = self._read_opening(source)
        return self._status

    def _read(self, source: SymbolSource, first: int, count: int) -> Samples:
        return source.read(first, count).reshape(self._rx, count)

    def _read_opening(self, source: SymbolSource) -> Status:
        start = Descriptor.length(self._tx)
        received = self._read(source, 0, self.header_symbols)
        found = self._estimate(received[:, start:])
        descriptor = Descriptor.decode(
            detect(received[:, :start], found.channel, found.noise_variance, "qpsk")
        )
        if descriptor is None:
            return Status.bad_header
        if descriptor.version != VERSION:
            return Status.unknown_version

        training, header = self._pilots, b""
        if descriptor.kind != PILOTS:
            # Neighbouring qualities differ in a few bits. The checksum settles a close call.
            order = (
                np.argsort(-found.posteriors[0], kind="stable") if found.posteriors else range(100)
            )
            for form in (descriptor.format(int(option) + 1) for option in order):
                if binascii.crc_hqx(header := form.header(), 0xFFFF) == descriptor.header_checksum:
                    self._format, training = form, header_symbols(form, self._tx)
                    break
            else:
                return Status.bad_header
        if descriptor.kind > PILOTS or not len(header) < descriptor.size <= jpeg.MOST_BYTES:
            return Status.bad_header

        known = np.hstack([descriptor.symbols(self._tx), training])
        source.confirm(0, known)
        known = known[:, : self.header_symbols]
        source.follow(
            start, received[:, start : known.shape[1]], found.channel, known[:, start:], True
        )
        source.report(found.channel, (start + known.shape[1]) // 2)
        self._descriptor = descriptor
        self._channel, self._noise = found.channel, found.noise_variance
        self._first = start + training.shape[1]
        self._packets = packet_count(
            descriptor.size - len(header), self._packet_bytes, self._body, self._first, self._tx
        )
        return Status.ok

    def _estimate(self, received: Samples) -> HeaderEstimate:
        """Grey header, colour header or pilots: the one whose known symbols leave the least."""
        precise = received.astype(complex)  # the squares of absurd samples overflow otherwise

        def least_squares(sent: Samples) -> HeaderEstimate:
            whole = np.flatnonzero((np.abs(sent) > 0.9).all(axis=0))
            channel = np.linalg.lstsq(sent[:, whole].T, precise[:, whole].T, rcond=None)[0].T
            misfit = np.sum(np.abs(precise[:, whole] - channel @ sent[:, whole]) ** 2)
            return HeaderEstimate(
                channel.astype(np.complex64),
                b"",
                float(misfit) / (self._rx * (len(whole) - self._tx)),
                [],
            )

        fits = [
            least_squares(sent)
            for sent in (*(model.hard_symbols for model in self._models), self._pilots)
        ]
        best = int(np.argmin([fit.noise_variance for fit in fits]))
        if best == len(self._models):
            return fits[best]
        return estimate(received, self._models[best], method=self._method, iterations=3)

    def advance(self, source: SymbolSource) -> int:
        length = self._body.length
        while len(self._restarts) < self._packets:
            first = self._first + len(self._restarts) * length
            if source.available() < first + length:
                return first + length
            received = self._read(source, first, length)
            packet = self._body.decode(
                received, self._channel, self._noise, self._failures, source, first
            )
            if source.keep_bits:
                self._raw_bits.append(packet.raw_bits)
            self.attempt = max(self.attempt, packet.attempt)
            self._failures = 0 if packet.ok else self._failures + 1
            self._data += packet.data[INDEX_BYTES:]
            self._restarts.append(
                int.from_bytes(packet.data[:INDEX_BYTES], "big") if packet.ok else None
            )
            if packet.symbols is not None:
                self._channel = packet.channel
                source.follow(first, received, self._channel, packet.symbols, packet.ok)
                source.report(self._channel, first + length // 2)
        return 0

    def close(self) -> tuple[Status, bytes, int | None, dict[str, int]]:
        """The status, the picture, its sequence number, and the counts for its frame."""
        descriptor = self._descriptor
        if descriptor is None:
            return self._status, b"", None, {"pilots": 0, "packets": 0, "lost_packets": 0}
        arrived = sum(count is not None for count in self._restarts)
        form = self._format
        header = form.header() if form else b""
        counts = {
            "pilots": 0 if form else self._pilots.shape[1],
            "packets": self._packets,
            "lost_packets": self._packets - arrived,
        }
        del self._data[descriptor.size - len(header) :]
        picture = header + bytes(self._data)
        if len(picture) == descriptor.size and zlib.crc32(picture) == descriptor.checksum:
            return Status.ok, picture, descriptor.sequence, counts
        if (
            form
            and form.strips
            and 0 < min(form.width, form.height) <= max(form.width, form.height) <= MOST_SIDE
        ):
            return (
                Status.concealed,
                conceal(form, self._whole_strips(form)),
                descriptor.sequence,
                counts,
            )
        return Status.bad_checksum, picture, descriptor.sequence, counts

    def _whole_strips(self, form: jpeg.Format) -> dict[int, bytes]:
        """The strips that lie wholly within a run of good packets, by their numbers."""
        strips = {}
        for lost, run in itertools.groupby(
            enumerate(self._restarts), lambda entry: entry[1] is None
        ):
            packets = list(run)
            (first, before), last = packets[0], packets[-1][0]
            if lost or before is None:
                continue
            data = bytes(self._data[first * self._packet_bytes : (last + 1) * self._packet_bytes])
            *pieces, tail = jpeg.RESTART.split(data)
            if tail.endswith(jpeg.END):
                pieces.append(tail.removesuffix(jpeg.END))
            for number, piece in enumerate(pieces, before):
                if (first == 0 or number > before) and number < form.strip_count:
                    strips[number] = piece
        return strips
