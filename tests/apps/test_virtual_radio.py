# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual radio, as any SoapySDR program sees it."""

import os
import signal
import stat
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import mimo

from scenarios.virtual import in_namespace, new_air

sdr = pytest.importorskip("SoapySDR")
RATE = 1e5
TIMED, LAST = sdr.SOAPY_SDR_HAS_TIME, sdr.SOAPY_SDR_END_BURST
SECOND = 10**9


class End:
    """One stream. All radios are given the same time, through the computer's monotonic clock."""

    def __init__(self, direction, arguments, frequencies, rate=RATE, form="CF32"):
        self.device = device = sdr.Device(arguments)
        self.count, self.form = len(frequencies), form
        for channel, frequency in enumerate(frequencies):
            device.setSampleRate(direction, channel, rate)
            device.setFrequency(direction, channel, frequency)
        self.stream = device.setupStream(direction, form, list(range(self.count)))

    def now(self):
        return self.device.getHardwareTime()

    def write(self, samples, flags=0, when=0):
        rows = list(np.ascontiguousarray(samples, np.complex64))
        return self.device.writeStream(self.stream, rows, len(rows[0]), flags, when, 10**7).ret

    def status(self):
        return self.device.readStreamStatus(self.stream, 10**7)

    def listen(self, when, count):
        self.device.activateStream(self.stream, TIMED | LAST, when, count)

    def read(self, count):
        """[channel, time], and the time of the first sample."""
        parts = np.zeros((self.count, count, 2), np.float32 if self.form == "CF32" else np.int16)
        done, times = 0, []
        while done < count:
            result = self.device.readStream(
                self.stream, list(parts[:, done:]), count - done, timeoutUs=10**7
            )
            assert result.ret > 0, result
            done += result.ret
            times.append(result.timeNs)
        return parts[..., 0] + 1j * parts[..., 1], times[0]


def sender(arguments, *frequencies, **options):
    return End(sdr.SOAPY_SDR_TX, arguments, frequencies, **options)


def listener(arguments, *frequencies, **options):
    return End(sdr.SOAPY_SDR_RX, arguments, frequencies, **options)


def signal_for(antennas, count=2000):
    return np.random.default_rng(1).uniform(-0.3, 0.3, (antennas, count, 2)) @ [1, 1j]


def exchange(tx, sent, *listeners):
    """Air a timed burst, and return what each listener hears in just that time."""
    start = time.monotonic_ns() + SECOND
    for rx in listeners:
        rx.listen(start + offset_of(rx), sent.shape[1])
    assert tx.write(sent, TIMED | LAST, start + offset_of(tx)) == sent.shape[1]
    return [rx.read(sent.shape[1])[0] for rx in listeners]


def offset_of(end):
    """The radio's time less the computer's monotonic time. Pulses fall on its whole seconds."""
    while True:
        second, pulse = time.monotonic_ns() // SECOND, end.device.getHardwareTime("PPS")
        if time.monotonic_ns() // SECOND == second:
            return pulse - second * SECOND


@pytest.mark.parametrize(
    ("tx", "rx", "settings"),
    [
        (2, 2, {"profile": "tdl-d", "delay_spread": 2e-5, "doppler": 1e-4, "sro_ppm": 200}),
        (4, 4, {"profile": "vehicular-b", "cfo": 0.01, "iq_gain_db": 1, "dc_db": -10}),
        (1, 1, {"fading": "ar1", "rho": 0.5, "block_length": 300, "snr_db": 10}),
    ],
)
@in_namespace
def test_a_burst_arrives_as_the_emulator_would_give_it(tx, rx, settings):
    air, sent = new_air(), signal_for(tx)
    settings = {"snr_db": 30, "signal_power": 0.04, "seed": 5} | settings
    arguments = ",".join([air, *(f"{key}={value}" for key, value in settings.items())])
    [heard] = exchange(sender(air, *[1e9] * tx), sent, listener(arguments, *[1e9] * rx))
    expected = mimo.emulate(mimo.Channel(tx=tx, rx=rx, sample_rate=RATE, **settings), sent)
    np.testing.assert_allclose(heard, expected[:, :2000], atol=3e-4)


