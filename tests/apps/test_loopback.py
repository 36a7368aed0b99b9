# SPDX-License-Identifier: GPL-3.0-or-later
import sys
from pathlib import Path

import pytest
from gnuradio.mimo.cli import main
from PIL import Image

from scenarios.companion import run


def loopback(*arguments):
    return main(["loopback", *map(str, arguments)])


@pytest.fixture
def sent(tmp_path, rng):
    path = tmp_path / "sent file.bin"
    path.write_bytes(rng.bytes(5000))
    return path


def test_the_demo_delivers_its_picture_and_plots_the_channel(tmp_path):
    result = run([Path(sys.prefix) / "bin/gr_mimo", "demo"], tmp_path)
    assert result.returncode == 0, result.stderr
    folder = tmp_path / "demo-output"
    for link in ("ofdm", "blind", "image"):
        assert (folder / f"{link}.jpg").read_bytes() == (folder / "sent.jpg").read_bytes()
    for plot in ("ofdm-channel", "blind-channel", "image-compare"):
        assert Image.open(folder / f"{plot}.png").width > 500
    for word in ("byte for byte", "100.0 %", "SNR", "channel error  -2"):
        assert word in result.stdout


@pytest.mark.parametrize("size", [0, 1, 485, 486])
def test_files_of_awkward_sizes_arrive(tmp_path, rng, size):
    (tmp_path / "in").write_bytes(rng.bytes(size))
    assert loopback("--link", "ofdm", tmp_path / "in", tmp_path / "out") == 0
    assert (tmp_path / "out").read_bytes() == (tmp_path / "in").read_bytes()


@pytest.mark.parametrize(
    "options",
    [
        "--tx 4 --rx 1 --fft-size 128 --channel tdl-d",
        "--link blind --tx 2 --rx 3 --no-marker",
        "--preset paper --constellation 16qam --packet-bytes 65536",
    ],
)
def test_options_reach_the_link_and_the_channel(tmp_path, sent, options):
    assert loopback(sent, tmp_path / "out", *options.split()) == 0
    assert (tmp_path / "out").read_bytes() == sent.read_bytes()


def test_every_picture_crosses_a_measured_channel(data, tmp_path):
    pictures = sorted((data / "jpeg").glob("*.jpg"))
    traces = sorted((data / "csi").glob("*20mhz*.npz"))
    assert pictures
    for index, picture in enumerate(pictures):
        assert (
            loopback(picture, tmp_path / "out.jpg", "--channel", traces[index % len(traces)]) == 0
        )
        assert (tmp_path / "out.jpg").read_bytes() == picture.read_bytes()


def test_a_folder_of_pictures_crosses_the_image_link(data, tmp_path, capsys):
    assert loopback("--link", "image", data / "jpeg", tmp_path / "out") == 0
    sent = [path.read_bytes() for path in sorted((data / "jpeg").iterdir())]
    assert [path.read_bytes() for path in sorted((tmp_path / "out").iterdir())] == sent
    assert "PSNR" in capsys.readouterr().out


def test_a_picture_that_cannot_be_sent_is_named_and_the_next_is_sent(tmp_path, capsys):
    (tmp_path / "in").mkdir()
    Image.new("RGB", (90, 60), "red").save(tmp_path / "in/d.jpg")
    (tmp_path / "in/a.txt").write_text("words")
    (tmp_path / "in/b.jpg").write_bytes((tmp_path / "in/d.jpg").read_bytes()[:-20])
    (tmp_path / "in/c.jpg").write_bytes((tmp_path / "in/d.jpg").read_bytes() + bytes(16 << 20))
    assert loopback("--link", "image", tmp_path / "in", tmp_path / "out") == 1
    messages = capsys.readouterr().err.splitlines()
    assert all(
        reason in line
        for reason, line in zip(["not a picture", "truncated", "too large"], messages, strict=True)
    )
    assert (tmp_path / "out/picture-0001.jpg").read_bytes() == (tmp_path / "in/d.jpg").read_bytes()


def test_a_4x4_measurement_works_with_a_prefix_that_holds_it(data, tmp_path, sent):
    options = [
        "--tx",
        4,
        "--rx",
        4,
        "--fft-size",
        256,
        "--channel",
        data / "csi/bcm4366_4x4_80mhz_a.npz",
    ]
    assert loopback(sent, tmp_path / "out", *options) == 0


