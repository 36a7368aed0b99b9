# SPDX-License-Identifier: GPL-3.0-or-later
"""The C++ kernels and blocks. The package's public modules wrap and document them."""

from collections.abc import Callable, Iterator, Sequence
from types import EllipsisType
from typing import Any, ClassVar

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from ._arguments import Bits, Curve, Reals, Samples

FRAME_FORMAT_VERSION: int
LATEST_FORMAT_VERSION: int
MAX_PAYLOAD_BYTES: int

def vector_targets() -> list[str]: ...
def use_vector_target(name: str) -> None: ...
def byte_vector(data: bytes) -> Any: ...
def vector_bytes(vector: Any) -> bytes: ...
def bcjr(llrs: Reals, exact: bool) -> tuple[Reals, Reals]: ...
def interleaver_order(size: int) -> NDArray[np.uint32]: ...
def scrambler_bits(count: int) -> Bits: ...
def encode_field(data: Bits, capacity: int) -> Bits: ...
def decode_field(llrs: Reals, size: int) -> Bits | None: ...
def separate(
    received: Samples, config: SeparationConfig, start: Samples | None
) -> dict[str, Any]: ...
def transmit_into(source: Transmitter, samples: Samples) -> None: ...
def receive_from(sink: Receiver, samples: Samples) -> None: ...

class Constellation:
    def __init__(self, name: str) -> None: ...
    @property
    def bits(self) -> int: ...
    def map(self, bits: Bits) -> Samples: ...
    def soften(self, llrs: Reals) -> tuple[Samples, Reals]: ...

class ConvolutionalCode:
    def __init__(self, first: int, second: int) -> None: ...
    def encode(self, bits: Bits) -> Bits: ...
    def decode(self, llrs: Reals) -> Bits: ...
    def posteriors(self, llrs: Reals) -> Reals: ...

class LdpcCode:
    def __init__(self, bits: int, coded_bits: int, base_graph: int) -> None: ...
    @property
    def base_graph(self) -> int: ...
    @property
    def lifting(self) -> int: ...
    def encode(self, bits: Bits) -> Bits: ...
    def decode(self, llrs: Reals, iterations: int, stop: bool) -> tuple[Reals, Reals, Any, Any]: ...

class SpaceTimeCode:
    def __init__(self, tx: int) -> None: ...
    @property
    def slots(self) -> int: ...
    @property
    def symbols(self) -> int: ...
    def encode(self, symbols: Samples) -> Samples: ...

class DetectorConfig:
    constellation: str
    method: str
    width: int
    clip: float

class Detector:
    def __init__(self, config: DetectorConfig) -> None: ...
    @property
    def bits(self) -> int: ...
    def detect(
        self, received: Samples, channel: Samples, noise_variance: float, priors: Reals | None
    ) -> Reals: ...

class DetectorBlock(gr.sync_block):
    def __init__(self, config: DetectorConfig, rx: int, tx: int, noise_variance: float) -> None: ...
    def set_channel(self, channel: Samples) -> None: ...
    def set_noise_variance(self, noise_variance: float) -> None: ...

class CodecConfig:
    tx: int
    constellation: str
    block_length: int
    blocks: int
    marker: bool
    method: str
    effort: float
    drift: float

class Codec:
    def __init__(self, config: CodecConfig) -> None: ...
    @property
    def payload_bits(self) -> int: ...
    def encode(self, bits: Bits) -> Samples: ...
    def decode(
        self,
        received: Samples,
        noise_variance: float | None,
        channel: Samples | None,
        guess: Samples | None,
        oracle_order: Samples | None,
        iterations: int | None,
        noise_guess: float | None,
        search: bool,
        source: SymbolSource | None = None,
        first: int = 0,
    ) -> dict[str, Any]: ...

class SeparationConfig:
    tx: int
    constellation: str
    method: str
    effort: float
    drift: bool
    iterations: int

class BlindDecoderBlock(gr.block):
    def __init__(self, config: CodecConfig, rx: int, start_tag: str) -> None: ...

