# SPDX-License-Identifier: GPL-3.0-or-later
"""The CMake route, from the build at hand. scripts/test-install builds all three from scratch."""

import os
import subprocess
import sys

import pytest

from scenarios.companion import ROOT

PROGRAM = """
#include <gnuradio/mimo/link/receiver.h>
#include <gnuradio/mimo/ofdm/ofdm_waveform.h>
#include <iostream>
int main()
{
    using namespace gr::mimo::ofdm;
    const auto link = std::make_shared<ofdm_waveform>(ofdm_config{});
    std::cout << gr::mimo::receiver::make(link)->name() << ' ' << link->burst_length(500);
}
"""
PROJECT = """
cmake_minimum_required(VERSION 3.18)
project(user C CXX)
find_package(gnuradio-mimo REQUIRED)
add_executable(user main.cc)
target_link_libraries(user gnuradio::gnuradio-mimo)
"""


def shell(*words, folder=None, check=True):
    environment = {
        name: value
        for name, value in os.environ.items()
        if name not in ("PYTHONPATH", "GRC_BLOCKS_PATH")
    }
    result = subprocess.run(
        [str(word) for word in words], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert not check or result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    shell("cmake", "--install", ROOT / "build", "--prefix", folder)
    return folder


def test_a_prefix_runs_a_loopback_and_compiles_an_example(prefix, tmp_path):
    command = ["/usr/bin/python3", prefix / "bin/gr_mimo"]
    assert "byte for byte" in shell(
        *command, "loopback", ROOT / "MANIFEST.md", "out", folder=tmp_path
    )
    shell(
        *command,
        "companion",
        "--compile",
        tmp_path,
        prefix / "share/gnuradio/examples/mimo/ofdm_emulator.grc",
    )
    assert (tmp_path / "ofdm_emulator.py").exists()


def test_a_cpp_program_links_through_find_package(prefix, tmp_path):
    (tmp_path / "main.cc").write_text(PROGRAM)
    (tmp_path / "CMakeLists.txt").write_text(PROJECT)
    shell("cmake", "-G", "Ninja", "-B", "build", f"-DCMAKE_PREFIX_PATH={prefix}", folder=tmp_path)
    shell("cmake", "--build", "build", folder=tmp_path)
    assert "mimo_receiver 7280" in shell(tmp_path / "build/user")


def test_the_wrong_python_is_told_which_to_use(prefix, tmp_path):
    shell(sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare")
    wrong = tmp_path / "bare/bin/python"
    assert "/usr/bin/python3 -m venv --system-site-packages" in shell(
        wrong, prefix / "bin/gr_mimo", check=False
    )
    configured = shell(
        "cmake",
        "-GNinja",
        "-S",
        ROOT,
        "-B",
        tmp_path / "build",
        f"-DMIMO_PYTHON={wrong}",
        check=False,
    )
    assert "built for /usr/bin/python3" in " ".join(configured.split())
