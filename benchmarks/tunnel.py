# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures ping and iperf3 through gr_mimo tunnel, on the virtual radio. It needs root.

Each end runs in a new network namespace, whose only way out is the tunnel.
"""

import argparse
import itertools
import json
import os
import re
import signal
import statistics
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

FAR = "10.77.0.2"


@contextmanager
def running(words: list[str], **streams: Any) -> Iterator[subprocess.Popen[str]]:
    with subprocess.Popen(words, text=True, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def inside(end: subprocess.Popen[str], command: str) -> list[str]:
    """Only once the end is up is it sure to have left this namespace."""
    return ["nsenter", f"--net=/proc/{end.pid}/ns/net", *command.split()]


def ping(end: subprocess.Popen[str], seconds: int) -> str:
    words = inside(end, f"ping -n -i 0.1 -c {10 * seconds} -W 2 {FAR}")
    output = subprocess.run(words, capture_output=True, text=True, timeout=seconds + 30).stdout
    times = [float(each) for each in re.findall(r"time=([\d.]+)", output)] or [float("nan")]
    return (
        f"{output.count('time=')} of {10 * seconds} return, in {min(times):.0f} / "
        f"{statistics.median(times):.0f} / {max(times):.0f} ms (least / median / most)"
    )


def measure(near: subprocess.Popen[str], far: subprocess.Popen[str], seconds: int) -> None:
    print("ping:", ping(near, seconds), flush=True)
    with running(inside(far, f"iperf3 -s -1 -B {FAR}"), stdout=subprocess.DEVNULL):
        time.sleep(0.5)
        client = inside(near, f"iperf3 -c {FAR} -t {seconds} -J --connect-timeout 5000")
        with running(client, stdout=subprocess.PIPE) as bulk:
            print("ping beside iperf3:", ping(near, seconds), flush=True)
            result = json.loads(bulk.communicate(timeout=seconds + 30)[0])
    rate = result.get("error") or f"{result['end']['sum_received']['bits_per_second'] / 1e6:.2f}"
    print(f"iperf3 over TCP: {rate} Mbit/s")


def outage(near: subprocess.Popen[str], far: subprocess.Popen[str]) -> None:
    """Freezes the far end for ten seconds, in the middle of a transfer."""
    server = inside(far, f"iperf3 -s -1 -B {FAR} -i 0.1 -J")
    client = inside(near, f"iperf3 -c {FAR} -t 16 --connect-timeout 5000")
    with running(server, stdout=subprocess.PIPE) as receiving:
        time.sleep(0.5)
        with running(client, stdout=subprocess.DEVNULL):
            time.sleep(2)
            far.send_signal(signal.SIGSTOP)
            time.sleep(10)
            far.send_signal(signal.SIGCONT)
            steps = [
                each["sum"]
                for each in json.loads(receiving.communicate(timeout=40)[0])["intervals"]
            ]
    busy = [step["end"] for step in steps if step["bytes"] > 0]
    pause = max(later - earlier for earlier, later in itertools.pairwise(busy))
    after = sum(step["bytes"] for step in steps if 14 <= step["start"] < 15)
    print(f"an outage of 10 s halts TCP for {pause:.1f} s; 2 s later, {after * 8e-6:.1f} Mbit/s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=10, help="of each measurement")
    parser.add_argument("--driver", choices=["soapy", "uhd"], default="soapy")
    parser.add_argument("--rate", type=float, default=2e6)
    parser.add_argument("--snr", type=float, default=28)
    parser.add_argument("--tx-buffer", type=float, default=0.02)
    options = parser.parse_args()
    device = "type=soapy," * (options.driver == "uhd") + (
        f"driver=mimo,air={uuid.uuid4().hex},snr_db={options.snr},tx_buffer={options.tx_buffer}"
    )
    print(f"the two radios' buffers: {2e3 * options.tx_buffer:g} ms")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        logs, ends = [folder / "near", folder / "far"], []
        for host, log in enumerate(logs, 1):
            words = ["unshare", "-n", str(Path(sys.prefix) / "bin/gr_mimo")]
            words += (
                f"tunnel --address 10.77.0.{host}/24 --tx-frequency 2.4{host}e9 --rx-frequency "
                f"2.4{3 - host}e9 --rate {options.rate} --driver {options.driver} --json "
                f"--device {device} --duration {4 * options.seconds + 100}"
            ).split()
            file = stack.enter_context(log.open("w"))
            ends.append(stack.enter_context(running(words, stdout=file, stderr=file)))
        while not all("link is up" in log.read_text() for log in logs):
            if any(end.poll() is not None for end in ends):
                sys.exit("\n".join(log.read_text() for log in logs))
            time.sleep(0.1)
        measure(*ends, options.seconds)
        for log in logs:
            print(f"{log.name}:", re.findall(r"\{.*\}", log.read_text())[-1])
        outage(*ends)
    print(f"load average: {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
