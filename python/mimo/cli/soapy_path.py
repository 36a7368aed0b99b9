# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo soapy-path: where other programs find the virtual radio."""

import argparse
from typing import Any

from ..radio import virtual_radio_folder


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "soapy-path", help="print the virtual radio's folder, for SOAPY_SDR_PLUGIN_PATH"
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    folder = virtual_radio_folder()
    if folder is None:
        raise ValueError(
            "the virtual radio was not built: install SoapySDR's headers, and build again"
        )
    print(folder)
    return 0
