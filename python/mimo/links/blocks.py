# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of a link, as blocks."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from .. import _native
from .._arguments import Samples, configure, flag, integer
from ..detection import Detector
from ..estimators import Estimator, Grid, GridListener
from .beams import precoder_array
from .detector import CheckedDetector, choose_detector
from .estimator import CheckedEstimator, choose_estimator
from .link import Link, waveform_of
from .user_functions import Checked


def transmitter(
    link: Link,
    *,
    queue_bytes: int = 64 << 20,
    queue_seconds: float | None = None,
    mode: str = "bursts",
    sample_rate: float | None = None,
    lead: float = 0.05,
    clock: Callable[[], float] | None = None,
    precoder: ArrayLike | None = None,
    beamforming: bool = True,
) -> _native.Transmitter:
    """A block that turns each PDU of bytes on its port "pdus" into a burst on `link.tx` streams.

    A PDU that the link cannot carry is refused with a warning that says why. `queued_bytes()`,
    `queued_seconds()`, `has_room()`, `sent()` and `refused()` tell how it is doing. To make a byte
    stream wait for room, feed it through `mimo.transfer.StreamToPackets`.

    An OFDM link can change its mode from frame to frame. `set_mode(streams, constellation,
    code_rate, training_interval)` changes the frames that begin afterwards, and the same keys in a
    PDU's metadata change that PDU's frame alone. Those that a receiver wrote do not, so a relay
    keeps its mode.

    With the LDPC code, a receiver's messages on the port "csi" steer the beams while they are
    fresh. `precoded()` counts the frames that were steered.

    Args:
        link: the same as the receiver's.
        queue_bytes: PDUs are refused while this much payload is waiting.
        queue_seconds: PDUs are also refused while this much time on the air is waiting. It requires
            a `sample_rate`, and does not apply to an `ImageLink`.
        mode: "bursts" sends nothing between bursts, and "continuous" zeros. "timed" tags each burst
            with tx_sob, tx_time and tx_eob. A USRP aligns its channels only with the last two.
        sample_rate: samples per second. Required when `mode="timed"`.
        lead: seconds from now to a timed burst that follows a pause. A PDU's `tx_time`, in seconds
            or as (seconds, fraction), sets the time of its own burst. With a `sample_rate`, a
            continuous stream opens with this many seconds of zeros.
        clock: gives the radio's time in seconds. With None or NaN, bursts follow the computer's.
            With a running clock and a `sample_rate`, the block ends once its last burst has aired.
        precoder: an array [FFT bin, tx, stream] that takes the place of that feedback.
            `set_precoder` and the port "precoder" change it, and a PDU may bring its own.
        beamforming: with False neither that precoder nor feedback is used, until
            `set_beamforming(True)`.
    """
    options = configure(
        _native.TransmitterOptions(),
        mode=mode,
        sample_rate=sample_rate,
        lead=lead,
        queue_seconds=queue_seconds,
    )
    options.queue_bytes = integer("queue_bytes", queue_bytes, 1, 2**62)
    if clock is not None and not callable(clock):
        raise ValueError(f"clock={clock!r} must be a function that returns seconds")
    options.clock = clock
    block = _native.Transmitter(waveform_of(link), options)
    block.set_beamforming(flag("beamforming", beamforming))
    if precoder is not None:
        block.set_precoder(precoder_array(link, precoder))
    return block


def receiver(
    link: Link,
    *,
    damaged: bool = False,
    every_update: bool = False,
    keep_frames: bool = False,
    threads: int = 1,
    sample_rate: float | None = None,
    estimator: str | Estimator = "default",
    effort: float | None = None,
    keep_bits: bool = False,
    live: bool | None = None,
    conditioning: bool = True,
    detector: str | Detector = "default",
    grids: GridListener | None = None,
) -> _native.Receiver:
    """A block that decodes `link.rx` streams, to its ports "pdus", "csi", "stats" and "symbols".

    Args:
        link: the same as the transmitter's.
        damaged: "pdus" also carries payloads whose checksum failed, with `ok` false.
        every_update: "csi" carries every estimate within a frame, not just the last.
        keep_frames: the block keeps its frames until `mimo.links.take_frames` collects them.
        threads: how many OFDM, Wi-Fi or blind frames are decoded in parallel. Their order is kept.
        sample_rate: samples per second, for rx_time tags that come without rx_rate.
        estimator: "default" is the link's own channel estimator, and "ls" and "lmmse" are the
            conventional ones. A function takes a `mimo.Grid` and returns the channel, and
            "FILE.py:NAME" or "MODULE:NAME" names one. If it fails, so does the frame, with the
            status "receiver_error" and a warning in the log. An object with a method `reset` is
            told of each new stream, and gets its frames one by one, whatever `threads` is.
        effort: scales the work on a frame whose first attempt fails, from 0 (none) to 100. None is
            1, or the `effort` of a `BlindLink`.
        keep_bits: kept frames have their `raw_bits`.
        live: shed optional work while the receiver falls behind, and report that as `effort` in
            "stats". If that is not enough it skips bursts, and counts them as `skipped`. None is
            true behind a source block of gr-uhd, gr-soapy, gr-iio, gr-limesdr or gr-osmosdr.
        conditioning: align the antennas, excise interference, and decode a failed frame again in
            other ways. Switch it off to see what a fault costs, or to clean the samples yourself.
        detector: "default" is the link's own, and "zf", "mmse" and "ml" are the textbook's. A
            function takes the first five arguments of `mimo.detect`, and may be named like an
            estimator.
        grids: a function that gets each good frame's `mimo.Grid` and its decoded symbols, such as
            a `GridLog` of the experiments. The receiver waits for it.
    """
    return make_receiver(
        link,
        choose_estimator(estimator, link),
        {"effort": effort, "keep_bits": keep_bits, "conditioning": conditioning},
        live,
        choose_detector(detector),
        choose_listener(grids),
        damaged=damaged,
        every_update=every_update,
        keep_frames=keep_frames,
        threads=threads,
        sample_rate=sample_rate,
    )


class CheckedListener(Checked):
    def __init__(self, function: GridListener) -> None:
        if not callable(function):
            raise ValueError(f"grids={function!r} must be a function of a grid and its symbols")
        self._function = function

    def __call__(self, fields: dict[str, Any], symbols: Samples) -> None:
        with self.keeping_errors():
            self._function(Grid(**fields), symbols.reshape(fields["symbols"].shape))


def choose_listener(grids: GridListener | None) -> CheckedListener | None:
    return None if grids is None else CheckedListener(grids)


def make_receiver(
    link: Link,
    estimator: CheckedEstimator | None,
    decoding: dict[str, object],
    live: bool | None = None,
    detector: CheckedDetector | None = None,
    listener: CheckedListener | None = None,
    **settings: object,
) -> _native.Receiver:
    options = configure(_native.ReceiverOptions(), **settings)
    options.live = None if live is None else flag("live", live)
    configure(options.decoding, **decoding)
    if estimator:
        options.decoding.set_estimator(estimator)
        options.decoding.data_aided = estimator.data_aided
    if estimator and estimator.has_state:
        options.set_restart_listener(estimator.restart)
        options.threads = min(options.threads, 1)
    if detector:
        options.decoding.set_detector(detector)
    if listener:
        options.set_grid_listener(listener)
    return _native.Receiver(waveform_of(link), options)
