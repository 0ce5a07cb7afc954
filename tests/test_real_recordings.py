"""The right results on real data. The floors are the product's targets."""

import json

import numpy as np
import pytest

from ecgstream import analyze, read
from helpers import assert_refused, invoke, stream

FILES = {
    "sinus.wav": 9, "FIB.wav": 22, "KES.wav": 25, "soundcard-hum.wav": 55, "aami3a.csv": 80,
    "aami3b.csv": 60, "apple-watch.csv": 31, "arduino.csv": 14, "opensignals.txt": 29,
    "one-column.txt": 15,
}  # fmt: skip


def detect(data, name):
    rate = ["--fs", 720] * name.startswith("aami")
    return json.loads(invoke("detect", data / "files" / name, "--format", "json", *rate).stdout)


def gross(folder, *options):
    result = invoke("evaluate", folder, "--format", "json", "--jobs", 2, *options)
    return {method: scores["gross"] for method, scores in json.loads(result.stdout).items()}


@pytest.mark.parametrize(("name", "count"), FILES.items())
def test_beat_counts(data, name, count):
    assert len(detect(data, name)["beats"]) == count


@pytest.mark.parametrize(
    ("name", "ventricular", "is_af"),
    [("sinus.wav", [], False), ("FIB.wav", [], True), ("KES.wav", [3.18], False)],
)
def test_rhythms(data, name, ventricular, is_af):
    result = detect(data, name)
    assert [b["time"] for b in result["beats"] if b["label"] != "N"] == pytest.approx(
        ventricular, abs=0.02
    )
    assert any(episode["kind"] == "af" for episode in result["episodes"]) == is_af


@pytest.mark.parametrize(("name", "bpm"), [("aami3a.csv", 80), ("aami3b.csv", 60)])
def test_bigeminy_reads_a_steady_rate(data, name, bpm):
    updates = stream(np.array_split(np.loadtxt(data / "files" / name), 60), 720)
    assert [u.heart_rate for u in updates[15:]] == pytest.approx([bpm] * 46, abs=1)


def test_bigeminy_is_named(data):
    assert [episode["kind"] for episode in detect(data, "aami3a.csv")["episodes"]] == ["bigeminy"]


def test_unseen_patients(data):
    figures = gross(data / "mitdb", "--records", "DS2", "--trigger")
    beats, trigger = figures["adaptive"], figures["trigger"]
    assert beats["f1"] >= 99.94
    assert beats["delay_median_ms"] <= 72
    assert beats["delay_p99_ms"] <= 125
    assert beats["error_p95_ms"] <= 20
    assert min(beats["v_se"], beats["v_ppv"]) >= 97
    assert beats["af_se"] >= 92
    assert beats["af_ppv"] >= 90
    assert beats["false_vf"] + beats["false_asystole"] <= 1
    assert trigger["f1"] >= 99.87
    assert -15 <= trigger["delay_median_ms"] <= 0
    assert -55 <= trigger["delay_p1_ms"] < trigger["delay_p99_ms"] <= 25
    assert trigger["jitter_ms"] <= 4
    assert trigger["on_t_wave"] < trigger["beats"] / 2000


def test_the_second_lead(data):
    figures = gross(data / "mitdb", "--records", "DS2", "--channel", 1)["adaptive"]
    assert figures["f1"] >= 99.1
    assert figures["false_vf"] + figures["false_asystole"] <= 5


def test_noise_stress(data):
    assert gross(data / "nstdb")["adaptive"]["f1"] >= 93


def test_noise_raises_few_false_alarms(data):
    analyses = [analyze(*read(path, channel=0)) for path in (data / "nstdb").glob("11*.hea")]
    raised = [episode.kind for analysis in analyses for episode in analysis.episodes]
    assert len(analyses) == 12
    assert sum(map(raised.count, ("af", "vt", "vf", "asystole", "tachycardia"))) <= 25


def test_hard_hearts(data):
    assert gross(data / "cpsc2019", "--annotated-only")["adaptive"]["f1"] >= 95.5


@pytest.mark.parametrize("species", ["dog", "rabbit", "mouse"])
def test_animals(data, species):
    options = "--records", species, "--species", species, "--annotated-only", "--trigger"
    assert min(figures["f1"] for figures in gross(data / "animals", *options).values()) >= 99.5


def test_ventricular_fibrillation(data):
    records = ",".join(f"cu{number}" for number in range(19, 36))
    figures = gross(data / "cudb", "--records", records)["adaptive"]
    assert figures["vf_in_time"] >= 24
    assert figures["false_vf"] + figures["false_asystole"] <= 4


def test_a_dropout_is_technical(data):
    episodes = analyze(*read(data / "mitdb" / "208.hea", channel=0)).episodes
    during = {e.kind for e in episodes if e.start < 1390 and (e.end or np.inf) > 1384}
    assert set() < during <= {"noise", "no-signal"}


def test_heavy_artefact_is_no_good_signal(data):
    samples, fs = read(data / "nstdb" / "118e00.hea", channel=0)
    before, during, _ = stream(np.split(samples[: 325 * 360], [290 * 360]), fs)
    assert (before.quality, during.quality != "good") == ("good", True)


@pytest.mark.parametrize(
    ("method", "floor"),
    [
        ("adaptive", 99.85),
        ("threshold", 97),
        ("template", 97),
        ("spectrogram", 97),
        ("hilbert", 98.5),
        ("peaks", 95),
    ],
)
def test_every_method_reaches_its_floor(data, method, floor):
    assert gross(data / "mitdb", "--method", method)[method]["f1"] >= floor


REPORTS = {
    "biopac-three-channels.txt": (500, 21), "biopac-minutes.txt": (500, 21),
    "biopac-no-time-column.txt": (500, 21), "labchart.txt": (500, 21), "mcl1-abp.hea": (500, 123),
    "opensignals-emg-ecg.txt": (1000, 23), "watch-german.csv": (512, 39),
    "padded-rate.txt": (500, 35), "matlab.mat": (2500, 16), "polar.csv.gz": (130, 44),
    "breathing-1.txt": (1000, 36), "breathing-2.txt": (1000, 39),
}  # fmt: skip


def report(data, name, *options):
    return json.loads(
        invoke("detect", data / "reports" / name, "--format", "json", *options).stdout
    )


@pytest.mark.parametrize("name", REPORTS)
def test_what_labs_export(data, name):
    result = report(data, name)
    assert (result["fs"], len(result["beats"])) == pytest.approx(REPORTS[name], abs=0.02)
    assert not {episode["kind"] for episode in result["episodes"]} & {"vf", "af", "no-signal"}


def test_a_strap_that_is_not_yet_worn_is_no_asystole(data):
    episodes = report(data, "movesense-switch-on.csv")["episodes"]
    assert {episode["kind"] for episode in episodes} == {"no-signal"}


@pytest.mark.parametrize(
    ("name", "channel"),
    [
        ("labchart.txt", "ECG"),
        ("opensignals-emg-ecg.txt", "A2"),
        ("biopac-three-channels.txt", "EKG"),
    ],
)
def test_the_names_in_a_file_work_as_channels(data, name, channel):
    assert report(data, name, "--channel", channel) == report(data, name)


def test_an_eeg_holds_no_ecg(data):
    assert_refused(
        invoke("detect", data / "reports" / "openbci-eeg.txt"), "no channel holds an ECG"
    )


def test_a_variable_rate_mp3(data):
    assert len(report(data, "vbr.mp3")["beats"]) == 148
