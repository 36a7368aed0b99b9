# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding the virtual radio, which is a SoapySDR module."""

import os
from pathlib import Path

_MODULE = "SoapySDR/modules*/libmimoSupport.so"
_SEARCH_PATH = "SOAPY_SDR_PLUGIN_PATH"


def virtual_radio_folder() -> Path | None:
    """The folder of this install's virtual radio, or None if it was built without SoapySDR."""
    package = Path(__file__).resolve().parents[1]
    # pip puts it into the package, and CMake beside the library, which may be in lib/<platform>.
    places = [package, *(each for each in package.parents if each.name in ("lib", "lib64"))][:2]
    places += [each.with_name("lib64") for each in places[1:]]
    found = (
        module
        for place in places
        for pattern in (_MODULE, f"*-linux-*/{_MODULE}")
        for module in place.glob(pattern)
    )
    return next((module.parent for module in found), None)


def expose_virtual_radio() -> None:
    """SoapySDR searches neither a virtual environment nor a prefix of the user's own."""
    folder = virtual_radio_folder()
    listed = [each for each in os.environ.get(_SEARCH_PATH, "").split(os.pathsep) if each]
    if folder and str(folder) not in listed:
        os.environ[_SEARCH_PATH] = os.pathsep.join([*listed, str(folder)])
