# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures 1 to 4 of the HS-EM paper."""

import functools
import io
import math

import numpy as np
from PIL import Image

from ..coding import scrambler
from ..detection import detect
from ..hsem import HeaderModel, channel_bound, estimate, jpeg, psnr
from ..hsem.pictures import draw_picture
from ..links.image_framing.frame import on_antennas
from .drawing import View
from .engine import Outcome, Setting
from .figures import Claim, Curves, Figure, Report, Runner, compared, crossing, curves_of, excess_db
from .signals import gaussian, noise_variance, pilot_estimate

ANTENNAS, HEADER_BYTES, PACKET_BYTES = 4, 328, 65
SIZES, QUALITIES = (64, 128, 256, 512), (35, 55, 75, 95)
FEW, MANY, PUBLISHED = "20 pilots", "328 pilots", "HS-EM, published"
DETECTOR = "default, with the default detector"

_model = functools.cache(HeaderModel.from_jpeg)


@functools.cache
def _original(number: int) -> Image.Image:
    """A Julia set, clouds with the spectrum of a photograph, a zone plate, and tiles."""
    if number == 0:
        return draw_picture(512, 512).convert("L")
    rng = np.random.default_rng(number)
    radius = np.hypot(*np.meshgrid(*[np.fft.fftfreq(512, 1.0)] * 2))
    shades = [
        np.fft.ifft2(gaussian(rng, 512, 512) / (radius + 0.002) ** 1.3).real,
        np.cos(300 * np.fft.fftshift(radius) ** 2),
        np.kron(rng.random((13, 13)), np.ones((40, 40)))[:512, :512],
    ][number - 1]
    return Image.fromarray((255 * (shades - shades.min()) / np.ptp(shades)).astype(np.uint8))


@functools.cache
def _file(number: int, size: int, quality: int | None) -> bytes:
    """A JPEG, or with no quality a PNG."""
    file = io.BytesIO()
    pixels = _original(number).resize((size, size), Image.Resampling.LANCZOS)
    pixels.save(file, "JPEG" if quality else "PNG", quality=quality)
    return file.getvalue()


def trial(setting: Setting, rng: np.random.Generator) -> Outcome:
    """One picture, uncoded. A setting that names its size asks for its PSNR too."""
    number, size, quality = (int(rng.choice(each)) for each in (range(4), SIZES, QUALITIES))
    size, quality = setting.get("size", size), setting.get("quality", quality)
    picture = _file(number, size, quality)
    header, body = picture[:HEADER_BYTES], picture[HEADER_BYTES : -len(jpeg.END)]
    if "size" not in setting:
        body = body[: 16 * PACKET_BYTES]  # errors hardly vary within a picture, so this is enough
    bits = np.unpackbits(np.frombuffer(body, np.uint8))
    whitening = scrambler(len(bits))
    sent = np.hstack([_model().symbols(header), on_antennas(bits ^ whitening, ANTENNAS, "qpsk")])

    noise = noise_variance(ANTENNAS, setting["snr_db"])
    channel = gaussian(rng, ANTENNAS, ANTENNAS)
    received = channel @ sent + np.sqrt(noise) * gaussian(rng, *sent.shape)
    estimates = {
        FEW: pilot_estimate(rng, channel, noise, 20),
        MANY: pilot_estimate(rng, channel, noise, HEADER_BYTES),
        PUBLISHED: estimate(received, _model(), noise, method="published").channel.astype(complex),
        "default": estimate(received, _model()).channel.astype(complex),
    }
    outcome = {
        f"error: {name}": float(np.sum(np.abs(found - channel) ** 2))
        for name, found in estimates.items()
    }
    outcome["error: Cramér-Rao bound"] = channel_bound(sent[:, :HEADER_BYTES], noise, ANTENNAS)
    for name, found in (
        estimates | {DETECTOR: estimates["default"], "true channel": channel}
    ).items():
        llrs = detect(
            received[:, HEADER_BYTES:],
            found,
            noise,
            "qpsk",
            method="default" if name == DETECTOR else "mmse",
        )
        decided = (llrs.ravel() > 0) ^ whitening
        wrong = decided != bits
        outcome[f"bits: {name}"] = float(wrong.mean())
        outcome[f"blocks: {name}"] = float(
            np.logical_or.reduceat(wrong, range(0, len(wrong), 8 * PACKET_BYTES)).mean()
        )
        if "size" in setting:
            outcome[f"psnr: {name}"] = _quality(
                header + np.packbits(decided).tobytes() + jpeg.END, _file(number, size, None), size
            )
    return outcome