class TrackerConfig:
    fft_size: int
    taps: int
    first_tap: int
    carriers: list[int]
    rho: float | None
    noise_variance: float | None
    align: bool
    method: str
    initialisation: str
    tolerance: float
    max_iterations: int

class Tracker:
    def __init__(self, config: TrackerConfig) -> None: ...
    def update(self, observed: Samples, weights: Reals, elapsed: float) -> dict[str, Any]: ...
    def save(self) -> Curve: ...
    def restore(self, saved: Curve) -> None: ...
    def reset(self) -> None: ...

class DataAidedTracker:
    def __init__(self, config: TrackerConfig, tx: int) -> None: ...
    def save(self) -> Curve: ...
    def restore(self, saved: Curve) -> None: ...
    def update(
        self, received: Samples, known: Samples, points: Constellation, elapsed: float
    ) -> dict[str, Any]: ...
    def reset(self) -> None: ...

class TrackerBlock(gr.sync_block):
    def __init__(self, config: TrackerConfig, rx: int, tx: int, reset_tag: str) -> None: ...

class Interferer:
    power_db: float
    frequency: float
    bandwidth: float
    duration: int
    interval: int

class EmulatorConfig:
    interferers: Sequence[Interferer]
    gain_steps: Sequence[tuple[int, float]]
    line_of_sight_doppler: float
    tx: int
    rx: int
    fading: str
    delays: Sequence[float]
    powers: Sequence[float]
    doppler: float
    rho: float
    block_length: int
    rician_k: float
    tx_mixing: Sequence[complex]
    rx_mixing: Sequence[complex]
    glide: bool
    phase_noise: float
    iq_gain_db: float
    iq_phase_deg: float
    dc_db: float | None
    rx_gains_db: list[float]
    clip_db: float | None
    bad_samples: float
    seed: int
    cfo: float
    sro_ppm: float
    snr_db: float | None
    signal_power: float | None
    def set_snapshots(self, snapshots: Samples) -> None: ...

class Fading:
    def __init__(self, config: EmulatorConfig) -> None: ...
    def at(self, sample: int) -> Samples: ...

class Emulator:
    def __init__(self, config: EmulatorConfig) -> None: ...
    def run(self, samples: Samples, rx: int, last: bool) -> Samples: ...

class EmulatorBlock(gr.block):
    def __init__(self, config: EmulatorConfig, report_interval: int) -> None: ...
    def set_snr_db(self, snr_db: float | None) -> None: ...
    def set_cfo(self, cfo: float) -> None: ...
    def set_doppler(self, doppler: float) -> None: ...

class BurstConfig:
    tx: int
    rx: int
    amplitude: float
    pad_before: int
    pad_after: int

class Waveform:
    def burst_length(self, payload_bytes: int) -> int: ...

class OfdmConfig(BurstConfig):
    fft_size: int
    cyclic_prefix: int
    carriers: int
    null_dc: bool
    constellation: str
    pilot_spacing: int
    pilot_interval: int
    tracking: str
    method: str
    doppler: float | None
    code: str
    streams: int
    code_rate: str
    training_interval: int | None

class OfdmWaveform(Waveform):
    def __init__(self, config: OfdmConfig) -> None: ...
    def precoded_length(self, payload_bytes: int) -> int: ...
    @property
    def bins(self) -> list[int]: ...

def beamformer(link: OfdmWaveform, channel: Samples, streams: int) -> Samples: ...

class BeamFeedback:
    def __init__(self, link: OfdmWaveform) -> None: ...
    def hear(self, channel: Samples, sent: float, now: float) -> None: ...
    def forget(self) -> None: ...
    def precoder_for(self, streams: int, now: float) -> Samples | None: ...

class WifiConfig(BurstConfig):
    standard: str
    streams: int
    constellation: str
    code_rate: str
    code: str
    short_prefix: bool
    space_time_streams: int

class WifiWaveform(Waveform):
    def __init__(self, config: WifiConfig) -> None: ...
    def largest_payload(self) -> int: ...
    def coded_bits(self, payload: bytes, sequence: int) -> NDArray[np.uint8]: ...
    def modulate(
        self, payloads: list[bytes], scrambler: int, aggregate: bool
    ) -> list[NDArray[np.complex64]]: ...

