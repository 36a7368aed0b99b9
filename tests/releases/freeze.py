# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps what a release wrote and offered, for test_releases.py.

Run it once with that release installed: python freeze.py FOLDER
"""

import importlib
import inspect
import io
import json
import pkgutil
import re
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import yaml
from gnuradio import mimo
from PIL import Image

ROOT = Path(__file__).parents[2]
COMMAND = Path(sys.prefix) / "bin/gr_mimo"
LINKS = {
    "ofdm": "--link ofdm",
    "ofdm-paper": "--preset paper",
    "ofdm-published": "--preset paper --method published --tracking pilots",
    "ofdm-1x1": "--tx 1 --rx 1 --constellation bpsk",
    "ofdm-4x4": "--tx 4 --rx 4 --constellation 64qam",
    "ofdm-wide": "--fft-size 256 --constellation 16qam",
    "blind": "--link blind",
    "blind-no-marker": "--link blind --tx 2 --rx 2 --no-marker --samples-per-symbol 3",
    "blind-published": "--link blind --tx 2 --rx 2 --method published --constellation qpsk",
    "image": "--link image",
    "image-paper": "--link image --preset paper",
    "image-pilots": "--link image --tx 2 --rx 2 --constellation 16qam",
}
SWEEP = "sweep link=ofdm,blind payload_bytes=40 snr_db=0,12 --trials 10 --workers 1"


def gr_mimo(*words, cwd=None):
    command = [COMMAND, *words]
    return subprocess.run(command, cwd=cwd, check=True, capture_output=True, text=True).stdout


def python_names():
    """Each public name outside the command's own code, with its parameters if it has any."""
    found = {}
    inside = [each.name for each in pkgutil.walk_packages(mimo.__path__, "gnuradio.mimo.")]
    for module in ["gnuradio.mimo", *inside]:
        if "._" in module or ".cli" in module:
            continue
        loaded = importlib.import_module(module)
        for name, value in vars(loaded).items():
            if name in getattr(loaded, "__all__", ()) or (
                name[0] != "_" and getattr(value, "__module__", None) == module
            ):
                found[f"{module}:{name}"] = parameters(value)
                for member, part in vars(value).items() if inspect.isclass(value) else ():
                    if member[0] != "_":
                        found[f"{module}:{name}.{member}"] = parameters(part)
    return found


def parameters(value):
    try:
        return list(inspect.signature(value).parameters)
    except (TypeError, ValueError):
        return []


def flags():
    commands = re.search(r"\{(.*?)\}", gr_mimo("--help"))[1].split(",")
    return {
        name: sorted(set(re.findall(r"(?<![\w-])--[a-z][\w-]*", gr_mimo(name, "--help"))))
        for name in commands
    }


def companion_blocks():
    blocks = [yaml.safe_load(path.read_text()) for path in sorted(ROOT.glob("grc/*.block.yml"))]
    return {
        block["id"]: [
            f"{kind}:{each.get('id', each.get('label'))}"
            for kind in ("parameters", "inputs", "outputs")
            for each in block.get(kind, [])
        ]
        for block in blocks
    }


def headers():
    return sorted(str(path.relative_to(ROOT)) for path in ROOT.glob("include/**/*.h"))


def freeze(folder):
    rng = np.random.default_rng(1)
    (folder / "sent.bin").write_bytes(rng.bytes(90))
    picture = Image.fromarray(rng.integers(0, 255, (8, 8), np.uint8))
    picture.save(file := io.BytesIO(), "PNG")
    (folder / "sent.jpg").write_bytes(mimo.hsem.scale(file.getvalue(), 8))
    picture.save(folder / "sent-optimised.jpg", optimize=True)
    for name, options in LINKS.items():
        picture = "sent-optimised.jpg" if name == "image-pilots" else "sent.jpg"
        gr_mimo(
            "tx", picture if "image" in name else "sent.bin", name, *options.split(), cwd=folder
        )
    gr_mimo("channel", "ofdm", "ofdm-heard.sigmf", "--snr", "15", cwd=folder)
    gr_mimo("channel", "blind", "blind-heard", "--snr", "25", cwd=folder)
    gr_mimo("rx", "blind-heard", "copy", "--annotate", cwd=folder)
    (folder / "copy").unlink()
    gr_mimo(*SWEEP.split(), "--out", "sweep", cwd=folder)
    (folder / "sweep/sweep.png").unlink()
    with tarfile.open(folder / "flowgraphs.tar.xz", "w:xz") as archive:
        for path in sorted(ROOT.glob("examples/*.grc")):
            archive.add(path, path.name)
    interface = {
        "python": python_names(),
        "flags": flags(),
        "blocks": companion_blocks(),
        "headers": headers(),
    }
    (folder / "interface.json").write_text(json.dumps(interface, indent=0) + "\n")


if __name__ == "__main__":
    freeze(Path(sys.argv[1]).resolve())
