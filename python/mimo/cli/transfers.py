# SPDX-License-Identifier: GPL-3.0-or-later
"""What a loopback sends and saves: one file in packets, or pictures."""

import argparse
import filecmp
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._files import check_apart, make_folder
from ..hsem import psnr
from ..links import Frame, Link
from ..transfer import Assembler, FileSource, PictureSink, PictureSource
from ..transfer.pictures import load_picture

_MOST_COMPARED = 4


class FileTransfer:
    unit = "packets"

    def __init__(
        self, options: argparse.Namespace, link: Link, transmitter: Callable[[], Any]
    ) -> None:
        self._options = options
        self._assembler = Assembler(options.output)
        self.source = FileSource(options.input, options.packet_bytes, transmitter)
        self.frames = len(self.source.packets)
        self._burst = link.burst_length(options.packet_bytes)

    def burst_start(self, near: float) -> int:
        return round(near / self._burst) * self._burst

    def add(self, frame: Frame) -> None:
        if frame.ok:
            self._assembler.add(frame.payload)

    def sent(self) -> str:
        return f"{self.source.packets.size:,} bytes"

    def conclude(self) -> bool:
        """Print the verdict, and return whether the file arrived byte for byte."""
        filecmp.clear_cache()
        output = self._options.output
        exact = any(file.intact() for file in self._assembler.files) and filecmp.cmp(
            self._options.input, output, shallow=False
        )
        verdict = f"{output}: identical, byte for byte" if exact else self._assembler.summary()
        print(f"received       {verdict}")
        return exact


class PictureTransfer:
    unit = "pictures"

    def __init__(
        self, options: argparse.Namespace, link: Link, transmitter: Callable[[], Any]
    ) -> None:
        self._options = options
        self._link = link
        self.source = PictureSource(options.input, options.size, options.quality, transmitter)
        self.frames = len(self.source.files)
        output = options.output.resolve()
        self._comparison = options.compare or output.with_name(f"{output.stem}-compare.png")
        check_apart([self._comparison], self.source.files)
        if options.input.is_dir():
            make_folder(options.output)
        else:
            try:
                load_picture(options.input, options.size, options.quality)
            except ValueError as error:
                raise ValueError(f"{options.input} cannot be sent: {error}") from None
        self._sink = PictureSink(options.output, make_folder=False)
        self._starts = [0]
        self._lines: dict[Path, str] = {}
        self._exact = 0
        self._pairs: list[tuple[bytes, bytes, str]] = []

    def burst_start(self, near: float) -> int:
        for path in self.source.sent[len(self._starts) - 1 :]:
            self._starts.append(self._starts[-1] + self._link._samples_for(self.source.load(path)))
        return self._starts[int(np.abs(np.subtract(self._starts, near)).argmin())]

    def add(self, frame: Frame) -> None:
        if frame.sequence is None or not frame.payload or frame.sequence >= len(self.source.sent):
            return
        path = self.source.sent[frame.sequence]
        original, sent = path.read_bytes(), self.source.load(path)
        saved = self._sink.save(frame.payload, not frame.ok)
        exact = frame.payload == sent
        self._exact += exact
        if not exact:
            verdict = f"damaged, {frame.lost_packets} of {frame.packets} packets lost"
        elif sent == original:
            verdict = "identical, byte for byte"
        else:
            verdict = "identical to the JPEG that was made of it"
        try:
            quality = f"PSNR {psnr(frame.payload, original):.1f} dB against the input".replace(
                "inf dB", "infinite"
            )
        except ValueError:
            quality = "no PSNR, since Pillow cannot decode it"
        self._lines[path] = f"{saved}: {verdict}; {frame.pilots} pilots; {quality}"
        if len(self._pairs) < _MOST_COMPARED:
            self._pairs.append((sent, frame.payload, verdict))

    def sent(self) -> str:
        return f"{len(self.source.sent)} of {self.frames} files"

    def conclude(self) -> bool:
        """Print the verdicts, and return whether every picture arrived byte for byte."""
        if self._pairs:
            from .plots import plot_pictures

            plot_pictures(self._pairs, self._comparison)
            print(f"side by side   {self._comparison}")
        for path in self.source.sent:
            print(f"received       {self._lines.get(path, f'nothing of {path}')}")
        return self._exact == self.frames
