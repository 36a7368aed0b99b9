# SPDX-License-Identifier: GPL-3.0-or-later
"""How each picture in docs/ is made. Each maker works in an empty folder, and returns its file."""

import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from gnuradio import mimo

from scenarios.companion import BLOCKS, ROOT, generate
from scenarios.tutorials import capture_wifi, run_python, run_sweep, succeed

DOCS = ROOT / "docs"
SCREENS = Path(__file__).with_name("screens.py")


def flowgraph(example: str, folder: Path) -> Path:
    source = ROOT / f"examples/{example}.grc"
    # A home of its own gives Companion its default settings.
    succeed(["env", f"HOME={folder}", sys.executable, SCREENS, "canvas", source, "out.png"], folder)
    return folder / "out.png"


def dashboard(example: str, steps: str, folder: Path) -> Path:
    generate(ROOT / f"examples/{example}.grc", folder)
    succeed([sys.executable, SCREENS, "run", example, "out.png", *steps.split()], folder)
    return folder / "out.png"


def experiment(name: str, figure: str, _: Path) -> Path:
    """Its journal is kept, so that the figures of one experiment share a run."""
    results = ROOT / "build/pictures"
    succeed(["gr_mimo", "reproduce", name, "--out", results], ROOT)
    return results / f"{name}_{figure}.png"


def tutorial_sweep(page: str, folder: Path) -> Path:
    run_sweep(page, folder)
    return folder / "results/sweep.png"


def tracker(folder: Path) -> Path:
    run_python("tracker.md", folder)
    return folder / "tracker.png"


def wifi_channel(folder: Path) -> Path:
    capture_wifi(folder)
    run_python("wifi.md", folder)
    return folder / "channel.png"


def channel_log(folder: Path) -> Path:
    link = mimo.OfdmLink(code="ldpc")
    room = mimo.Channel(profile="vehicular-a", doppler=70 / 5e6, cfo=0.01, snr_db=25, seed=1)
    with mimo.channel.ChannelLog(folder / "room.npz", link, 5e6) as log:
        log.add(mimo.receive(link, mimo.emulate(room, mimo.transmit(link, [bytes(100)] * 600))))
    succeed(["gr_mimo", "plot", "room.npz"], folder)
    return folder / "room.png"


PICTURES: dict[str, Callable[[Path], Path]] = {
    "ofdm-live.png": partial(flowgraph, "ofdm_live"),
    "tutorials/first-link.png": partial(flowgraph, "first_link"),
    "tutorials/usrp-tx.png": partial(flowgraph, "ofdm_usrp_tx"),
    "tutorials/wifi-flowgraph.png": partial(flowgraph, "wifi_usrp_rx"),
    "dashboard.png": partial(dashboard, "ofdm_live", "14:streams=2"),
    "beamforming-live.png": partial(
        dashboard,
        "ofdm_beamforming",
        "5:beamforming=True 12:speed=100 15:snr_db=14 22:training=12",
    ),
    "tutorials/first-link-dashboard.png": partial(
        dashboard, "first_link", "10:snr_db=3 20:snr_db=20"
    ),
    "channel-log.png": channel_log,
    "tutorials/tracker.png": tracker,
    "tutorials/wifi-channel.png": wifi_channel,
    **{
        f"tutorials/{page}.png": partial(tutorial_sweep, f"{page}.md")
        for page in ("own-estimator", "detectors", "learned-estimator")
    },
    "goodput.png": partial(experiment, "modes", "goodput"),
    "fading.png": partial(experiment, "fading", "goodput"),
    "beams.png": partial(experiment, "beams", "age"),
    **{
        f"{link}-pays.png": partial(experiment, "goodput", f"{link}_pays")
        for link in ("ofdm", "blind", "image")
    },
}


def main(names: list[str]) -> None:
    os.environ["GRC_BLOCKS_PATH"] = str(BLOCKS)
    places = {Path(place).name: place for place in PICTURES}
    present = {path.name for path in DOCS.rglob("*.png")}
    if unknown := {*names, *present} - places.keys():
        sys.exit(f"Nothing makes {', '.join(unknown)}. The pictures are {', '.join(places)}")
    for name in names or places:
        with tempfile.TemporaryDirectory() as folder:
            shutil.copy(PICTURES[places[name]](Path(folder)), DOCS / places[name])
        print(f"docs/{places[name]}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
