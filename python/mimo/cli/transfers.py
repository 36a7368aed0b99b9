# SPDX-License-Identifier: GPL-3.0-or-later
"""What a loopback sends and saves: one file in packets, or pictures."""

import filecmp
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._files import check_apart, make_folder
from ..hsem import psnr
from ..links import Frame, Link
from ..transfer import Assembler, PictureSink
from ..transfer.pictures import converts, load_picture
from .payload import Payload

_MOST_COMPARED = 4


class FileTransfer:
    unit = "packets"

    def __init__(
        self, payload: Payload, output: Path, link: Link, transmitter: Callable[[], Any]
    ) -> None:
        self._output = output
        self._assembler = Assembler(output)
        self.source = payload.file_source(transmitter)
        self.frames = len(self.source.packets)
        self._burst = link.burst_length(payload.packet_bytes)

    def burst_start(self, near: float) -> int:
        return round(near / self._burst) * self._burst

    def add(self, frame: Frame) -> None:
        if frame.ok:
            self._assembler.add(frame.payload)

    def sent(self) -> str:
        return f"{self.source.packets.size:,} bytes"

    def summary(self) -> str:
        return self._assembler.summary()

    def conclude(self) -> bool:
        """Print the verdict, and return whether the file arrived byte for byte."""
        filecmp.clear_cache()
        output = self._output
        exact = any(file.intact() for file in self._assembler.files) and filecmp.cmp(
            self.source.packets.path, output, shallow=False
        )
        verdict = f"{output}: identical, byte for byte" if exact else self.summary()
        print(f"received       {verdict}")
        return exact


class PictureTransfer:
    unit = "pictures"

    def __init__(
        self,
        payload: Payload,
        output: Path,
        comparison: Path | None,
        link: Link,
        transmitter: Callable[[], Any],
    ) -> None:
        self._output = output
        self._link = link
        self.source = payload.picture_source(transmitter)
        self.frames = len(self.source.files)
        full = output.resolve()
        self._comparison = comparison or full.with_name(f"{full.stem}-compare.png")
        check_apart([self._comparison], self.source.files)
        if payload.path.is_dir():
            make_folder(output)
        else:
            try:
                load_picture(payload.path, payload.size, payload.quality)
            except ValueError as error:
                raise ValueError(f"{payload.path} cannot be sent: {error}") from None
        self._sink = PictureSink(output, make_folder=False)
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
        elif converts(saved):
            verdict = f"arrived whole, and was saved as {saved.suffix[1:].upper()}"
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

    def summary(self) -> str:
        return f"{self._output}: {self._exact} of {self.frames} pictures arrived whole"

    def conclude(self) -> bool:
        """Print the verdicts, and return whether every picture arrived byte for byte."""
        if self._pairs:
            from .plots import plot_pictures

            plot_pictures(self._pairs, self._comparison)
            print(f"side by side   {self._comparison}")
        for path in self.source.sent:
            print(f"received       {self._lines.get(path, f'nothing of {path}')}")
        return self._exact == self.frames
