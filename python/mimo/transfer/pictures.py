# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that send pictures from files, and save those that arrive."""

import io
import itertools
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import pmt
from gnuradio import gr
from PIL import Image

from .._arguments import integer
from .._block import KeptAlive
from .._files import PathLike, check_writable
from .._messages import is_damaged, pdu_bytes
from ..hsem import jpeg, scale
from ..hsem.pictures import MOST_SIDE, draw_picture, open_picture
from .blocks import PacedSource
from .preparer import Preparer

_LARGEST_TO_SCALE = 1 << 30
_CLUTTER = re.compile(
    r"\..*|(eh)?thumbs(_vista)?\.db(:encryptable)?|icon\r|.*:zone\.identifier"
    r"|.*\.(ini|xmp|aae|pp3|dop|thm|lnk|partial)|zbthumbnail\.info|pspbrwse\.jbf",
    re.IGNORECASE | re.DOTALL,
)
"""What file managers and photo editors leave beside the pictures in a folder."""


def picture_files(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """The named files, and the files in the named folders in order of name.

    A folder's hidden files, thumbnail caches and sidecar files are left out.
    """
    files = []
    for path in map(Path, [paths] if isinstance(paths, (str, os.PathLike)) else paths):
        path.stat()
        inside = (
            sorted(
                file
                for file in path.iterdir()
                if file.is_file() and not _CLUTTER.fullmatch(file.name)
            )
            if path.is_dir()
            else [path]
        )
        if not inside:
            raise ValueError(f"{path} holds no files")
        files += inside
    return files


def _goes_unchanged(path: Path, size: int | None) -> bool:
    if size is not None or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(3) == b"\xff\xd8\xff"


def load_picture(path: Path, size: int | None = None, quality: int = 75) -> bytes:
    """A JPEG as it is, unless a `size` is given. Any other picture is made into one.

    Raises ValueError with the reason if that cannot be done.
    """
    if not path.is_file():
        raise ValueError("it is not a regular file")
    unchanged = _goes_unchanged(path, size)
    limit = jpeg.MOST_BYTES if unchanged else _LARGEST_TO_SCALE
    if (length := path.stat().st_size) > limit:
        raise ValueError(f"it is too large: {length:,} bytes, and the limit is {limit:,}")
    data = path.read_bytes()
    if not unchanged:
        data = scale(data, size or min(max(open_picture(data).size), MOST_SIDE), quality)
    jpeg.check(data)
    return data


class PictureSource(PacedSource):
    """Sends each picture among `paths`, files or folders, as one PDU for an `ImageLink`.

    With a `size` each is scaled to it, at `quality`. Without, a JPEG goes as it is, and any other
    picture is converted at its own size. A file that cannot be sent gets a message, and is skipped.
    With `repeat` it starts again at the end. With no `paths` it sends a test picture.
    """

    def __init__(
        self,
        paths: PathLike | Iterable[PathLike],
        size: int | None = None,
        quality: int = 75,
        transmitter: Callable[[], Any] | None = None,
        repeat: bool = False,
    ) -> None:
        super().__init__("mimo_picture_source", transmitter, repeat)
        self.files = picture_files(paths) if paths else []
        self.sent: list[Path] = []
        """The files that could be sent, in order."""
        self.skipped: dict[Path, str] = {}
        """The others, with the reason."""
        self._size = None if size is None else integer("size", size, 1, MOST_SIDE)
        self._quality = integer("quality", quality, 1, 100)

    def load(self, path: Path) -> bytes:
        return load_picture(path, self._size, self._quality)

    def _payloads(self) -> Iterator[bytes]:
        if not self.files:
            draw_picture().save(file := io.BytesIO(), "PNG")
            picture = scale(file.getvalue(), self._size or 640, self._quality)
            yield from itertools.repeat(picture) if self._repeat else [picture]
            return
        self.sent = []
        with closing(Preparer()) as preparer:
            yield from self._first_pass(preparer)
            while self._repeat and self.sent:
                yield from (self._prepare(path, preparer) for path in self.sent)

    def _prepare(self, path: Path, preparer: Preparer) -> bytes:
        if _goes_unchanged(path, self._size):
            return self.load(path)
        return preparer.call(load_picture, path.absolute(), self._size, self._quality)

    def _first_pass(self, preparer: Preparer) -> Iterator[bytes]:
        for path in self.files:
            try:
                picture = self._prepare(path, preparer)
            except (ValueError, OSError) as error:
                self.skipped[path] = str(error)
                print(f"{path} was not sent: {error}", file=sys.stderr, flush=True)
            else:
                self.sent.append(path)
                yield picture


def _format_of(path: Path) -> str:
    """Pillow's name for the format that the suffix asks for. Any other suffix gets a JPEG."""
    kind = Image.registered_extensions().get(path.suffix.lower(), "JPEG")
    return "JPEG" if kind in ("MPO", "BUFR", "GRIB", "HDF5") else kind


def converts(path: Path) -> bool:
    """Whether a picture that is saved under this name is converted from the JPEG that arrived."""
    return _format_of(path) != "JPEG"


def _converted(pixels: Image.Image, path: Path) -> bytes:
    try:
        pixels.save(file := io.BytesIO(), _format_of(path))
    except (KeyError, OSError, ValueError):
        raise ValueError(
            f"{path} names a format that cannot be written: use .jpg or .png"
        ) from None
    return file.getvalue()


class PictureSink(KeptAlive, gr.basic_block):
    """Saves each picture that arrives on its port "pdus".

    In a folder they become picture-0001.jpg and so on, after those that are there, with "-damaged"
    in the name of one that is. Any other `path` is a file, which each picture replaces. If its
    suffix names another format, such as .png, the picture is converted. With `make_folder`, a new
    name without a suffix becomes a folder. Without `replace`, later pictures get a number. The port
    "saved" carries each file's name, for a Qt Graphic Item.
    """

    def __init__(self, path: PathLike, make_folder: bool = True, replace: bool = True) -> None:
        super().__init__(name="mimo_picture_sink", in_sig=None, out_sig=None)
        self._path = Path(path)
        if make_folder and not self._path.suffix and not self._path.exists():
            self._path.mkdir()
        if not self._path.is_dir():
            check_writable(self._path)
            _converted(Image.new("RGB", (16, 16)), self._path)
        self._number = 0
        self._replace = replace
        self.message_port_register_out(pmt.intern("saved"))
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self._handle)

    def _handle(self, message: Any) -> None:
        if picture := pdu_bytes(message):
            try:
                saved = self.save(picture, is_damaged(message))
                self.message_port_pub(
                    pmt.intern("saved"), pmt.cons(pmt.PMT_NIL, pmt.intern(str(saved)))
                )
            except OSError as error:
                print(f"{self._path}: {error.strerror}", file=sys.stderr, flush=True)

    def save(self, picture: bytes, damaged: bool) -> Path:
        target = self._path
        self._number += 1
        if self._path.is_dir():
            while any(
                (self._path / f"picture-{self._number:04}{mark}.jpg").exists()
                for mark in ("", "-damaged")
            ):
                self._number += 1
            target = self._path / f"picture-{self._number:04}{'-damaged' * damaged}.jpg"
        elif self._number > 1 and not self._replace:
            target = self._path.with_stem(f"{self._path.stem}-{self._number}")
        if converts(target):
            try:
                picture = _converted(open_picture(picture), target)
            except ValueError:  # it is too damaged to decode, so its bytes are kept
                target = target.with_name(f"{target.name}.jpg")
        # A viewer never meets half a file.
        partial = Path(f"{target}.partial")
        partial.write_bytes(picture)
        partial.replace(target)
        return target
