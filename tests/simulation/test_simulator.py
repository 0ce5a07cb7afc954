from pathlib import Path

import numpy as np
import pytest
import soundfile

from ecgstream import analyze
from ecgstream.live.demo import DEMO
from helpers import assert_refused, heart, invoke, kinds


def test_beat_times_are_the_r_waves():
    samples, truth = heart(fs=1000, noise_mv=0)
    for index in np.rint(truth * 1000).astype(int):
        assert abs(samples[index - 100 : index + 100].argmax() - 100) <= 1


def test_the_command_writes_the_signal_and_its_beats(tmp_path):
    options = ["--bpm", 60, "--duration", 10, "--fs", 1000, "--hum", 0.5, "--mains", 60]
    assert (
        invoke("simulate", tmp_path / "a.flac", "--beats", tmp_path / "a.csv", *options).exit_code
        == 0
    )
    samples, fs = soundfile.read(tmp_path / "a.flac")
    assert (len(samples), fs) == (10_000, 1000)
    assert np.abs(np.fft.rfft(samples))[1:].argmax() + 1 == 600
    assert len((tmp_path / "a.csv").read_text().splitlines()) == 1 + 10


@pytest.mark.parametrize(
    ("options", "word"),
    [
        (["--rhythm", "tango"], "sinus"),
        (["--rhythm", "af:x"], "sinus:10:72"),
        (["--fm", 19_000, "--fs", 500], "--fs"),
    ],
)
def test_bad_options_are_refused(tmp_path, options, word):
    assert_refused(invoke("simulate", tmp_path / "a.wav", *options), word)
    assert list(tmp_path.glob("*.wav")) == []


def test_the_demo_walks_through_every_rhythm():
    samples, fs = soundfile.read(DEMO)
    assert 100 < len(samples) / fs < 150
    analysis = analyze(samples, fs)
    assert kinds(analysis) == {
        "tachycardia",
        "af",
        "bradycardia",
        "asystole",
        "vt",
        "vf",
        "no-signal",
    }
    assert (
        min((e.end or np.inf) - e.raised_at for e in analysis.episodes if e.kind != "tachycardia")
        > 4
    )
    assert [e.kind for e in analysis.episodes].count("vt") == 1
    assert "V" in [beat.label for beat in analysis.beats if beat.time < 20]


def test_the_recordings_are_made_by_the_commands_in_their_readme(tmp_path):
    lines = Path(DEMO).with_name("README.md").read_text().splitlines()
    commands = [line.split()[1:] for line in lines if line.startswith("    ecgstream simulate")]
    assert {command[1] for command in commands} == {path.name for path in DEMO.parent.glob("*.wav")}
    for _, name, *options in commands:
        invoke("simulate", tmp_path / name, *options)
        made, shipped = (soundfile.read(folder / name)[0] for folder in (tmp_path, DEMO.parent))
        np.testing.assert_allclose(made, shipped, atol=1e-4)
