# SPDX-License-Identifier: GPL-3.0-or-later
"""What gr_mimo rx saves: one file from its packets, or pictures."""

from pathlib import Path

from .._files import make_folder
from ..links import Frame
from ..transfer import Assembler, PictureSink


class FileOutput:
    def __init__(self, output: Path) -> None:
        self._assembler = Assembler(output)
        self._foreign = 0

    def add(self, frame: Frame) -> None:
        self._foreign += frame.ok and not self._assembler.add(frame.payload)

    def complete(self) -> bool:
        files = self._assembler.files
        return bool(files) and all(file.delivered == file.packets for file in files)

    def progress(self) -> str:
        files = self._assembler.files
        delivered = sum(file.delivered for file in files)
        return f"{delivered} of {sum(file.packets for file in files)} packets"

    def conclude(self) -> tuple[bool, str]:
        foreign = (
            f"\n{self._foreign} good frames are not packets of a file, and were not saved"
            * bool(self._foreign)
        )
        return self.complete() and all(
            file.intact() for file in self._assembler.files
        ), self._assembler.summary() + foreign


class PictureOutput:
    def __init__(self, output: Path, expected: int | None, live: bool) -> None:
        if (expected or 1) > 1:
            make_folder(output)
        self._sink = PictureSink(output, make_folder=live, replace=False)
        self._single = not output.is_dir()
        self._expected = expected
        self._good: set[int] = set()
        self._seen: set[int] = set()
        self._lines: list[str] = []

    def add(self, frame: Frame) -> None:
        if frame.sequence is None:
            return
        self._seen.add(frame.sequence)
        self._good |= {frame.sequence} if frame.ok else set()
        if frame.payload:
            verdict = (
                "complete"
                if frame.ok
                else f"damaged, {frame.lost_packets} of {frame.packets} packets lost"
            )
            self._lines.append(f"{self._sink.save(frame.payload, not frame.ok)}: {verdict}")

    def complete(self) -> bool:
        return self._single and bool(self._good)

    def progress(self) -> str:
        return f"{len(self._good)} pictures"

    def conclude(self) -> tuple[bool, str]:
        span = (
            range(self._expected)
            if self._expected
            else range(min(self._seen, default=0), max(self._seen, default=0) + 1)
        )
        missing = sorted(set(span) - self._good)
        return not missing, "\n".join(
            self._lines + [f"pictures missing or damaged: {missing[:50]}"] * bool(missing)
        )
