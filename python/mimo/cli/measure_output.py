# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the rows of gr_mimo measure go: a table, JSON lines and CSV."""

import csv
import json
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..measure import COLUMNS, Row

_TABLE: dict[str, tuple[str, int, Callable[[Any], str]]] = {
    "time_s": ("time/s", 7, "{:g}".format),
    "estimator": ("estimator", 9, str),
    "mode": ("mode", 12, str),
    "frames": ("frames", 6, str),
    "fer": ("FER", 5, "{:.3f}".format),
    "ber": ("BER", 7, "{:.1e}".format),
    "raw_ber": ("raw BER", 7, "{:.1e}".format),
    "goodput_bps": ("Mbit/s", 6, lambda rate: f"{rate / 1e6:.2f}"),
    "snr_db": ("SNR/dB", 6, "{:.1f}".format),
    "evm_db": ("EVM/dB", 6, "{:.1f}".format),
    "stream_snr_db": ("streams/dB", 10, lambda each: " ".join(map("{:.1f}".format, each))),
    "cfo_hz": ("CFO/Hz", 7, "{:.0f}".format),
    "delay_spread_s": ("spread/ns", 9, lambda spread: f"{spread * 1e9:.0f}"),
    "condition_number": ("cond.", 5, "{:.1f}".format),
}
_HEADING = " ".join(name.rjust(width) for name, width, _ in _TABLE.values())


class RowOutput(ExitStack):
    """Standard output gets the table, unless JSON or the CSV file "-" takes its place."""

    def __init__(self, as_json: bool, csv_path: Path | None) -> None:
        super().__init__()
        piped = str(csv_path) == "-"
        if as_json and piped:
            raise ValueError("--json and --csv - both want standard output: give --csv a file")
        self.words = sys.stderr if as_json or piped else sys.stdout
        """For whatever else is to be said."""
        self._as_json, self._csv_path = as_json, csv_path
        self._csv: Any = None
        self._kind: str | None = None

    def write(self, rows: Iterable[Row]) -> None:
        for row in rows:
            if self._csv_path:
                self._write_csv(row, self._csv_path)
            if self._as_json:
                print(json.dumps(row), flush=True)
            if self.words is sys.stdout:
                self._write_table(row)

    def _write_csv(self, row: Row, path: Path) -> None:
        if self._csv is None:  # an earlier file stays until there is something to replace it with
            self._csv = sys.stdout if str(path) == "-" else self.enter_context(path.open("w"))
            csv.writer(self._csv, lineterminator="\n").writerow(COLUMNS)
        flat = row | {"stream_snr_db": " ".join(map(str, row["stream_snr_db"] or ()))}
        csv.writer(self._csv, lineterminator="\n").writerow(flat[name] for name in COLUMNS)
        self._csv.flush()

    def _write_table(self, row: Row) -> None:
        if row["kind"] != self._kind:
            self._kind = row["kind"]
            tqdm.write("\ntotals\n" * (self._kind == "total") + _HEADING)
        cells = (
            ("-" if row[key] is None else text(row[key])).rjust(width)
            for key, (_, width, text) in _TABLE.items()
        )
        tqdm.write(" ".join(cells))
        sys.stdout.flush()
