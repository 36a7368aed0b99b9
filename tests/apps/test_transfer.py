# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from gnuradio import mimo
from hypothesis import given
from hypothesis import strategies as st

Assembler, Splitter = mimo.transfer.Assembler, mimo.transfer.Splitter


@given(st.binary(max_size=300), st.integers(16, 120), st.randoms())
def test_packets_in_any_order_and_repeated_give_the_file(tmp_path_factory, content, size, random):
    folder = tmp_path_factory.mktemp("transfer")
    (folder / "in").write_bytes(content)
    packets = list(Splitter(folder / "in", size)) * 2
    random.shuffle(packets)
    assembler = Assembler(folder / "out")
    assert all(len(packet) <= size and assembler.add(packet) for packet in packets)
    assert (folder / "out").read_bytes() == content
    assert [file.intact() for file in assembler.files] == [True]


def test_missing_packets_are_named_and_the_rest_kept(tmp_path):
    (tmp_path / "in").write_bytes(b"aabbccddeef")
    packets, assembler = list(Splitter(tmp_path / "in", 17)), Assembler(tmp_path / "out")
    for index in (0, 3, 4):
        assembler.add(packets[index])
    assert (tmp_path / "out").read_bytes() == b"aa\0\0\0\0ddee\0"
    assert "packets 1-2, 5 of 6" in assembler.files[0].summary()


def test_a_second_file_does_not_overwrite_the_first(tmp_path):
    assembler = Assembler(tmp_path / "out.txt")
    for content in (b"first", b"other"):
        (tmp_path / "in").write_bytes(content)
        assembler.add(next(iter(Splitter(tmp_path / "in"))))
    assert [(tmp_path / name).read_bytes() for name in ("out.txt", "out-2.txt")] == [
        b"first",
        b"other",
    ]


@pytest.mark.parametrize(
    "packet", [b"", b"hello, this is not a file", b"\xf1" + bytes(20), b"\xf1" + b"\xff" * 30]
)
def test_other_packets_leave_the_output_alone(tmp_path, packet):
    (tmp_path / "out").write_bytes(b"precious")
    assert not Assembler(tmp_path / "out").add(packet)
    assert (tmp_path / "out").read_bytes() == b"precious"


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(2**32)
    with pytest.raises(ValueError, match="limit"):
        Splitter(tmp_path / "huge")
