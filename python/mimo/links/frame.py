# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver reports of each frame."""

from dataclasses import dataclass, field, fields

from .._arguments import Bits, Samples


@dataclass(frozen=True, eq=False)
class Frame:
    """A frame that a receiver detected, whether or not it decoded."""

    payload: bytes
    """Trustworthy only if `ok`. Empty if too little of the frame was understood."""
    ok: bool
    """The checksum held."""
    start: int
    """The first sample of the preamble, by the earliest strong path."""
    snr_db: float
    """Signal over noise per sample and antenna. If the header held, distortion counts as noise."""
    cfo: float
    """Carrier offset in cycles per sample."""
    channel: Samples = field(repr=False)
    """The gain from transmitted to received samples: [FFT bin, rx, tx] for OFDM, else [rx, tx].
    A Wi-Fi burst has a column for each space-time stream that its training shows."""
    channel_sample: int
    """The sample at which `channel` holds."""
    status: str
    """One of "ok", "bad_checksum", "bad_header", "unknown_version", "cut", "concealed",
    "receiver_error" and "unsupported"."""
    sequence: int | None
    """The transmitter's count of frames modulo 65,536, if the header held. Wi-Fi has none."""
    sro_ppm: float
    """How much faster the receiver's clock runs. Only a long frame measures it well."""
    clipping: float
    """The share of I and Q values that sit at a limit."""
    length: int
    """The samples from `start` that the receiver used."""
    rx_time: tuple[int, float] | None
    """The radio's time at `start`, as seconds and a fraction, if the stream has time stamps."""
    overflows: int
    """The gaps that those stamps have shown so far."""
    pilots: int = 0
    """For a picture: the pilot symbols on each antenna. Zero if its header served instead."""
    packets: int = 0
    """For a picture: the packets of its body."""
    lost_packets: int = 0
    """For a picture: those of them that failed."""
    mirrored: bool = False
    """The spectrum was mirrored, as when I and Q are swapped. The receiver has undone that."""
    interference_db: float | None = None
    """The power of any interference that the receiver found and removed, over the noise."""
    effort: float | None = None
    """The share of its effort that the receiver had time for, if a backlog made it shed some."""
    streams: int | None = None
    """For LDPC frames and Wi-Fi, with the next two: the mode that the header names."""
    constellation: str | None = None
    code_rate: str | None = None
    stream_snr_db: tuple[float, ...] | None = None
    """For LDPC frames: each stream's SNR after a linear MMSE filter, over all carriers."""
    condition_number: float | None = None
    """For LDPC frames: the largest singular value over the least, in the median subcarrier."""
    best_streams: int | None = None
    """For LDPC frames, with the next two: the fastest mode that the channel would have carried."""
    best_constellation: str | None = None
    best_code_rate: str | None = None
    error: str | None = None
    """The reason for the status "receiver_error"."""
    raw_bits: Bits | None = field(default=None, repr=False)
    """With `keep_bits`: the detector's first decisions on the payload's coded bits."""
    evm_db: float | None = None
    """The error vector magnitude of the frame's last equalised symbols, if it got so far."""
    cause: str | None = None
    """Unless `ok`: the likely cause, such as "weak", "underrun" or "echoes"."""
    remedy: str | None = field(default=None, repr=False)
    """That cause in words, and what to do about it."""
    skipped: int = 0
    """The bursts that the receiver has passed over so far, to catch up with a live stream."""
    received_mode: str | None = None
    """For LDPC frames and Wi-Fi: the mode as "2:16qam:3/4". With it, a relay keeps its own mode."""
    attempt: str = "first_pass"
    """The dearest attempt that the frame needed, or if it failed, the last that was made. They are
    "first_pass", "iterated", "searched", "steadied", "turned", "fewer_antennas" and
    "unexcised"."""
    gain_steps: int = 0
    """How often that attempt found the gain changed by 1.5 dB or 10 degrees between two blocks."""
    interference_band: tuple[float, float] | None = None
    """The edges of the strongest interferer that is being excised, in cycles per sample."""
    lags: tuple[float, ...] | None = None
    """The samples by which each antenna is late, if any is. The receiver has undone that."""
    mirrored_antennas: str | None = None
    """Those that are mirrored while others are not, as "0,3". The receiver has undone that."""
    dead_antennas: str | None = None
    """Likewise those that heard none of the frame, or that it arrived only without."""
    standard: str | None = None
    """For Wi-Fi, if the header held: "legacy", "ht", "vht", or "he" for 802.11ax and later."""
    mcs: int | None = None
    """For Wi-Fi: the number of the mode. The legacy rates count from 0 for 6 Mbit/s to 7 for 54."""
    code: str | None = None
    """For Wi-Fi, with the next three: what else the header says."""
    short_prefix: bool | None = None
    space_time_streams: int | None = None
    bandwidth_mhz: int | None = None
    unsupported: str | None = None
    """The reason for that status: "bandwidth", "multi_user", "standard", "streams", "mode", or
    "sounding" for a burst that has only training."""
    address: str | None = None
    """For Wi-Fi: the transmitter's, if a good frame of the burst names it."""
    power_db: float | None = None
    """For Wi-Fi: the power of the legacy training on an antenna, relative to full scale."""
    subframe: int | None = None
    """In an aggregate: the frame's place from 0, among so many `subframes`."""
    subframes: int | None = None
    training_interval: int | None = None
    """For format 3: the data symbols between training symbols, if it has any."""
    precoded: bool | None = None
    """True if the payload passed a precoder. `channel` still is that of the antennas."""
    doppler: float | None = None
    """For LDPC frames and the default estimator: the Doppler spread in cycles per sample, as the
    largest shift of Jakes fading."""
    best_training_interval: int | None = None
    """The interval that this spread calls for, or None if frames do better without training."""

    @property
    def has_header(self) -> bool:
        """The header held."""
        return self.sequence is not None or self.standard is not None

    @property
    def damaged(self) -> bool:
        """There is a payload, but it is not what was sent."""
        return bool(self.payload) and not self.ok

    @property
    def best_mode(self) -> dict[str, object] | None:
        """The advice, as the arguments of a link or of a transmitter's `set_mode`.

        That on a frame of format 3 includes the `training_interval`.
        """
        if self.best_streams is None:
            return None
        mode: dict[str, object] = {
            "streams": self.best_streams,
            "constellation": self.best_constellation,
            "code_rate": self.best_code_rate,
        }
        if self.training_interval or self.precoded:
            mode["training_interval"] = self.best_training_interval
        return mode

    def stats(self) -> dict[str, object]:
        """The fields that are set and the payload's length, as the port "stats" has them."""
        left_out = {"payload", "channel", "channel_sample", "raw_bits"} | (
            set() if self.packets else {"pilots", "packets", "lost_packets"}
        )
        values = {
            key: value
            for key, value in vars(self).items()
            if key not in left_out and value is not None
        }
        return values | {"bytes": len(self.payload)}


_DEFAULTS = {each.name: each.default for each in fields(Frame)}


def frame_of(values: dict[str, object]) -> Frame:
    """The same as `Frame(**values)`, without a frozen class's slow assignment of each field.

    It runs no `__post_init__` and no default factory, and a test sees to it that `Frame` has none.
    """
    frame = object.__new__(Frame)
    object.__setattr__(frame, "__dict__", _DEFAULTS | values)
    return frame
