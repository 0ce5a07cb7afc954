"""The real pyserial, on pseudo-terminals."""

import errno
import json
import os
import subprocess
import sys
import termios
import time

import numpy as np
import pytest
import serial

from ecgstream import Analysis, EcgStreamError
from ecgstream.display.session import Session
from ecgstream.display.wording import quality_words
from ecgstream.live.run import Run
from ecgstream.live.setup import LiveInput, Setup
from ecgstream.sources.arrival import ArrivalRate
from ecgstream.sources.serial.ports import open_port
from helpers import assert_refused, heart, invoke, paced, spawn, wait_until

FS = 250
COUNTS = (200 * heart("sinus:30", FS)[0] + 500).round().astype(int)


def opened(port, notes, **given):
    setup = Setup(**given)
    return Run(setup.open_live(LiveInput("serial", port.name), notes.append), setup, notes.append)


def samples_until(run, count):
    parts = []
    with run.source:
        for chunk, _ in run:
            parts += chunk.samples[np.isfinite(chunk.samples)].tolist()
            if len(parts) >= count:
                return parts[:count]


@pytest.mark.parametrize("template", ["{}", "ecg:{} lead_off:0"])
def test_the_rate_is_measured_and_no_sample_is_lost(port, template):
    run = opened(port, notes := [])
    with paced([template.format(count) for count in COUNTS], FS, port.print, batch=4):
        assert samples_until(run, 4 * FS) == COUNTS[: 4 * FS].tolist()
    assert run.pipeline.fs == pytest.approx(FS, rel=0.01)
    assert any("measured" in note for note in notes)


@pytest.mark.parametrize("batch", [1, 4, 25, 100])
def test_arrivals_give_the_rate_whatever_the_batches_and_delays(batch):
    rng, rate, arrived = np.random.default_rng(0), ArrivalRate(), 0
    for count in range(batch, 1100, batch):
        arrived = max(arrived, count / 257 + rng.exponential(0.003) + 0.1 * (rng.random() < 0.02))
        rate.note(arrived, count)
    assert rate.per_second() == pytest.approx(257, rel=0.005)


def test_the_baud_rate_is_found(port):
    def send(lines):
        if termios.tcgetattr(port.board)[4] == termios.B38400:
            port.print(lines)
        else:
            os.write(port.board, b"\xf8\x80\x00\xe6x" * len(lines))

    run = opened(port, notes := [], fs=FS)
    with paced(COUNTS, FS, send):
        heard = samples_until(run, FS)
    assert str(heard)[1:-1] in str(COUNTS.astype(float).tolist())
    assert any("38400 baud" in note for note in notes)


def test_a_wrong_rate_is_said_with_the_measured_one(port):
    session = Session(opened(port, notes := [], fs=500))
    with paced(COUNTS, FS, port.print, batch=5):
        wait_until(lambda: session.run.advice)
    vitals = session.vitals()
    session.close()
    assert int(notes[-1].split()[-1]) == pytest.approx(FS, abs=3)
    assert (vitals.heart_rate, quality_words(vitals, False)) == (None, "wrong rate")


@pytest.mark.parametrize("fs", [FS, None])
def test_a_silent_port_is_no_signal_and_a_replugged_one_is_taken_up_again(port, fs):
    run, analysis = opened(port, [], fs=fs), Analysis(FS)
    steps = iter(run)

    def until(condition):
        while not condition():
            analysis.add(next(steps).update)

    def lost():
        return [episode for episode in analysis.episodes if episode.kind == "no-signal"]

    with run.source:
        until(lost)
        with paced(COUNTS, FS, port.print, batch=5):
            until(lambda: len(analysis.beats) >= 4)
        port.unplug()
        stopped_s = run.samples / FS
        until(lambda: len(lost()) == 2)
        port.plug_in()
        with paced(COUNTS, FS, port.print, batch=5):
            until(lambda: analysis.beats[-1].time > lost()[1].raised_at)
    assert lost()[0].raised_at < 2
    assert lost()[0].end is not None
    assert lost()[1].raised_at - stopped_s < 2
    assert analysis.beats[-1].rr is None


