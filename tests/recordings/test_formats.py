# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as other programs save them."""

import gzip
import lzma
import pickle
import struct
import wave
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile
from gnuradio import mimo
from gnuradio.mimo.recording import arrays, open_recording
from gnuradio.mimo.recording.samples import SampleFile, recognise

from scenarios.recordings import arrived, gr_mimo, read


def integers(samples, bits):
    return np.round(samples.view(np.float32).astype(float) * 2 ** (bits - 1)).astype(np.int32)


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize(
    ("suffix", "dtype", "bits"),
    [
        ("CU8", "u1", 8),
        ("Cs8", "i1", 8),
        ("SC16", "<i2", 16),
        ("ci16_be", ">i2", 16),
        ("fc64", "<f8", 0),
    ],
)
def test_raw_samples_are_known_by_suffix_or_content(samples, suffix, dtype, bits, named):
    samples = np.pad(samples, ((5000, 0), (0, 0)))
    parts = integers(samples, bits) + 128 * (dtype == "u1") if bits else samples.view(np.float32)
    parts.astype(dtype).tofile(name := f"x.{suffix if named else 'bin'}")
    np.testing.assert_allclose(
        read(name, channels=2), samples, atol=2.0 ** -(bits - 1 if bits else 20)
    )
    assert gr_mimo(f"rx {name} out") == 0
    assert arrived()


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_pcm_wav_is_read_at_every_width(samples, width):
    parts = integers(samples, 8 * width) + 128 * (width == 1)
    with wave.open("x.WAV", "wb") as file:
        file.setparams((4, width, 2_000_000, 0, "NONE", ""))
        file.writeframes(parts.astype("<i4").view("u1").reshape(-1, 4)[:, :width].tobytes())
    np.testing.assert_allclose(read("x.WAV"), samples, atol=2.0 ** (1 - 8 * width) + 1e-7)
    assert open_recording("x.WAV").sample_rate == 2e6


def test_a_float_wav_for_each_antenna_is_decoded_whatever_its_name(samples):
    for antenna, name in enumerate(["a.wav", "b.dat"]):
        scipy.io.wavfile.write(name, 1_000_000, samples[:, [antenna]].copy().view(np.float32))
    assert gr_mimo("rx a.wav b.dat out") == 0
    assert arrived()


def chunk(name, data, size=None):
    return (
        name + struct.pack("<I", len(data) if size is None else size) + data + bytes(len(data) % 2)
    )


@pytest.mark.parametrize("writer", ["hdsdr", "sdr#", "console", "stopped", "trailing"])
def test_the_wav_files_of_sdr_programs_give_their_samples_and_frequency(samples, writer):
    data = integers(samples[:, :1].copy(), 16).astype("<i2").tobytes()
    fields = struct.pack("<HIIHH", 2, 250_000, 1_000_000, 4, 16)
    plain = chunk(b"fmt ", b"\1\0" + fields)
    extensible = chunk(b"fmt ", b"\xfe\xff" + fields + struct.pack("<HHII12x", 22, 16, 3, 1))
    auxi = chunk(b"auxi", bytes(32) + struct.pack("<I", 433_920_000) + bytes(129))
    xml = '<?xml version="1.0"?><Definition RadioCenterFreq="433920000"/>'.encode("utf-16-le")
    ds64 = chunk(b"ds64", struct.pack("<QQQI", 0, len(data), 0, 0))
    name, form, chunks = {
        "hdsdr": ("x.wav", b"RIFF", [plain, auxi, chunk(b"data", data)]),
        "sdr#": (
            "SDRSharp_20240101_120000Z_433920kHz_IQ.wav",
            b"RIFF",
            [plain, chunk(b"data", data)],
        ),
        "console": (
            "x.wav",
            b"RF64",
            [ds64, extensible, chunk(b"data", data, 2**32 - 1), chunk(b"auxi", xml)],
        ),
        "stopped": ("x.wav", b"RIFF", [plain, auxi, chunk(b"data", data, 0)]),
        "trailing": ("x.wav", b"RIFF", [plain, chunk(b"data", data), auxi]),
    }[writer]
    Path(name).write_bytes(chunk(form, b"WAVE" + b"".join(chunks)))
    recording = open_recording(name)
    assert (recording.sample_rate, recording.frequency, recording.faults) == (250e3, 433.92e6, [])
    np.testing.assert_allclose(read(name), samples[:, :1], atol=1e-4)


LAYOUTS = {
    "time first": lambda x: x,
    "antennas first": lambda x: x.T.copy(),
    "Fortran, time first": np.asfortranarray,
    "Fortran, antennas first": lambda x: x.T,
    "big-endian doubles": lambda x: x.astype(">c16"),
    "a spare axis": lambda x: x[None],
    "I and Q on an axis": lambda x: x.T.copy().view(np.float32).reshape(2, -1, 2),
    "I and Q as fields": lambda x: x.view([("re", "<f4"), ("im", "<f4")]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_numpy_files_are_read_in_any_layout(samples, layout):
    with open("x.NPY", "wb") as file:
        np.save(file, LAYOUTS[layout](samples))
    np.savez_compressed("x.npz", iq=LAYOUTS[layout](samples), Fs=2e6, note="words", taps=[1j, 2])
    for name in ("x.NPY", "x.npz"):
        np.testing.assert_array_equal(read(name), samples)
    assert open_recording("x.npz").sample_rate == 2e6


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}], ids=str)
@pytest.mark.parametrize("turned", [False, True])
def test_matlab_files_are_read_in_either_axis_order(samples, options, turned):
    variables = {"rx": samples.T if turned else samples, "fs": 2e6, "Fc": 1e9, "t": np.arange(99.0)}
    scipy.io.savemat("x.MAT", variables, appendmat=False, **options)
    np.testing.assert_array_equal(read("x.MAT"), samples)
    recording = open_recording("x.MAT")
    assert (recording.sample_rate, recording.frequency) == (2e6, 1e9)


