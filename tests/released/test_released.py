"""What release a60e0a1 stored and offered. The files beside this one were written by it."""

import csv
import inspect
import io
import json
import shutil
from pathlib import Path

import pytest
from PySide6.QtCore import QSettings

import ecgstream
from ecgstream.readers import open_channel
from ecgstream_gui.limits import remembered_limits
from helpers import invoke

HERE = Path(__file__).parent


def output(form):
    return invoke("detect", HERE / "take.wav", "--format", form).stdout


def test_its_recording_opens_whole_with_its_options():
    channel = open_channel(HERE / "take.wav", print)
    assert (channel.length, channel.signal.fs, channel.signal.unit) == (750, 125.5, "mV")
    assert channel.signal.options == {"method": "hilbert", "limits": [40, 150]}


def test_its_beat_files_are_what_is_written_today():
    assert json.loads(output("json")) == json.loads((HERE / "take.json").read_text())
    assert output("jsonl") == (HERE / "take.beats.jsonl").read_text()
    stored = (HERE / "take.csv").read_text()
    assert list(csv.reader(io.StringIO(output("csv")))) == list(csv.reader(io.StringIO(stored)))


def test_its_settings_are_read(tmp_path):
    (tmp_path / "ecgstream").mkdir()
    shutil.copy(HERE / "monitor.ini", tmp_path / "ecgstream")
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path))
    assert remembered_limits() == (45, 135)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("Pipeline", "fs method mains fm fm_deviation limits"),
        ("analyze", "signal fs method"),
        ("read", "path fs channel"),
        ("Update", "beats labelled episodes heart_rate wave feature threshold"),
        ("Analysis", "fs"),
    ],
)
def test_its_arguments_keep_their_names_and_order(name, parameters):
    present = list(inspect.signature(getattr(ecgstream, name)).parameters)
    assert present[: len(parameters.split())] == parameters.split()


def test_its_tuples_gain_no_field():
    assert ecgstream.Beat._fields == ("sample", "time", "decided_at", "rr", "rate", "label")
    assert ecgstream.Episode._fields == ("kind", "start", "end", "raised_at")