def test_detect_reads_a_port_and_records_it(port, tmp_path):
    options = ["--duration", 7, "--format", "jsonl", "--record", tmp_path / "r.wav"]
    with spawn("detect", "--serial", port.name, *options) as process:
        assert "is silent" in process.stderr.readline()
        with paced(COUNTS, 200, port.print, batch=2):
            beats = [e for e in map(json.loads, process.stdout) if e["type"] == "beat"]
    replayed = json.loads(invoke("detect", tmp_path / "r.wav", "--format", "json").stdout)
    assert beats[0]["fs"] == replayed["fs"] == pytest.approx(200, rel=0.01)
    assert len(replayed["beats"]) == len(beats) >= 4


@pytest.mark.parametrize(("per_second", "is_said"), [(FS, True), (500, False), (50_000, False)])
def test_only_a_paced_pipe_is_held_against_its_rate(per_second, is_said):
    def send(lines):
        process.stdin.write("".join(f"{line}\n" for line in lines))
        process.stdin.flush()

    lines = np.resize(COUNTS, 5 * per_second)
    with spawn("detect", "-", "--fs", 500, "-o", os.devnull, stdin=subprocess.PIPE) as process:
        assert "waiting for numbers" in process.stderr.readline()
        with paced(lines, per_second, send, batch=per_second // 50) as sender:
            sender.join()
        assert ("samples arrive each second" in process.communicate()[1]) == is_said


def test_a_port_that_cannot_be_opened_gets_one_line(port, tmp_path, monkeypatch):
    with open_port(port.name, 9600):
        assert_refused(invoke("detect", "--serial", port.name), "busy", "close the program")
    assert_refused(invoke("detect", "--serial", tmp_path / "ttyACM9"), "no port", "plug")
    assert_refused(invoke("detect", "--serial", os.devnull), "not a serial port")
    assert_refused(invoke("detect", "--baud", 9600, "--device", "x"), "--serial")

    def denied(*_, **__):
        raise serial.SerialException(errno.EACCES, "Permission denied")

    monkeypatch.setattr(serial, "Serial", denied)
    assert_refused(invoke("detect", "--serial", port.name), "permission", "dialout")
    monkeypatch.setitem(sys.modules, "serial", None)
    with pytest.raises(EcgStreamError, match="pip install pyserial"):
        open_port(port.name, 9600)


def test_a_slow_reader_loses_nothing(port):
    run = opened(port, [], fs=FS)
    with paced(COUNTS, FS, port.print):
        time.sleep(2)
        assert samples_until(run, 3 * FS) == COUNTS[: 3 * FS].tolist()
    assert run.source.lost_samples == 0


@pytest.mark.parametrize("mark", ["!", "Leads off"])
def test_a_board_that_starts_with_its_leads_off(port, mark):
    run = opened(port, [])
    with paced([*[mark] * 2 * FS, *COUNTS], FS, port.print, batch=5):
        assert samples_until(run, FS) == COUNTS[:FS].tolist()
    assert run.pipeline.fs == pytest.approx(FS, rel=0.01)


@pytest.mark.parametrize(("batch", "skipped", "lost_s"), [(FS, 0, 0), (5, 200, 0.8)])
def test_batches_are_no_loss_and_a_short_silence_is(port, batch, skipped, lost_s):
    def send(numbers):
        port.print(COUNTS[n] for n in numbers if not FS <= n < FS + skipped)

    run = opened(port, [], fs=FS)
    with paced(range(len(COUNTS)), FS, send, batch):
        samples_until(run, 3 * FS)
    assert run.source.lost_samples / FS == pytest.approx(lost_s, abs=0.2)