def test_losses_are_named_and_what_arrived_is_kept(tmp_path, sent, capsys):
    assert loopback(sent, tmp_path / "out", "--snr", 0) == 1
    assert "incomplete, with zeros for packets" in capsys.readouterr().out
    assert (tmp_path / "out").read_bytes().count(0) < 4500
    assert loopback(sent, tmp_path / "none", "--snr", -30) == 1
    assert "no packet arrived" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["absent", "out"], "No such file"),
        ([".", "out"], "not a regular file"),
        (["in", "in"], "is the input"),
        (["in", "."], "not a regular file"),
        (["in", "absent/out"], "no folder"),
        (["in", "out", "--tx", "5"], "tx=5"),
        (["in", "out", "--link", "blind", "--rx", "2"], "less than tx"),
        (["in", "out", "--link", "blind", "--fft-size", "64"], "does not apply"),
        (["in", "out", "--link", "image"], "not a picture"),
        (["in", "out", "--snr", "nan"], "snr"),
        (["in", "out", "--channel", "urban"], "vehicular-a"),
        (["in", "out", "--channel", "in"], ".npz"),
        (["in", "out", "--packet-bytes", "5"], "packet_bytes"),
        (["in", "out", "--plot", "plot.txt"], ".png"),
    ],
)
def test_bad_input_is_refused_with_the_reason(tmp_path, monkeypatch, capsys, arguments, reason):
    monkeypatch.chdir(tmp_path)
    Path("in").write_bytes(b"precious")
    assert loopback(*arguments) == 2
    assert reason in capsys.readouterr().err
    assert Path("in").read_bytes() == b"precious"
    assert not Path("out").exists()


@pytest.mark.parametrize(
    "options", ["--rx-gains 6 -3", "--phase-noise 0.003", "--iq 0.3 2", "--cfo -1e-3"]
)
def test_the_channel_error_allows_for_the_receivers_hardware(sent, tmp_path, capsys, options):
    assert loopback(sent, tmp_path / "out", *options.split()) == 0
    assert float(capsys.readouterr().out.split("channel error")[1].split()[0]) < -22


def test_the_preset_takes_any_fft_that_suits_its_carriers(sent, tmp_path, capsys):
    assert loopback(sent, tmp_path / "out", "--preset", "paper", "--fft-size", 128) == 0
    assert loopback(sent, tmp_path / "out", "--preset", "paper", "--fft-size", 256) == 2
    assert "preset" in capsys.readouterr().err


def test_what_a_file_manager_leaves_in_a_folder_is_not_a_lost_picture(tmp_path, capsys):
    (tmp_path / "in").mkdir()
    Image.new("RGB", (40, 30), "red").save(tmp_path / "in/a.jpg")
    for name in ("Thumbs.db", "desktop.ini", ".DS_Store", "a.jpg.XMP", "a.jpg:Zone.Identifier"):
        (tmp_path / "in" / name).write_bytes(b"clutter")
    assert loopback("--link", "image", tmp_path / "in", tmp_path / "out") == 0
    assert "1 of 1 pictures" in capsys.readouterr().out


@pytest.mark.parametrize(("name", "kind"), [("out.PNG", "PNG"), ("out.tif", "TIFF")])
def test_a_picture_is_saved_in_the_format_that_its_name_gives(tmp_path, capsys, name, kind):
    Image.radial_gradient("L").resize((40, 30)).save(tmp_path / "in.jpg")
    assert loopback("--link", "image", tmp_path / "in.jpg", tmp_path / name) == 0
    assert "byte for byte" not in capsys.readouterr().out
    assert Image.open(tmp_path / name).format == kind
    assert Image.open(tmp_path / name).tobytes() == Image.open(tmp_path / "in.jpg").tobytes()
    assert loopback("--link", "image", tmp_path / "in.jpg", tmp_path / "out.psd") == 2


def test_names_and_counts_are_taken_as_people_type_them(sent, tmp_path, capsys):
    options = (
        "--link OFDM --constellation 16QAM --estimator LMMSE --packet-bytes 1k --fft-size 64.0"
    )
    assert loopback(sent, tmp_path / "out", *options.split()) == 0
    assert "6 of 6 packets" in capsys.readouterr().out
