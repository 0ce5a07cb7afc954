"""Signals with known beats, and ways to run the product as a user would."""

import os
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from click.testing import CliRunner

from ecgstream import Analysis, Pipeline, analyze
from ecgstream.cli import main
from ecgstream.evaluation.matching import inside, match
from ecgstream.simulation import Channel, parse_script, simulate
from ecgstream.simulation.channel import FULL_SCALE_MV

COMMAND = [sys.executable, "-m", "ecgstream"]


def heart(script="sinus:20", fs=360, seed=0, variability=0.03, **channel):
    """Simulated samples (in mV, unless on a carrier) and the true beat times."""
    truth = simulate(parse_script(script), seed, variability)
    samples = Channel(fs, **channel).render(truth, seed)
    return samples * (1 if channel.get("fm") else FULL_SCALE_MV), truth.beat_times


def triangles(bpm=80, seconds=20, qrs_s=0.1, t_height=0.2, fs=500):
    """The test waveform of ANSI/AAMI EC13: a triangular QRS and a half-sine T wave of 180 ms."""
    t = np.arange(seconds * fs) / fs
    times = np.arange(0.5, seconds - 0.3, 60 / bpm)
    samples = 0.003 * np.random.default_rng(0).standard_normal(len(t))
    for peak in times:
        samples += np.maximum(1 - np.abs(t - peak) / (qrs_s / 2), 0)
        phase = (t - (peak - qrs_s / 2 + 0.35 - 0.18)) / 0.18
        samples += t_height * np.sin(np.pi * np.clip(phase, 0, 1))
    return samples, times


def noise(seconds, fs=360):
    return np.random.default_rng(0).standard_normal(round(seconds * fs))


def heartless(kind, fs):
    """A minute of input with no heart on it."""
    seconds = np.arange(60 * fs) / fs
    return {
        "zeros": 0 * seconds,
        "level": 0 * seconds + 1234.5,
        "hum 50": np.sin(2 * np.pi * 50 * seconds + 1),
        "hum 60": np.sin(2 * np.pi * 60.2 * seconds),
        "white": noise(60, fs),
    }[kind]


def beat_times(samples, fs, method="adaptive", **options):
    return np.array([beat.time for beat in analyze(samples, fs, method, **options).beats])


def assert_finds(found, truth, ignoring=(), within_s=0.05):
    """Every beat and no other, outside the ignored spans."""
    found, truth = np.asarray(found, float), np.asarray(truth, float)
    annotated, detected = match(truth, found, within_s)
    missed, false = np.delete(truth, annotated), np.delete(found, detected)
    assert list(missed[~inside(missed, ignoring)]) == [], "missed"
    assert list(false[~inside(false, ignoring)]) == [], "false"


def stream(blocks, fs, **options):
    pipeline = Pipeline(fs, **options)
    return [*map(pipeline.process, blocks), pipeline.flush()]


def collected(updates, fs):
    analysis = Analysis(fs)
    for update in updates:
        analysis.add(update)
    return analysis


def kinds(analysis):
    return {episode.kind for episode in analysis.episodes}


def invoke(*arguments):
    """Run a command in this process. An exception that escapes it fails the test."""
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def spawn(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **(pipes | options))


def assert_refused(result, *words):
    assert result.exit_code != 0
    last_line = result.stderr.splitlines()[-1]
    assert all(word in last_line for word in words), result.stderr


def wait_until(condition, patience_s=30):
    """Only a hang takes that long."""
    deadline = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


@contextmanager
def paced(items, per_second, send, batch=1):
    """Sends the items in real time from a thread, as a device would."""

    def play():
        began = time.perf_counter()
        for first in range(0, len(items), batch):
            if stop.wait(max(0, began + (first + batch) / per_second - time.perf_counter())):
                return
            send(items[first : first + batch])

    stop = threading.Event()
    (thread := threading.Thread(target=play, daemon=True)).start()
    try:
        yield thread
    finally:
        stop.set()
        thread.join()


class Terminal:
    """A pseudo-terminal in a serial port's place. A link lets it be plugged in again."""

    def __init__(self, link):
        self.name = str(link)
        self.plug_in()

    def plug_in(self):
        import tty

        self.board, self._port = os.openpty()
        tty.setraw(self._port)
        Path(self.name).symlink_to(os.ttyname(self._port))

    def unplug(self):
        if Path(self.name).is_symlink():
            Path(self.name).unlink()
            os.close(self.board)
            os.close(self._port)

    def print(self, lines):
        os.write(self.board, "".join(f"{line}\r\n" for line in lines).encode())
