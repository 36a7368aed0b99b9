# SPDX-License-Identifier: GPL-3.0-or-later
import io

import numpy as np
import pytest
from gnuradio import mimo
from gnuradio.mimo.hsem.pictures import draw_picture
from PIL import Image

from reference.frame_format import image_burst
from scenarios.radio import delivered, numpy_channel

Link, scale = mimo.ImageLink, mimo.hsem.scale


def saved(picture, kind="PNG", **options):
    picture.save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


@pytest.fixture(scope="module")
def original():
    return saved(draw_picture(256, 192))


def over_the_air(link, pictures, **changes):
    settings = {
        "profile": mimo.channel.Profile([3.4], [0]),
        "doppler": 1.4e-5,
        "cfo": -0.05,
        "sro_ppm": 20,
        "snr_db": 25,
        "seed": 1,
    }
    channel = mimo.Channel(tx=link.tx, rx=link.rx, **settings | changes)
    return mimo.emulate(channel, mimo.transmit(link, pictures))


@pytest.mark.parametrize(
    ("mode", "kind", "expected"),
    [
        ("RGB", "BMP", "RGB"),
        ("L", "PNG", "L"),
        ("1", "TIFF", "L"),
        ("P", "GIF", "RGB"),
        ("RGBA", "PNG", "RGB"),
        ("CMYK", "JPEG", "RGB"),
    ],
)
def test_scale_keeps_proportions_and_colour_and_loses_nothing_to_its_strips(
    original, mode, kind, expected
):
    file = saved(Image.open(io.BytesIO(original)).convert(mode), kind)
    scaled = Image.open(io.BytesIO(scale(file, 101, 80)))
    assert (scaled.size, scaled.mode) == ((101, 76), expected)
    whole = (
        Image.open(io.BytesIO(file)).convert(expected).resize((101, 76), Image.Resampling.LANCZOS)
    )
    np.testing.assert_array_equal(scaled, Image.open(io.BytesIO(saved(whole, "JPEG", quality=80))))


def test_scale_turns_a_picture_upright_and_keeps_16_bits():
    exif = Image.Exif()
    exif[0x0112] = 6
    sideways = np.asarray(
        Image.open(
            io.BytesIO(
                scale(saved(Image.linear_gradient("L").resize((200, 100)), "JPEG", exif=exif))
            )
        )
    )
    assert sideways.shape == (128, 64)
    assert sideways[:, 0].mean() > sideways[:, -1].mean() + 200
    deep = saved(Image.fromarray(np.full((9, 9), 32768, np.uint16)))
    assert np.asarray(Image.open(io.BytesIO(scale(deep)))).mean() == pytest.approx(128, abs=2)


def test_what_is_no_whole_picture_is_refused_with_the_reason(original):
    for file, reason in [
        (b"", "not a picture"),
        (b"words", "not a picture"),
        (original[:500], "truncated"),
        (scale(original)[:900], "truncated"),
    ]:
        with pytest.raises(ValueError, match=reason):
            scale(file)
    for file, reason in [
        (original, "not a JPEG"),
        (scale(original)[:-2], "truncated"),
        (scale(original) + bytes(16 << 20), "too large"),
    ]:
        with pytest.raises(ValueError, match=reason):
            mimo.transmit(Link(), [file])


@pytest.mark.parametrize("link", [Link(), Link(3, 4, constellation="16qam", packet_bytes=100)])
def test_the_transmitter_follows_the_documented_format(original, link):
    progressive = saved(Image.new("L", (8, 8)), "JPEG", progressive=True)
    for picture, *header in [(scale(original, 48), 629, 3, 48, 36), (progressive, 0, 4, 0, 0)]:
        expected = image_burst(link, picture, *header)
        np.testing.assert_allclose(mimo.transmit(link, [picture]), expected, atol=1e-5)
        assert delivered(mimo.receive(link, np.eye(link.rx, link.tx) @ expected)) == [picture]


@pytest.mark.parametrize(
    "link", [Link(1, 2), Link(2, 3), Link(), Link(7, 8), Link(8, 8), Link.paper(rx=6)], ids=str
)
def test_size_and_quality_may_change_without_pilots(original, link):
    pictures = [
        scale(original, size, quality, grey=size % 2 == 0)
        for size, quality in [(1, 1), (64, 100), (99, 99), (128, 35)]
    ]
    pictures.append(saved(draw_picture(50, 70), "JPEG", quality=62))
    frames = mimo.receive(link, over_the_air(link, pictures, doppler=1e-5 if link.coded else 0))
    assert delivered(frames) == pictures
    assert {frame.pilots for frame in frames} == {0}


def test_every_file_arrives_byte_for_byte(data, rng):
    for path in sorted((data / "jpeg").glob("*.jpg")):
        picture = path.read_bytes()
        offsets = {
            "cfo": rng.uniform(-0.05, 0.05),
            "sro_ppm": rng.uniform(-20, 20),
            "seed": int(rng.integers(99)),
        }
        (frame,) = mimo.receive(Link(), over_the_air(Link(), [picture], **offsets))
        assert (frame.ok, frame.payload == picture) == (True, True)
        assert frame.pilots == (0 if path.stem == "baseline_jfif" else 64)


@pytest.mark.parametrize("grey", [False, True])
@pytest.mark.parametrize("link", [Link(), Link.paper(rx=6)])
def test_a_lost_packet_costs_a_strip(original, link, grey):
    picture = scale(original, 256, grey=grey)
    received = over_the_air(link, [picture], doppler=0)
    received[:, received.shape[1] // 2 :][:, :600] *= 0
    (frame,) = mimo.receive(link, received)
    assert (frame.ok, frame.damaged, frame.status) == (False, True, "concealed")
    assert 0 < frame.lost_packets < 7
    wrong = np.asarray(Image.open(io.BytesIO(frame.payload))) != np.asarray(
        Image.open(io.BytesIO(picture))
    )
    assert 0 < wrong.reshape(192, -1).any(axis=1).sum() <= 34
    assert mimo.hsem.psnr(frame.payload, picture) > 20


def test_the_channel_is_found_again_after_a_long_fade(original):
    picture = scale(original, 512, 90)
    received = over_the_air(Link(), [picture], doppler=2e-5)
    received[:, 30000:60000] *= 0
    (frame,) = mimo.receive(Link(), received)
    assert 28 <= frame.lost_packets <= 35 < frame.packets / 4


@pytest.mark.parametrize("snr_db", [10, 15, 20, 25])
def test_the_default_link_gives_the_papers_psnr_at_8_db_less(figure, original, snr_db):
    picture, means, lengths = scale(original, 128, grey=True), [], []
    nothing = scale(saved(Image.new("L", (128, 96), "grey")))
    for link, level in [(Link.paper(), snr_db), (Link(), snr_db - 8)]:
        rng, sent = np.random.default_rng(1), mimo.transmit(link, [picture])
        frames = mimo.receive(
            link, np.hstack([numpy_channel(rng, sent, 4, level, cfo=0.02) for _ in range(60)])
        )
        pictures = [frame.payload for frame in frames if frame.payload]
        means.append(
            np.mean(
                [
                    mimo.hsem.psnr(each, original)
                    for each in pictures + [nothing] * (60 - len(pictures))
                ]
            )
        )
        lengths.append(sent.shape[1])
    figure(
        f"image link, chain at {snr_db} dB, then ours: PSNR {np.round(means, 1)}, {lengths} samples"
    )
    assert means[1] >= max(means[0], 22.4 if snr_db == 10 else 33.3)
