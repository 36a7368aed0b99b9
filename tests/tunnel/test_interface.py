# SPDX-License-Identifier: GPL-3.0-or-later
"""The tunnel between network namespaces that these tests make, on the virtual radio."""

import os
import shutil
import signal
import sys

import pytest
from gnuradio.mimo.cli import main

from scenarios.companion import ROOT, grcc, run
from scenarios.virtual import COMMAND, background, isolated, new_air, wait_for

needs_tun = pytest.mark.skipif(
    os.geteuid() != 0 or not os.path.exists("/dev/net/tun") or not shutil.which("ping"),
    reason="it needs root, /dev/net/tun and ping",
)
RADIO = ["--tx-frequency", "2.41e9", "--rx-frequency", "2.42e9", "--driver", "soapy"]


def tunnel(host, air, *more):
    return [
        *(COMMAND, "tunnel", "--address", f"10.77.0.{host}/24", "--rate", "2e5", "--device", air),
        *("--tx-frequency", f"2.4{host}e9", "--rx-frequency", f"2.4{3 - host}e9"),
        *("--driver", "uhd" if "type=soapy" in air else "soapy", "--duration", "100", *more),
    ]


def short_air(driver="soapy"):
    return new_air(driver).replace("tx_buffer=2", "tx_buffer=0.2")


def inside(process, command, folder):
    namespace = f"/proc/{process.pid}/ns/net"
    assert os.readlink(namespace) != os.readlink("/proc/self/ns/net")
    return run(["nsenter", f"--net={namespace}", *command.split()], folder)


def await_words(process, words):
    wait_for(lambda: words in process.log() or process.poll() is not None)
    assert words in process.log(), process.log()


def assert_pings_return(process, folder):
    result = inside(process, "ping -n -c 5 -i 0.1 -s 1400 -w 30 10.77.0.2", folder)
    assert all(f"icmp_seq={number} " in result.stdout for number in range(1, 6)), result.stdout
    assert "DUP" not in result.stdout


@needs_tun
def test_pings_cross_the_tunnel_before_and_after_the_far_end_is_killed(tmp_path):
    air = short_air("uhd")
    with background(isolated(*tunnel(1, air, "--queue", "5")), tmp_path) as near:
        for _ in range(2):
            with background(isolated(*tunnel(2, air, "--queue", "5")), tmp_path) as far:
                await_words(far, "the link is up")
                assert_pings_return(near, tmp_path)
        near.send_signal(signal.SIGINT)
        assert near.wait(30) == 130
        assert "0 malformed frames" in near.log()
        assert "ifconfig" not in near.log()


@needs_tun
def test_the_companion_example_talks_to_the_command(tmp_path):
    assert grcc(ROOT / "examples/ofdm_tunnel.grc", tmp_path).returncode == 0
    script, air = tmp_path / "ofdm_tunnel.py", short_air()
    script.write_text(script.read_text().replace("queue_seconds=0.1", "queue_seconds=5"))
    example = isolated(sys.executable, script, "--device", air, "--rate", "200k")
    with (
        background(example, tmp_path) as near,
        background(isolated(*tunnel(2, air, "--queue", "5")), tmp_path) as far,
    ):
        await_words(far, "the link is up")
        for step in ("address add 10.77.0.1/24 dev mimo0", "link set mimo0 up"):
            assert inside(near, f"ip {step}", tmp_path).returncode == 0
        assert_pings_return(near, tmp_path)


@needs_tun
def test_without_the_right_the_command_says_what_is_needed_and_that_advice_works(tmp_path):
    words = tunnel(1, short_air(), "--duration", "0.2")
    weak = " ".join(map(str, ["setpriv", "--bounding-set=-net_admin", *words]))
    refused = run(isolated("sh", "-c", weak), tmp_path)
    assert refused.returncode == 2
    assert "CAP_NET_ADMIN" in refused.stderr
    steps = [line.partition("sudo ")[2] for line in refused.stderr.splitlines() if "sudo" in line]
    prepared = run(isolated("sh", "-c", " && ".join(["USER=root", *steps, weak])), tmp_path)
    assert "the other end never answered" in prepared.stdout, prepared.stderr
    assert prepared.returncode == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--address 10.77.0.1", "an address and a prefix"),
        ("--interface a/b", "interface='a/b'"),
        ("--mtu 99999", "mtu=99999"),
        ("--rx-frequency 2.4101e9", "at least --rate"),
        ("--code convolutional", "--code ldpc"),
        ("--queue 0", "queue_seconds=0"),
    ],
)
def test_bad_options_are_refused_before_anything_is_opened(words, message, capsys, monkeypatch):
    monkeypatch.delattr("gnuradio.mimo.tunnel.interface._quiet_tun_block")
    given = ["tunnel", "--address", "10.77.0.1/24", "--device", "driver=mimo", *RADIO]
    assert main([*given, *words.split()]) == 2
    assert message in capsys.readouterr().err
