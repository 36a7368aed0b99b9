# SPDX-License-Identifier: GPL-3.0-or-later
import re
import shlex

import pytest
from gnuradio.mimo import cli


def printed(capsys, *words):
    with pytest.raises(SystemExit, match="0"):
        cli.main(words)
    return capsys.readouterr().out


def test_each_help_fits_a_screen_and_its_examples_parse(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    commands = re.search(r"\{(.*?)\}", printed(capsys, "--help"))[1].split(",")
    for command in commands:
        brief, whole = (printed(capsys, command, flag) for flag in ("--help", "--help-all"))
        assert len(brief.splitlines()) < 60
        assert set(re.findall(r"--[a-z-]+[a-z]", brief)) <= set(re.findall(r"--[a-z-]+", whole))
        examples = re.findall(r"^  gr_mimo (.*)", brief.replace("\\\n", ""), re.MULTILINE)
        assert examples
        for example in examples:
            assert cli._parse(shlex.split(example)).command == command
    assert "--pilot-spacing" in printed(capsys, "rx", "--help-all")


def test_several_streams_choose_the_ldpc_code(tmp_path, capsys):
    command = ["loopback", __file__, str(tmp_path / "copy"), "--streams", "2"]
    assert cli.main(command) == 0
    assert "2 streams, LDPC" in capsys.readouterr().out
    assert cli.main([*command, "--code", "convolutional"]) == 2
