# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps what a release wrote and offered, for test_releases.py.

Run it once with that release installed: python freeze.py FOLDER
"""

import functools
import importlib
import inspect
import io
import json
import pkgutil
import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import yaml
from gnuradio import mimo
from gnuradio.mimo.links.modes import Mode
from gnuradio.mimo.tunnel.frames import parse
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
    "ldpc": "--code ldpc",
    "ldpc-2-streams": "--code ldpc --streams 2 --constellation 64qam --code-rate 3/4",
    "ldpc-3x3": "--code ldpc --tx 3 --rx 3 --streams 2 --constellation 256qam --code-rate 5/6",
    "ldpc-4-streams": "--code ldpc --tx 4 --rx 4 --streams 4 --code-rate 2/3",
    "ldpc-wide": "--code ldpc --tx 1 --rx 1 --fft-size 256 --constellation bpsk",
    "ldpc-segments": "--code ldpc --streams 2 --constellation 16qam --packet-bytes 2000",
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


@functools.cache
def flags():
    commands = re.search(r"\{(.*?)\}", gr_mimo("--help"))[1].split(",")
    return {
        name: sorted(set(re.findall(r"(?<![\w-])--[a-z][\w-]*", gr_mimo(name, "--help-all"))))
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


def file_sent(name):
    if "image" in name:
        return "sent-optimised.jpg" if name == "image-pilots" else "sent.jpg"
    return "sent-long.bin" if name == "ldpc-segments" else "sent.bin"


def stats_keys():
    links = [mimo.OfdmLink(), mimo.OfdmLink(code="ldpc"), mimo.BlindLink()]
    frames = [mimo.receive(link, mimo.transmit(link, [b"x"]))[0] for link in links]
    return {
        link.summary(): sorted(frame.stats()) for link, frame in zip(links, frames, strict=True)
    }


def freeze_logs(folder):
    """Both kinds of channel log, and the journal of a run that was killed."""
    link = mimo.OfdmLink(code="ldpc")
    room = mimo.Channel(profile="vehicular-a", doppler=1e-5, snr_db=25, seed=1)
    frames = mimo.receive(link, mimo.emulate(room, mimo.transmit(link, [bytes(50)] * 4)))
    for name in ("log.npz", "log.mat"):
        with mimo.channel.ChannelLog(folder / name, link, 5e6) as log:
            log.add(frames)
            shutil.copy(folder / f"{name}.journal", folder / "killed.npz.journal")


def freeze_link_layer(folder):
    """The frames of a short talk between two ends, with the fields that each holds."""
    ends = [mimo.tunnel.Endpoint(mimo.OfdmLink(code="ldpc"), 2e6) for _ in range(2)]
    frames = []
    for step in range(12):
        for packet in [b"first", b"second"] * (step == 8):
            ends[0].offer(packet, step / 50)
        if burst := ends[step % 2].next_burst(step / 50):
            ends[1 - step % 2].hear(burst.payload, Mode(2, "16qam", "3/4"), step / 50)
            fields = parse(burst.payload)._asdict()
            fields["packets"] = [(number, data.decode()) for number, data in fields["packets"]]
            frames.append({"hex": burst.payload.hex(), **fields})
    (folder / "link-layer.json").write_text("[" + ",\n".join(map(json.dumps, frames)) + "]\n")


def freeze(folder):
    folder.mkdir(exist_ok=True)
    rng = np.random.default_rng(1)
    (folder / "sent.bin").write_bytes(rng.bytes(90))
    (folder / "sent-long.bin").write_bytes(rng.bytes(1500))
    picture = Image.fromarray(rng.integers(0, 255, (8, 8), np.uint8))
    picture.save(file := io.BytesIO(), "PNG")
    (folder / "sent.jpg").write_bytes(mimo.hsem.scale(file.getvalue(), 8))
    picture.save(folder / "sent-optimised.jpg", optimize=True)
    for name, options in LINKS.items():
        gr_mimo("tx", file_sent(name), name, *options.split(), cwd=folder)
    gr_mimo("channel", "ofdm", "ofdm-heard.sigmf", "--snr", "15", cwd=folder)
    gr_mimo("channel", "blind", "blind-heard", "--snr", "25", cwd=folder)
    gr_mimo("rx", "blind-heard", "copy", "--annotate", cwd=folder)
    (folder / "copy").unlink()
    gr_mimo(*SWEEP.split(), "--out", "sweep", cwd=folder)
    (folder / "sweep/sweep.png").unlink()
    freeze_logs(folder)
    freeze_link_layer(folder)
    with tarfile.open(folder / "flowgraphs.tar.xz", "w:xz") as archive:
        for path in sorted(ROOT.glob("examples/*.grc")):
            archive.add(path, path.name)
    interface = {
        "python": python_names(),
        "flags": flags(),
        "blocks": companion_blocks(),
        "headers": headers(),
        "stats": stats_keys(),
    }
    (folder / "interface.json").write_text(json.dumps(interface, indent=0) + "\n")


if __name__ == "__main__":
    freeze(Path(sys.argv[1]).resolve())
