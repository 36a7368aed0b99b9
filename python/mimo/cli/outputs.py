# SPDX-License-Identifier: GPL-3.0-or-later
"""What gr_mimo rx saves: one file from its packets, or pictures."""

from collections import deque
from pathlib import Path

from .._files import make_folder
from ..links import Frame
from ..transfer import Assembler, PictureSink
from .pipes import Destination


class FileOutput:
    def __init__(self, destination: Destination, foreign_hint: str = "") -> None:
        self._destination = destination
        self._foreign_hint = foreign_hint
        self._assembler = Assembler(destination.path)
        self._foreign = 0

    def add(self, frame: Frame) -> None:
        self._foreign += frame.ok and not self._assembler.add(frame.payload)

    def deliver(self) -> None:
        """Pass each file on as soon as it is whole."""
        for file in self._assembler.files if self._destination.pipe else []:
            if file.delivered == file.packets:
                self._destination.deliver(file.path)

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
            + self._foreign_hint
        ) * bool(self._foreign)
        files = self._assembler.files
        for file in files:
            self._destination.deliver(file.path)
        whole = self.complete() and all(file.intact() for file in files)
        return whole, self._destination.rename(self._assembler.summary()) + foreign


class PictureOutput:
    def __init__(self, destination: Destination, expected: int | None, live: bool) -> None:
        self._destination = destination
        output, live = destination.path, live and not destination.pipe
        if (expected or 1) > 1 and not destination.pipe:
            make_folder(output)
        self._sink = PictureSink(output, make_folder=live, replace=False)
        self._single = not (output.is_dir() or destination.pipe)
        self._saved: deque[Path] = deque()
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
            self._saved.append(saved := self._sink.save(frame.payload, not frame.ok))
            self._lines.append(self._destination.rename(f"{saved}: {verdict}"))

    def deliver(self) -> None:
        """Pass on the pictures that have arrived."""
        while self._saved:
            self._destination.deliver(self._saved.popleft())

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
