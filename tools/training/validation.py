"""Scores a cross-validation fold on the patients that its networks never saw."""

import numpy as np

from ecgstream import analyze
from ecgstream.dsp import Array
from ecgstream.evaluation.matching import WINDOW_S
from ecgstream.evaluation.score import Score, score
from training import challenges, damage
from training.clips import Clip
from training.corpus import Corpus, Record

BEAT_FIGURES = ("f1", "fp", "fn", "error_p95_ms", "delay_median_ms", "delay_p99_ms")
RHYTHM_FIGURES = ("v_se", "v_ppv", "af_se", "af_ppv", "vf_in_time", "vf_episodes", "false_vf")
NOISE_CLIP_S = 300


def _score(record: Record, samples: Array) -> Score:
    assert record.reference
    span = 0.0, len(samples) / record.fs
    if record.database == "ludb":
        span = record.reference.times[0] - WINDOW_S, record.reference.times[-1] + WINDOW_S
    return score(record.reference, analyze(samples, record.fs), span)


def _with_motion(record: Record, corpus: Corpus, snr_db: float) -> Array:
    assert record.reference
    samples = record.signals[: round(NOISE_CLIP_S * record.fs), 0]
    clip = Clip(samples, record.fs, record.reference.times[:300], record.reference.symbols[:300])
    noise = damage.recorded_noise(clip, corpus, "em", np.random.default_rng(int(record.name)))
    return samples + noise * damage.noise_rms(clip.qrs_height(), snr_db)


def _show(title: str, scores: list[Score]) -> None:
    figures = sum(scores, Score()).figures()
    shown = [
        f"{name} {figures[name]}" for name in (*BEAT_FIGURES, *RHYTHM_FIGURES) if figures[name]
    ]
    print(f"{title:16}", "  ".join(shown))


def report(corpus: Corpus) -> None:
    for database, leads in (("mitdb", 2), ("svdb", 2), ("ludb", 2), ("cudb", 1)):
        for lead in range(leads):
            records = corpus.records(database)
            _show(f"{database} signal {lead}", [_score(r, r.signals[:, lead]) for r in records])
    for snr_db in (6, 0, -6):
        scores = [_score(r, _with_motion(r, corpus, snr_db)) for r in corpus.records("mitdb")]
        _show(f"mitdb at {snr_db} dB", scores)
    print("cinc2017 AF flags:", challenges.af_flags(corpus.records("cinc2017")))
    print("cinc2015 alarms raised:", challenges.alarms_repeated(corpus.records("cinc2015")))
