# SPDX-License-Identifier: GPL-3.0-or-later
"""One end of the link layer, without threads or a clock of its own."""

import functools
import heapq
import math
import secrets
from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple

from .._arguments import Samples, flag, integer, real
from .._native import MAX_PAYLOAD_BYTES
from ..links import OfdmLink
from ..links.modes import Mode, efficiency, in_mode
from .adaptation import Adaptation, Style
from .adviser import Adviser, Reading
from .frames import (
    HEADER_BYTES,
    LARGEST_PACKET,
    PACKET_OVERHEAD,
    WINDOW,
    Extras,
    LinkFrame,
    parse,
    unwrap,
)
from .inbox import Inbox
from .queue import TimedQueue
from .rate import Choice, RateControl

_REPLY_SECONDS = 0.015
"""Between frames without packets, while there are packets to acknowledge or to ask about."""
_BEACON_SECONDS = 0.1
"""Between them at other times. They use the most robust mode, and so outlive a wrong choice."""
_SILENCE_SECONDS = 1.0
_FRAME_TO_OVERHEAD = 10
"""A full frame lasts this many times as long as the shortest one in the most robust mode."""
_MOST_UNANSWERED = 4096
_MARK, _MARKS = 0xA53, 4096
"""A session has this remainder if its end reads version 2, or else by chance."""
_MOST_EXTRA_BYTES = 1024


@dataclass
class Counts:
    """What has happened at one end so far."""

    sent: int = 0
    """Packets that went on the air."""
    delivered: int = 0
    """Packets that came from the other end."""
    sent_bytes: int = 0
    delivered_bytes: int = 0
    retransmitted: int = 0
    abandoned: int = 0
    """Packets that were sent, and given up without an acknowledgement."""
    dropped: int = 0
    """Packets that waited too long, and were never sent."""
    refused: int = 0
    """Packets that were empty or too large."""
    frames: int = 0
    lost_frames: int = 0
    malformed: int = 0
    """Frames that were dropped because they do not parse."""
    echoes: int = 0
    """This end's own frames, which it heard and dropped."""
    restarts: int = 0
    """Of the other end."""
    steered: int = 0
    """Frames that passed a precoder."""
    trained: int = 0
    """Frames with training symbols."""


class _Burst(NamedTuple):
    payload: bytes
    mode: Mode
    seconds: float


class Burst(_Burst):
    """A frame for the transmitter: its payload, mode and seconds, and two more attributes."""

    training_interval: int | None = None
    precoder: Samples | None = None


@dataclass
class _Packet:
    data: bytes
    attempts: int = 0


class _Sent(NamedTuple):
    number: int
    choice: Choice
    packets: list[int]
    rates: RateControl | None
    has_extras: bool


