# SPDX-License-Identifier: GPL-3.0-or-later
"""Parsers meet fields that pass their checksums and make no sense."""

import contextlib
import json
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import mimo
from gnuradio.mimo.hsem import jpeg
from gnuradio.mimo.links.image_framing import frame
from hypothesis import given, settings
from hypothesis import strategies as st

from reference import frame_format, ldpc_frames
from scenarios.radio import delivered, jpeg_file

PICTURE = jpeg_file(np.random.default_rng(1), 300)
edits = st.lists(
    st.tuples(st.integers(0, 10**6), st.binary(max_size=4), st.integers(0, 4)), max_size=5
)


def edited(data, changes):
    for position, new, removed in changes:
        position %= len(data) + 1
        data = data[:position] + new + data[position + removed :]
    return data


@pytest.mark.parametrize("link", [mimo.OfdmLink(), mimo.BlindLink()], ids=str)
@given(
    first=st.sampled_from([0x10, 0x11, 0x12, 0x13, 0x14, 0x16, 0x1F, 0x02, 0xF4]),
    rest=st.binary(min_size=4, max_size=4),
)
def test_any_header_leaves_the_next_frame_alone(link, first, rest):
    fields = bytes([first]) + rest
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            frame_format,
            "header_field",
            lambda *_: fields + frame_format.binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big"),
        )
        forged = getattr(frame_format, f"{link.kind}_burst")(link, b"forged")
    good = delivered(mimo.receive(link, np.hstack([forged, mimo.transmit(link, [b"next"])])))
    assert good in ([b"next"], [b"forged", b"next"])


@given(
    first=st.sampled_from([0x20, 0x21, 0x22, 0x27, 0x28, 0x2F, 0x32]),
    rest=st.binary(min_size=4, max_size=4),
    mode=st.sampled_from([0x00, 0x10, 0x23, 0x24, 0x30, 0x42, 0xFF]),
)
def test_any_header_of_format_2_leaves_the_next_frame_alone(first, rest, mode):
    link = mimo.OfdmLink(code="ldpc", streams=2)
    forged = ldpc_frames.burst(link, b"forged", fields=bytes([first, *rest, mode]))
    good = delivered(mimo.receive(link, np.hstack([forged, mimo.transmit(link, [b"next"])])))
    assert good in ([b"next"], [b"forged", b"next"])


@given(
    st.fixed_dictionaries(
        {},
        optional={
            "version": st.integers(0, 3),
            "kind": st.integers(0, 255) | st.integers(0, 4),
            "size": st.integers(0, 2**32 - 1),
            "width": st.integers(0, 65535),
            "height": st.integers(0, 65535),
        },
    )
)
def test_any_descriptor_leaves_the_next_picture_alone(changes):
    link, symbols = mimo.ImageLink(), frame.Descriptor.symbols

    def forge(self, tx):
        forged = replace(self, **changes)
        return symbols(
            replace(
                forged,
                header_checksum=frame_format.binascii.crc_hqx(forged.format(75).header(), 0xFFFF),
            ),
            tx,
        )

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(frame.Descriptor, "symbols", forge)
        forged = mimo.transmit(link, [PICTURE])
    assert delivered(mimo.receive(link, np.hstack([forged, mimo.transmit(link, [PICTURE])]))) in (
        [PICTURE],
        [PICTURE] * 2,
    )


@settings(max_examples=300)
@given(edits)
def test_any_file_is_a_jpeg_or_refused_with_a_reason(changes):
    data = edited(PICTURE, changes)
    with contextlib.suppress(ValueError):
        jpeg.check(data)
        form = jpeg.Format.of(data)
        assert form is None or data.startswith(form.header())


@settings(max_examples=200)
@given(
    st.sampled_from(
        [
            "core:datatype",
            "core:num_channels",
            "core:sample_rate",
            "core:dataset",
            "core:trailing_bytes",
            "gr_mimo:link",
            "gr_mimo:samples",
            "gr_mimo:frames",
        ]
    ),
    st.recursive(
        st.none() | st.integers() | st.floats() | st.text("ac38_/"),
        lambda inner: (
            st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["kind", "tx"]), inner)
        ),
        max_leaves=3,
    ),
)
def test_any_description_opens_or_is_refused_with_a_reason(tmp_path_factory, key, value):
    folder = tmp_path_factory.getbasetemp()
    (folder / "x.sigmf-data").write_bytes(bytes(64))
    (folder / "x.sigmf-meta").write_text(
        json.dumps({"global": {"core:datatype": "cf32_le", key: value}})
    )
    with contextlib.suppress(ValueError, OSError):
        recording = mimo.recording.open_recording(folder / "x")
        assert sum(piece.shape[1] for piece in recording.pieces()) == recording.length
        assert recording.link is None


@pytest.mark.parametrize(
    "link",
    [
        mimo.OfdmLink(),
        mimo.OfdmLink(4, 1, fft_size=256),
        mimo.OfdmLink(code="ldpc", streams=2),
        mimo.BlindLink(),
        mimo.ImageLink(2, 2),
    ],
    ids=str,
)
@given(
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(1, 600),
            st.sampled_from([0, np.nan, 1e14, 1e-30, -1, 1e3, None]),
        ),
        max_size=4,
    )
)
def test_mangled_samples_never_give_a_wrong_payload(link, damage):
    samples = np.eye(link.rx, link.tx) @ mimo.transmit(link, [PICTURE] * 2)
    for place, length, factor in damage:
        stretch = slice(first := int(place * samples.shape[1]), first + length)
        if factor is None:
            samples = np.delete(samples, stretch, axis=1)
        else:
            samples[:, stretch] *= factor
    for each in mimo.receive(link, samples):
        assert each.payload == PICTURE or not each.ok
        assert np.isfinite([each.snr_db, each.cfo, each.sro_ppm]).all()