@in_namespace
def test_only_the_same_air_frequency_and_rate_are_heard():
    air, sent = new_air() + ",snr_db=none", signal_for(2)
    gains = mimo.channel.TrueChannel(mimo.Channel(tx=2, rx=3, seed=88)).gains(0)[0]
    both, integers, *deaf = exchange(
        sender(air, 1e9, 2e9),
        sent,
        listener(air + ",serial=a", 2e9, 1e9, 1e9 - 1e3),
        listener(air + ",serial=b", 2e9, 1e9, 3e9, form="CS16"),
        listener(air + ",serial=c", 1e9 + RATE),
        listener(air + ",serial=d", 1e9, rate=2 * RATE),
        listener(new_air() + ",snr_db=none", 1e9),
    )
    np.testing.assert_allclose(both[:2], [gains[0, 1] * sent[1], gains[1, 0] * sent[0]], atol=2e-4)
    turning = both[2] / (gains[2, 0] * sent[0])
    assert np.angle(np.vdot(turning[:-1], turning[1:])) == pytest.approx(
        2 * np.pi * 1e3 / RATE, 1e-3
    )
    np.testing.assert_allclose(integers[:2] / 32767, both[:2], atol=1e-4)
    assert not any(each.any() for each in [integers[2], *deaf])


@in_namespace
def test_samples_keep_the_pace_of_the_clock_and_a_slow_reader_overflows():
    rx = listener(new_air(), 1e9)
    rx.device.activateStream(rx.stream)
    _, first = rx.read(20000)
    assert rx.now() >= first + 20000 / RATE * SECOND
    assert abs(rx.read(1)[1] - first - 20000 / RATE * SECOND) <= 1

    slow = listener(new_air() + ",rx_buffer=0.05", 1e9)
    slow.device.activateStream(slow.stream)
    time.sleep(0.2)
    assert (
        slow.device.readStream(slow.stream, [np.zeros(9, np.complex64)], 9).ret
        == sdr.SOAPY_SDR_OVERFLOW
    )

    tx, before = sender(new_air() + ",tx_buffer=0.05", 1e9), time.monotonic()
    written = 0
    while written < 0.3 * RATE:
        written += tx.write(signal_for(1))
    assert time.monotonic() - before >= 0.25


@in_namespace
def test_late_bursts_underflows_and_acknowledgements_are_reported():
    air = new_air() + ",snr_db=none"
    tx, rx, sent = sender(air, 1e9), listener(air, 1e9), signal_for(1, 20000)
    rx.device.activateStream(rx.stream)
    tx.write(sent[:, :10000], TIMED, tx.now() - 1000000)
    tx.write(sent[:, 10000:], LAST)
    assert tx.status().ret == sdr.SOAPY_SDR_TIME_ERROR
    assert not rx.read(20000)[0].any()

    start = tx.now() + SECOND
    tx.write(sent, TIMED | LAST, start)
    report = tx.status()
    assert (report.ret, report.flags & LAST) == (0, LAST)
    assert tx.now() >= report.timeNs
    assert abs(report.timeNs - start - 0.2 * SECOND) <= SECOND / RATE

    tx.write(sent[:, :100])
    assert tx.status().ret == sdr.SOAPY_SDR_UNDERFLOW
    assert [tx.device.readSensor(name) for name in ("underflows", "late_bursts")] == ["1", "1"]


@in_namespace
def test_closing_a_stream_cancels_what_is_queued():
    air = new_air() + ",snr_db=none"
    tx, rx = sender(air, 1e9), listener(air, 1e9)
    start = tx.now() + SECOND
    rx.listen(start, 2000)
    tx.write(signal_for(1), TIMED | LAST, start)
    tx.device.closeStream(tx.stream)
    assert not rx.read(2000)[0].any()


@in_namespace
def test_the_air_is_private_and_outlives_a_killed_process():
    air = new_air() + ",snr_db=none"
    if (child := os.fork()) == 0:
        tx = sender(air, 1e9)
        tx.write(signal_for(1))
        os.kill(os.getpid(), signal.SIGKILL)
    rx = listener(air, 1e9)
    assert os.waitpid(child, 0)[1] == signal.SIGKILL
    tx = sender(air, 1e9)
    name = rx.device.getHardwareInfo()["air"]
    [folder] = [
        home / name for home in Path("/dev/shm").glob("gr-mimo-*") if os.path.isdir(home / name)
    ]
    for path in (folder.parent, folder, *folder.iterdir()):
        assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0
    assert exchange(tx, signal_for(1), rx)[0].all()
    for end in (tx, rx):
        end.device.closeStream(end.stream)
    assert not folder.exists()


@in_namespace
def test_a_bad_argument_is_named_and_the_radio_answers_only_to_its_name():
    for arguments, reason in {
        "snr=10": "no argument 'snr'.* snr_db",
        "snr_db=loud": "snr_db=loud must be a number",
        "cfo=2": "cfo=2 must be from",
        "channels=5": "channels=5 must be from 1 to 4",
        "channels=1.5": "whole number",
        "air=../x": "letters, digits",
        "profile=moon": "vehicular-a",
        "delays=0:3,powers_db=0": "as many paths",
    }.items():
        with pytest.raises((RuntimeError, ValueError), match=reason):
            sdr.Device(f"driver=mimo,{arguments}")
    assert all(dict(found)["driver"] != "mimo" for found in sdr.Device.enumerate("serial=none"))