class CarrierConfig(BurstConfig):
    samples_per_symbol: int
    rolloff: float

class BlindConfig(CarrierConfig):
    constellation: str
    block_length: int
    blocks: int
    marker: bool
    method: str
    effort: float

class BlindWaveform(Waveform):
    def __init__(self, config: BlindConfig) -> None: ...

class Status:
    ok: ClassVar[Status]
    bad_checksum: ClassVar[Status]
    bad_header: ClassVar[Status]
    unknown_version: ClassVar[Status]
    concealed: ClassVar[Status]

class SymbolSource:
    @property
    def has_estimator(self) -> bool: ...
    @property
    def effort(self) -> float: ...
    @property
    def keep_bits(self) -> bool: ...
    def available(self) -> int: ...
    def confirm(self, first: int, symbols: Samples) -> None: ...
    def estimate(self, first: int, means: Samples, variances: Reals) -> Samples: ...
    def detect(
        self, received: Samples, channel: Samples, noise_variance: float, constellation: str
    ) -> Reals: ...
    @property
    def has_detector(self) -> bool: ...
    def read(self, first: int, count: int) -> Samples: ...
    def follow(
        self, first: int, received: Samples, channel: Samples, symbols: Samples, certain: bool
    ) -> None: ...
    def report(self, channel: Samples, symbol: int) -> None: ...

class PythonWaveform(Waveform):
    def __init__(
        self,
        config: CarrierConfig,
        largest: int,
        encode: Callable[[bytes, int], Iterator[Samples]],
        make_decoder: Callable[[], Any],
    ) -> None: ...
    def samples_for(self, symbols: int) -> int: ...

class OfdmEqualizer:
    def __init__(self, *arguments: Any) -> None: ...
    def base(self) -> Any: ...

class TransmitterOptions:
    queue_bytes: int
    queue_seconds: float | None
    mode: str
    sample_rate: float | None
    lead: float
    clock: Callable[[], float] | None

class DecodingOptions:
    data_aided: bool
    effort: float | None
    keep_bits: bool
    conditioning: bool
    def set_estimator(self, function: Callable[..., Samples]) -> None: ...
    def set_detector(self, function: Callable[..., Reals]) -> None: ...

class ReceiverOptions:
    live: bool | None
    @property
    def decoding(self) -> DecodingOptions: ...
    damaged: bool
    every_update: bool
    keep_frames: bool
    threads: int
    sample_rate: float | None
    def set_grid_listener(self, function: Callable[[dict[str, Any], Samples], None]) -> None: ...
    def set_restart_listener(self, function: Callable[[], None]) -> None: ...

class Transmitter(gr.sync_block):
    def __init__(self, waveform: Waveform, options: TransmitterOptions) -> None: ...
    def queued_bytes(self) -> int: ...
    def queued_seconds(self) -> float: ...
    def has_room(self) -> bool: ...
    def _post_payload(self, payload: bytes) -> None: ...
    def set_mode(
        self,
        streams: int | None = None,
        constellation: str | None = None,
        code_rate: str | None = None,
        training_interval: int | EllipsisType | None = ...,
    ) -> None: ...
    def set_precoder(self, precoder: Samples | None) -> None: ...
    def set_beamforming(self, on: bool) -> None: ...
    def precoded(self) -> int: ...
    def sent(self) -> int: ...
    def refused(self) -> int: ...

class Receiver(gr.block):
    def __init__(self, waveform: Waveform, options: ReceiverOptions) -> None: ...
    def samples(self) -> int: ...
    def is_live(self) -> bool: ...
    def skipped(self) -> int: ...
    def survey(self) -> dict[str, Any]: ...
    def take_frames(self) -> list[dict[str, Any]]: ...

class OverflowWatch(gr.sync_block):
    def __init__(self, streams: int, sample_rate: float, queue: int) -> None: ...

def owners(block: Any) -> int: ...
