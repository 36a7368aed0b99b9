# SPDX-License-Identifier: GPL-3.0-or-later
"""Telling a file's format from its first bytes, or else from its name."""

import codecs
import lzma
import re
import zlib
from contextlib import suppress

from .storage import Pipe, Stored

_UNPACK = "unpack it first, or unpack it into a pipe and give - as the recording"
_CONVERT = "save the samples as SigMF, WAV, .npy, .mat or a raw file"
_MATLAB = "save the samples again with save('-v7', ...)"

# The key, then how a file starts, then its suffixes.
_READABLE = {
    "wav": (rb"(RIFF|RIFX|RF64|BW64)....WAVE", "wav wave rf64"),
    "npy": (rb"\x93NUMPY", "npy"),
    "mat": (rb"MATLAB 5\.0", "mat"),
    "zip": (rb"PK\x03\x04|PK\x05\x06", "zip npz"),
    "tar": (rb".{257}ustar", "sigmf tar tgz sigmf.gz sigmf.xz sigmf.bz2 tar.gz tar.xz tar.bz2"),
}
# The name, then how a file starts, its suffixes, and the remedy.
_FOREIGN = {
    "a MATLAB 7.3 (HDF5) file": (rb"MATLAB 7\.3", "", _MATLAB),
    "in Octave's own format": (rb"# Created by Octave|Octave-1-[LB]", "", _MATLAB),
    "compressed with gzip": (rb"\x1f\x8b\x08[\x00-\x1f]", "gz", _UNPACK),
    "compressed with xz": (rb"\xfd7zXZ\x00", "xz lzma", _UNPACK),
    "compressed with bzip2": (rb"BZh[1-9]1AY", "bz2", _UNPACK),
    "compressed with Zstandard": (rb"\x28\xb5\x2f\xfd", "zst", _UNPACK),
    "compressed with LZ4": (rb"\x04\x22\x4d\x18", "lz4", _UNPACK),
    "a 7-Zip archive": (rb"7z\xbc\xaf\x27\x1c", "7z", _UNPACK),
    "a RAR archive": (rb"Rar!\x1a\x07", "rar", _UNPACK),
    "an HDF5 file": (rb"(.{512})?\x89HDF\r\n", "h5 hdf5 hdf", _CONVERT),
    "a NetCDF file": (rb"CDF[\x01\x02\x05]", "nc", _CONVERT),
    "a MIDAS BLUE file": (rb"BLUE(EEEI|IEEE)", "blue", _CONVERT),
    "an NI TDMS file": (rb"TDSm", "tdms", _CONVERT),
    "a GNU Radio metadata file": (rb"\x09\x07\x02\x00.[a-z_]{4}", "", _CONVERT),
    "an SDRangel recording": (None, "sdriq", _CONVERT),
    "a SatDump ZIQ recording": (rb"ZIQ[_2]", "ziq", _CONVERT),
    "a VITA 49 stream": (rb"VRLP", "vrt vita49", _CONVERT),
    "a packet capture": (rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n", "pcap pcapng", _CONVERT),
    "a Python pickle": (
        rb"\x80[\x04\x05]\x95.{4}\x00{4}|\x80[\x02\x03]cnumpy",
        "pkl pickle",
        _CONVERT,
    ),
    "a Parquet file": (rb"PAR1", "parquet", _CONVERT),
    "an SQLite database": (rb"SQLite format 3", "", _CONVERT),
    "a FITS file": (rb"SIMPLE  =", "fits", _CONVERT),
    "a FLAC file": (rb"fLaC", "flac", _CONVERT),
    "an Ogg file": (rb"OggS\x00", "ogg opus", _CONVERT),
    "an MP3 file": (rb"ID3[\x02-\x04]\x00", "mp3", _CONVERT),
    "an MP4 file": (rb"....ftyp", "mp4 m4a", _CONVERT),
    "an AIFF file": (rb"FORM....AIF", "aif aiff", _CONVERT),
    "a Sun AU file": (rb"\.snd\x00", "au", _CONVERT),
    "a Core Audio file": (rb"caff\x00", "caf", _CONVERT),
    "a Wave64 file": (rb"riff\x2e\x91\xcf\x11", "w64", _CONVERT),
    "a RIFF file other than WAV": (rb"RIFF....(?!WAVE)[A-Z ]{4}", "", _CONVERT),
    "a JPEG picture": (rb"\xff\xd8\xff[\xdb\xe0-\xef]\x00|.{6}(JFIF|Exif)", "jpg jpeg", _CONVERT),
    "a PNG picture": (rb"\x89PNG\r\n", "png", _CONVERT),
    "a GIF picture": (rb"GIF8[79]a", "gif", _CONVERT),
    "a PDF document": (rb"%PDF-", "pdf", _CONVERT),
    "a text file": (None, "csv tsv txt json xml", _CONVERT),
}
_TEXT = re.compile(r"(?=.*[\n\r,;])(?=.*[0-9A-Za-z])[\t\n\r -~]{16,}", re.DOTALL)


def identify(source: Stored | Pipe, said_raw: bool) -> str:
    """One of "wav", "npy", "mat", "zip", "tar" and "raw". Any other format raises ValueError.

    A file that is `said_raw` is judged only by its signature.
    """
    head, name = source.head(1024), source.path.name.lower()

    def starts(signature: bytes | None) -> bool:
        return signature is not None and re.match(signature, head, re.DOTALL) is not None

    def named(suffixes: str) -> bool:
        return not said_raw and name.endswith(tuple(f".{each}" for each in suffixes.split()))

    for kind, (signature, _) in _READABLE.items():
        if starts(signature):
            return kind
    if _holds_tar(head) or named(_READABLE["tar"][1]):
        return "tar"
    for kind, (start, _, remedy) in _FOREIGN.items():
        if starts(start):
            raise ValueError(f"{source} is {kind}, which gr-mimo does not read: {remedy}")
    if not said_raw and _is_text(head):
        raise ValueError(f"{source} is a text file, which gr-mimo does not read: {_CONVERT}")
    # Version 4 of MATLAB's format has no signature. The other readers say what is wrong.
    for kind, (_, suffixes) in _READABLE.items():
        if named(suffixes):
            return kind
    for kind, (_, suffixes, remedy) in _FOREIGN.items():
        if named(suffixes):
            raise ValueError(
                f"by its name, {source} is {kind}, which gr-mimo does not read: {remedy}. "
                "If it holds raw samples, name their format"
            )
    return "raw"


def _holds_tar(head: bytes) -> bool:
    """Whether these are the first bytes of a compressed tar archive."""
    for unpacker in (zlib.decompressobj(31), lzma.LZMADecompressor(lzma.FORMAT_XZ)):
        with suppress(zlib.error, lzma.LZMAError):
            if unpacker.decompress(head, 512)[257:262] == b"ustar":
                return True
    return False


def _is_text(head: bytes) -> bool:
    wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = head.decode("utf-16" if wide else "utf-8-sig", "replace")
    # A few characters, such as the µ of a column's title, may lie outside ASCII.
    plain = text.encode("ascii", "ignore").decode()
    return len(plain) > 0.95 * len(text) and _TEXT.fullmatch(plain) is not None