@pytest.mark.parametrize("name", ["x.mat", "x.npz"])
def test_one_of_several_arrays_must_be_chosen(samples, name, capsys):
    variables = {"sent": 0 * samples, "heard": samples}
    scipy.io.savemat("x.mat", variables)
    np.savez("x.npz", **variables)
    assert gr_mimo(f"rx {name} out") == gr_mimo(f"rx {name} out --variable y") == 2
    assert capsys.readouterr().err.count("sent, heard") == 2
    assert gr_mimo(f"rx {name} out --variable heard") == 0
    assert arrived()


def test_a_matlab_file_beyond_the_limit_is_refused(samples, monkeypatch):
    scipy.io.savemat("x.mat", {"rx": samples})
    monkeypatch.setattr(arrays, "MOST_MATLAB_VALUES", samples.size - 1)
    with pytest.raises(ValueError, match="limit"):
        open_recording("x.mat")


@pytest.mark.parametrize("name", ["x.npy", "x.wav"])
def test_a_truncated_file_keeps_what_it_holds(samples, name, capsys):
    np.save("x.npy", samples)
    scipy.io.wavfile.write("x.wav", 1_000_000, samples.view(np.float32))
    Path(name).write_bytes(Path(name).read_bytes()[:-1001])
    assert gr_mimo(f"rx {name} out") == 1
    assert "truncated" in capsys.readouterr().err
    assert arrived()


def zipped(name, samples):
    with zipfile.ZipFile(name, "w") as archive:
        archive.writestr("x.cf32", samples.tobytes())


def holding(convert):
    return lambda name, samples: Path(name).write_bytes(convert(samples.tobytes()))


@pytest.mark.parametrize(
    ("name", "save", "reason"),
    [
        ("x.cf32", holding(gzip.compress), "gzip"),
        ("x.bin", holding(lzma.compress), "xz"),
        ("x.dat", holding(lambda data: b"\x89HDF\r\n\x1a\n" + data), "HDF5"),
        ("x.mat", holding(lambda data: b"MATLAB 7.3 MAT-file" + data), "-v7"),
        ("x.iq", holding(lambda data: b"fLaC" + data), "FLAC"),
        ("x.bin", lambda name, x: Path(name).write_bytes(pickle.dumps(x)), "pickle"),
        ("x.SDRIQ", holding(bytes), "SDRangel"),
        ("x.wav", holding(bytes), "not a WAV"),
        ("x.npy", holding(bytes), "not a NumPy"),
        ("x.mat", holding(lambda data: b"MATLAB 5.0" + data), "not a MATLAB"),
        ("x.sigmf", holding(bytes), "archive"),
        ("x.zip", zipped, "no SigMF"),
        ("x.dat", np.savetxt, "text"),
        ("x.dat", holding(lambda _: ("I;Q\n" + "0,5;1\n" * 9).encode("utf-16")), "text"),
        ("x.npy", lambda name, x: np.save(name, x.real), "real-valued"),
        ("x.npy", lambda name, x: np.save(name, x[:400].reshape(20, 40)), "shape"),
        ("x.npy", lambda name, x: np.save(name, np.array([{}, {}])), "object"),
        ("x.mat", lambda name, x: scipy.io.savemat(name, {"x": x.real}), "real-valued"),
        ("x.wav", lambda name, x: scipy.io.wavfile.write(name, 8000, x[:, 0].real), "real-valued"),
    ],
)
def test_any_other_content_is_named_and_refused(samples, name, save, reason, capsys):
    save(name, samples)
    assert gr_mimo(f"rx {name} out") == gr_mimo(f"channel {name} out") == 2
    assert all(reason in line for line in capsys.readouterr().err.splitlines())
    assert not list(Path().glob("out*"))


@pytest.mark.parametrize("name", ["x.wav", "x.npy", "x.npz", "x.sigmf.zip", "x.sigmf.gz"])
def test_a_damaged_header_raises_nothing_but_a_value_error(samples, name, rng):
    samples = samples[:40]
    scipy.io.wavfile.write("x.wav", 1_000_000, samples.view(np.float32))
    np.save("x.npy", samples)
    np.savez_compressed("x.npz", iq=samples, fs=1e6)
    if "sigmf" in name:
        writer = mimo.recording.RecordingWriter(name, 2, 1e6)
        writer.write(samples.T)
        writer.close()
    whole, refused = Path(name).read_bytes(), 0
    for _ in range(150):
        data = bytearray(whole[: rng.integers(1, 4 * len(whole))])
        data[rng.integers(-90, 90) % len(data)] = rng.integers(256)
        Path(name).write_bytes(data)
        try:
            recording = open_recording(name)
            assert sum(piece.shape[1] for piece in recording.pieces()) <= recording.length
        except ValueError:
            refused += 1
    assert refused


def test_samples_can_be_read_by_path_and_member(samples):
    zipped("x.zip", samples)
    samples.tofile("x.bin")
    assert recognise(Path("x.bin")) == ("cf32", False)
    for path, member in (("x.bin", None), ("x.zip", "x.cf32")):
        file = SampleFile(Path(path), "cf32", 2, samples.nbytes - 16, 16, member)
        np.testing.assert_array_equal(np.hstack(list(file.pieces(700, 300))).T, samples[1:701])


def test_a_real_array_recording_is_read(data):
    path = data / "iq/renew_8x2_qpsk.npz"
    np.testing.assert_array_equal(read(path).T, np.load(path)["iq"])
