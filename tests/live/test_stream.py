import math
import re
from pathlib import Path

import pytest

import ecgstream
from ecgstream.live.sample_times import SampleTimes
from ecgstream.sources.serial.ports import open_port
from helpers import collected


def test_a_file_gives_what_analyze_gives(wav):
    streamed = collected(ecgstream.stream(wav[0], trigger=True), 500)
    whole = ecgstream.analyze(*ecgstream.read(wav[0]), trigger=True)
    assert (streamed.beats, streamed.triggers) == (whole.beats, whole.triggers)
    assert len(whole.triggers) == len(wav[1])


def test_a_paced_file_ties_its_samples_to_the_clock(wav, clock):
    before, updates = clock.now, ecgstream.stream(wav[0], speed=10)
    assert math.isnan(updates.time_of(0))
    beats = [(b, updates.time_of(b.sample), clock.now) for u in updates for b in u.beats]
    assert all(before + beat.time / 10 - 0.001 <= at <= seen for beat, at, seen in beats)
    assert beats[-1][1] - beats[0][1] == pytest.approx((wav[1][-1] - wav[1][0]) / 10, abs=0.002)


def test_a_late_block_does_not_move_the_clock():
    times = SampleTimes()
    for block, lateness_s in enumerate([0.002, 0, 0.03, 0.01], 1):
        times.note(10 * block, 100 + block / 100 + lateness_s, 1000)
    assert times.time_of(50) == pytest.approx(100.05)


@pytest.mark.filterwarnings("ignore:.*is silent")
@pytest.mark.parametrize("way", [None, RuntimeError, KeyboardInterrupt])
def test_leaving_the_loop_releases_the_input(port, way):
    updates = ecgstream.stream(serial=port.name, fs=250)
    try:
        for _ in updates:
            if way:
                raise way
            break
    except (RuntimeError, KeyboardInterrupt):
        pass
    with open_port(port.name, 9600) as again:
        assert again.is_open
    assert list(updates) == []


@pytest.mark.parametrize(
    ("given", "remedy"),
    [
        ({}, "one input"),
        ({"device": 0, "lsl": "x"}, "one input"),
        ({"device": 0, "speed": 2}, "leave it out"),
    ],
)
def test_bad_arguments_are_explained(given, remedy):
    with pytest.raises(ecgstream.EcgStreamError, match=remedy):
        ecgstream.stream(**given)


def test_the_manuals_example_places_a_stimulus_after_each_r_wave(wav, clock):
    manual = (Path(__file__).parents[2] / "docs" / "experiments.md").read_text()
    example = re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1]
    assert len([line for line in example.splitlines() if line]) <= 10
    shown, names = [], {"time": clock}
    example = example.replace("import time", "")
    names["print"] = lambda *_: shown.append(clock.now - names["r_wave"])
    exec(example.replace('device="default"', f"{str(wav[0])!r}, speed=5"), names)
    assert len(shown) >= len(wav[1]) / 2  # the example passes over those that it is too late for
    assert min(shown) >= 0.05