def _quality(picture: bytes, original: bytes, size: int) -> float:
    """The PSNR. A picture that libjpeg gives up on counts as plain grey."""
    try:
        return psnr(picture, original)
    except ValueError:
        grey = io.BytesIO()
        Image.new("L", (size, size), 128).save(grey, "PNG")
        return psnr(grey.getvalue(), original)


def _figures(error: Curves, bits: Curves, blocks: Curves, quality: Curves) -> list[Figure]:
    def saving(curves: Curves, level: float, goal: str, prefix: str = "") -> str:
        few, ours, paper = (
            crossing(curves[prefix + name], level) for name in (FEW, DETECTOR, PUBLISHED)
        )
        if math.isnan(few + ours + paper):
            return f"Not every receiver reaches {goal} within this range of SNR"
        return (
            f"For {goal}, HS-EM saves {few - paper:.1f} dB over 20 pilots, "
            f"and gr-mimo with its better detector saves {few - ours:.1f} dB"
        )

    bound = "Cramér-Rao bound"
    detectors = [View("", [DETECTOR], [PUBLISHED], [FEW], ["true channel"])]
    sizes = dict.fromkeys(name.partition(": ")[0] for name in quality)
    mmse = "All but gr-mimo use MMSE detection"
    return [
        Figure(
            "fig1",
            "Fig. 1: 4×4 channel estimate",
            "squared error",
            error,
            finding="Without pilots, gr-mimo's error is "
            f"{compared(error['default'], error[FEW], 'that of 20 pilots')} "
            f"and {compared(error['default'], error[bound], 'the bound')}",
            views=[View("", ["default"], [PUBLISHED], [FEW], [bound])],
        ),
        Figure(
            "fig2",
            f"Fig. 2: uncoded QPSK. {mmse}",
            "bit error rate",
            bits,
            finding=saving(bits, 0.01, "1 % bit errors"),
            views=detectors,
        ),
        Figure(
            "fig3",
            f"Fig. 3: packets of 64 bytes and a CRC-8. {mmse}",
            "block error rate",
            blocks,
            finding=saving(blocks, 0.3, "30 % block errors"),
            views=detectors,
        ),
        Figure(
            "fig4",
            "Fig. 4: the decoded picture, for two sizes and JPEG qualities",
            "PSNR (dB)",
            quality,
            logarithmic=False,
            finding=saving(quality, 25, "a PSNR of 25 dB at 128 pixels", "128 px, 75 %: "),
            views=[
                View(size, *([f"{size}: {name}"] for name in (DETECTOR, PUBLISHED, FEW)))
                for size in sizes
            ],
        ),
    ]


def reproduce(run: Runner) -> Report:
    results = run(trial, [{"snr_db": snr} for snr in range(0, 31, 5)], 100, 1000)
    error, bits, blocks = (
        curves_of(results, "snr_db", name) for name in ("error", "bits", "blocks")
    )
    quality: Curves = {}
    for size, level in ((128, 75), (64, 35)):
        results = run(
            trial,
            [{"snr_db": snr, "size": size, "quality": level} for snr in range(5, 31, 5)],
            30,
            250,
        )
        curves = curves_of(results, "snr_db", "psnr")
        quality |= {
            f"{size} px, {level} %: {name}": curves[name]
            for name in (FEW, MANY, PUBLISHED, DETECTOR)
        }

    def gain(
        text: str, curves: Curves, level: float, prefix: str = "", name: str = PUBLISHED
    ) -> Claim:
        saved = crossing(curves[prefix + FEW], level) - crossing(curves[prefix + name], level)
        return Claim(f"{text} (at least 1.5 dB)", f"{saved:.1f} dB, at {level:g}", saved >= 1.5)

    gap, default, ideal = (
        excess_db(error[a], error[b])
        for a, b in (
            (PUBLISHED, "Cramér-Rao bound"),
            ("default", "Cramér-Rao bound"),
            (PUBLISHED, MANY),
        )
    )
    return _figures(error, bits, blocks, quality), [
        Claim(
            "HS-EM reaches the bound (within 0.3 dB)",
            f"{gap:+.2f} dB; the default {default:+.2f} dB",
            gap < 0.3,
        ),
        Claim("It equals 328 pilots (within 0.3 dB)", f"{ideal:+.2f} dB", ideal < 0.3),
        gain("It gains 2 dB over 20 pilots in bit errors", bits, 0.01),
        gain("It gains 2 dB in block errors", blocks, 0.3),
        gain("It gains 2 dB in PSNR", quality, 25, "128 px, 75 %: "),
        gain("gr-mimo's default detector gains 2 dB in bit errors", bits, 0.01, name=DETECTOR),
    ]
