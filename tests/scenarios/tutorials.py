# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a tutorial's listings as its page gives them."""

import re
import shlex
import signal
import sys

from gnuradio import mimo

from .companion import ROOT, run
from .virtual import background, has_stream_open, isolated, new_air, wait_for

TUTORIALS = ROOT / "docs/tutorials"


def listings(page, language):
    """The title and the text of each listing."""
    pattern = rf'```{language}(?: title="(.*?)")?\n(.*?)```'
    return re.findall(pattern, (TUTORIALS / page).read_text(), re.DOTALL)


def succeed(command, folder):
    result = run(command, folder, seconds=3600)
    assert result.returncode == 0, result.stdout + result.stderr


def run_python(page, folder):
    """A listing with a title is saved under that name, and the others make one script."""
    for title, code in listings(page, "python"):
        with (folder / (title or "script.py")).open("a") as file:
            file.write(code)
    succeed([sys.executable, "script.py"], folder)


def run_sweep(page, folder, *options):
    run_python(page, folder)
    ((_, command),) = listings(page, "sh")
    succeed([*shlex.split(command), *options], folder)


def capture_wifi(checkout):
    """Returns the command that lists the frames."""
    air, log = new_air(), checkout / "air.npz"
    receive, send, listing = (
        isolated(*shlex.split(command.replace("driver=mimo", air)))
        for _, command in listings("wifi.md", "sh")
    )
    with background(receive, checkout) as receiver:
        wait_for(lambda: has_stream_open(receiver))
        succeed(send, checkout)
        wait_for(lambda: log.exists() and len(mimo.channel.read_log(log)["ok"]) >= 300)
        receiver.send_signal(signal.SIGINT)
        receiver.wait(30)
        assert "02:00:00:00:00:01 sent 300 frames" in receiver.log()
    return listing