class Endpoint:
    """Selective-repeat retransmission between two ends that can both send at all times.

    Every frame acknowledges the last 64 from the other end. The air keeps their order, so a gap is
    a loss, and no timer needs to know the radios' delay. All times are in seconds on any one clock.

    Args:
        link: an `OfdmLink` with `code="ldpc"`, the same at both ends.
        sample_rate: samples per second.
        queue_seconds: a packet that has waited this long is dropped.
        retries: how often a lost packet is sent again.
        adapt: choose the mode, the training and the beams from the other end's reports. Otherwise
            packets use the link's own mode. All frames have the link's training, if it has any.
    """

    def __init__(
        self,
        link: OfdmLink,
        sample_rate: float,
        *,
        queue_seconds: float = 0.1,
        retries: int = 6,
        adapt: bool = True,
    ) -> None:
        if not isinstance(link, OfdmLink) or link.code != "ldpc":
            raise ValueError(f"the link layer needs an OfdmLink with code='ldpc', not this {link}")
        self.link = link
        self.counts = Counts()
        self.mode = Mode() if flag("adapt", adapt) else Mode.of(link)
        """That of full frames."""
        self.complaint = ""
        """What was wrong with the last malformed frame."""
        self._sample_rate = real("sample_rate", sample_rate, 1, 1e12)
        self._queue_seconds = real("queue_seconds", queue_seconds, 0.01, 10)
        self._retries = integer("retries", retries, 0, 100)
        self._adaptation = Adaptation(link, sample_rate) if adapt else None
        shortest = _length(link, Mode(), None, False, 1)
        # At a low sample rate, packets must not expire while a frame or two air before them,
        # and frames without packets must still leave room for the others.
        brief = int(queue_seconds * sample_rate / 4)
        self._frame_samples = min(_FRAME_TO_OVERHEAD * shortest, max(brief, 3 * shortest))
        self._beacon = max(_BEACON_SECONDS, 20 * shortest / sample_rate)
        self._reply = max(_REPLY_SECONDS, 3 * shortest / sample_rate)

        self._session = secrets.randbelow(2**32 // _MARKS) * _MARKS + _MARK
        self._queue = TimedQueue(queue_seconds)
        self._open: dict[int, _Packet] = {}  # neither acknowledged nor abandoned, oldest first
        self._lost: list[int] = []  # a heap of those that wait to be sent again
        self._unanswered: deque[_Sent] = deque()
        self._inbox: Inbox | None = None
        self._adviser = Adviser(link)
        self._reads_extras = False  # the other end has acknowledged some
        self._owes_reply = False
        self._answered = self._last_frame = self._last_beacon = -math.inf
        self._busy_until = -math.inf  # the other end has lately sent packets

    def is_up(self, now: float) -> bool:
        """Whether the other end has lately acknowledged a frame."""
        return now - self._answered < max(_SILENCE_SECONDS, 5 * self._beacon)

    def is_busy(self) -> bool:
        """Whether more than a beacon may soon be due."""
        return bool(self._queue or self._open or self._owes_reply)

    def offer(self, packet: bytes, now: float) -> None:
        """Queue a packet for the other end."""
        if not 1 <= len(packet) <= LARGEST_PACKET:
            self.counts.refused += 1
        elif not self._queue.add(packet, now):
            self.counts.dropped += 1

    def wants_channel(self, now: float) -> bool:
        """Whether it would report the channel of a frame that came now."""
        return self._reads_extras and now < self._busy_until and self._adviser.wants_channel(now)

    def hear(
        self, payload: bytes, advice: Mode | None, now: float, reading: Reading | None = None
    ) -> list[bytes]:
        """Take a frame and the receiver's `advice`. Returns the packets whose turn has come.

        With a `reading` of each frame, the other end can use training and beams.
        """
        try:
            frame = parse(payload)
        except ValueError as error:
            self.counts.malformed += 1
            self.complaint = str(error)
            return []
        if frame.session == self._session:
            self.counts.echoes += 1
            return []
        if self._inbox is None or self._inbox.session != frame.session:
            self.counts.restarts += self._inbox is not None
            self._meet(frame)
        assert self._inbox
        self._adviser.hear(frame.number, advice, reading, now)
        if frame.peer == self._session:
            self._take_report(frame, now)
        else:  # its packets were meant for an earlier run of this end, which may have had them
            frame = frame._replace(packets=())
        packets = self._inbox.add(frame)
        self._busy_until = now + _SILENCE_SECONDS if frame.packets else self._busy_until
        follows_loss = not self._inbox.history & 0b10
        self._owes_reply |= bool(frame.packets) or follows_loss or frame.peer != self._session
        self.counts.delivered += len(packets)
        self.counts.delivered_bytes += sum(map(len, packets))
        return packets

    def next_burst(self, now: float) -> Burst | None:
        """The frame to send now, if any. Call it whenever the transmitter is about to run dry."""
        self.counts.dropped += self._queue.expire(now)
        up = self.is_up(now)
        if now - self._last_beacon < self._beacon:
            if up and (self._lost or (self._queue and self._window_is_open())):
                style = self._adaptation.for_packets(now) if self._adaptation else self._open_loop()
                choice = self._choose(style.rates, now)
                return self._send(choice, style, self._fill(self._capacity(choice.mode)), now)
            wanted = self._owes_reply or (up and self._open)
            if not wanted or now - self._last_frame < self._reply:
                return None
        self._last_beacon = now
        return self._send(Choice(Mode()), self._open_loop(), [], now)

    def _open_loop(self) -> Style:
        fixed = Style(training_interval=self.link.training_interval)
        return self._adaptation.open_loop() if self._adaptation else fixed

    def _meet(self, frame: LinkFrame) -> None:
        """The other end's earlier run may have delivered what is open, so none is sent again."""
        self._inbox = Inbox(frame)
        self.counts.abandoned += len(self._open)
        self._open.clear()
        self._lost.clear()
        self._unanswered.clear()
        self._answered = -math.inf
        self._reads_extras = False
        if self._adaptation:
            self._adaptation.meet()

    def _take_report(self, frame: LinkFrame, now: float) -> None:
        heard = unwrap(frame.heard, self.counts.frames)
        if heard >= self.counts.frames:
            return
        fates = []
        while self._unanswered and self._unanswered[0].number <= heard:
            sent = self._unanswered.popleft()
            fates.append((sent, bool(frame.history >> (heard - sent.number) & 1)))
            self._answered = now
        for sent, arrived in fates:
            self._settle(sent, arrived)
        if self._adaptation:
            self._adaptation.hear(frame, now)
        # If a beacon was lost too, the air had gone, and the mode is not to blame.
        if all(arrived or sent.packets for sent, arrived in fates):
            for sent, arrived in fates:
                if sent.rates:
                    sent.rates.learn(sent.choice, arrived, now)
        self._bound_backlog()

    def _settle(self, sent: _Sent, arrived: bool) -> None:
        self.counts.lost_frames += not arrived
        self._reads_extras |= arrived and sent.has_extras
        for number in sent.packets:
            if not arrived and self._open[number].attempts <= self._retries:
                heapq.heappush(self._lost, number)
            else:
                del self._open[number]
                self.counts.abandoned += not arrived

    def _bound_backlog(self) -> None:
        """After a long fade only the newest packets are worth their delay. They wake TCP up."""
        frames = 2 * self._queue_seconds * self._sample_rate / self._frame_samples
        excess = self._lost_bytes() - frames * self._capacity(self.mode)
        while excess > 0 and len(self._lost) > 1:
            excess -= len(self._open.pop(heapq.heappop(self._lost)).data) + PACKET_OVERHEAD
            self.counts.abandoned += 1

    def _lost_bytes(self) -> int:
        return sum(len(self._open[number].data) + PACKET_OVERHEAD for number in self._lost)

    def _oldest(self) -> int:
        return next(iter(self._open), self.counts.sent)

    def _window_is_open(self) -> bool:
        return self.counts.sent - self._oldest() < WINDOW

    def _capacity(self, mode: Mode) -> int:
        return _capacity(self.link, mode, self._frame_samples)

    def _choose(self, rates: RateControl | None, now: float) -> Choice:
        if not rates:
            return Choice(self.mode)
        usable = rates.usable(now)
        self.mode = usable[-1]
        # Air that would stay empty buys a safer mode, so light traffic is seldom sent twice.
        waiting = self._queue.bytes + self._lost_bytes()
        for mode in usable[:-1]:
            if 2 * waiting <= self._capacity(mode):
                return Choice(mode, rates.advice)
        if self._lost and (attempts := self._open[self._lost[0]].attempts) > 1:
            return Choice(usable[max(len(usable) - 2 ** (attempts - 1), 0)], rates.advice)
        return rates.for_full_frame(usable)

    def _fill(self, room: int) -> list[int]:
        """The packets of the next frame, lost ones first. One may exceed the `room` alone."""
        numbers: list[int] = []
        while self._lost or (self._queue and self._window_is_open()):
            room -= (
                len(self._open[self._lost[0]].data) + PACKET_OVERHEAD
                if self._lost
                else self._queue.next_size()
            )
            if room < 0 and numbers:
                break
            if self._lost:
                numbers.append(heapq.heappop(self._lost))
                self.counts.retransmitted += 1
            else:
                numbers.append(self.counts.sent)
                self._open[self.counts.sent] = packet = _Packet(self._queue.take())
                self.counts.sent += 1
                self.counts.sent_bytes += len(packet.data)
            self._open[numbers[-1]].attempts += 1
        return numbers

    def _take_extras(self, has_packets: bool) -> Extras | None:
        """An older end drops a frame with extras, so at first only some empty ones have them."""
        likely = self._inbox and self._inbox.session % _MARKS == _MARK
        if self._reads_extras or (likely and not has_packets and self.counts.frames % 3):
            return self._adviser.take_extras()
        return None

    def _send(self, choice: Choice, style: Style, numbers: list[int], now: float) -> Burst:
        inbox, oldest, extras = self._inbox, self._oldest(), self._take_extras(bool(numbers))
        payload = LinkFrame(
            session=self._session,
            peer=inbox.session if inbox else 0,
            number=self.counts.frames,
            heard=inbox.heard if inbox else 0,
            history=inbox.history if inbox else 0,
            oldest=oldest,
            advice=self._adviser.advice(),
            packets=[(number - oldest, self._open[number].data) for number in numbers],
            extras=extras,
        ).pack()
        self._unanswered.append(
            _Sent(self.counts.frames, choice, numbers, style.rates, extras is not None)
        )
        if len(self._unanswered) > _MOST_UNANSWERED:
            self._settle(self._unanswered.popleft(), arrived=False)
        precoder = None
        if self._adaptation:
            self._adaptation.note_sent(self.counts.frames, now)
            precoder = self._adaptation.precoder(choice.mode, now) if style.steered else None
        self.counts.frames += 1
        self.counts.steered += precoder is not None
        self.counts.trained += style.training_interval is not None
        self._owes_reply, self._last_frame = False, now
        samples = _length(
            self.link, choice.mode, style.training_interval, precoder is not None, len(payload)
        )
        burst = Burst(payload, choice.mode, samples / self._sample_rate)
        burst.training_interval, burst.precoder = style.training_interval, precoder
        return burst


@functools.lru_cache(maxsize=4096)
def _length(link: OfdmLink, mode: Mode, interval: int | None, precoded: bool, size: int) -> int:
    return _trained(in_mode(link, mode), interval).burst_length(size, precoded=precoded)


@functools.lru_cache(maxsize=256)
def _trained(link: OfdmLink, interval: int | None) -> OfdmLink:
    return replace(link, training_interval=interval)


@functools.lru_cache(maxsize=256)
def _capacity(link: OfdmLink, mode: Mode, samples: int) -> int:
    """About how many bytes of packets a frame of so many `samples` holds."""
    symbols = samples / (link.fft_size + (link.cyclic_prefix or 0))
    payload = symbols * (link.carriers or 0) * efficiency(mode, link.tx) / 8
    return min(int(payload), MAX_PAYLOAD_BYTES - HEADER_BYTES - _MOST_EXTRA_BYTES)
