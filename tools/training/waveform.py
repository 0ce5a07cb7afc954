"""Trains the judge of the waveform: fibrillation, noise, and beats that hide in a silence."""

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.frontend import RATE_HZ
from ecgstream.evaluation.matching import inside
from ecgstream.evaluation.reference import Spans
from ecgstream.rhythm import waveform
from ecgstream.rhythm.beats import BeatLog
from ecgstream.rhythm.evidence import QUIET_AFTER_S
from training import damage, hearts, synthetic
from training.challenges import before_alarm
from training.clips import Clip, Rng, choose, cut, pick
from training.corpus import Corpus, Record
from training.fitting import Examples, Lesson, Recipe
from training.hearing import Heard, hear

SOURCES = {
    "cudb": 0.2, "mitdb": 0.15, "svdb": 0.05, "cpsc2019-train": 0.19, "exercise": 0.03,
    "fading": 0.09, "standstill": 0.05, "cinc2017": 0.04, "cinc2015": 0.08, "random": 0.04,
    "scripted": 0.045, "fibrillating": 0.025, "none": 0.01,
}  # fmt: skip
WINDOW_S = waveform.WINDOW_SAMPLES / RATE_HZ
LATEST_S = 2 * waveform.TICK_SAMPLES / RATE_HZ
# Most ticks of plain rhythm never reach the network. A few teach it what is normal.
PLAIN_SHARE = 0.1


def _clip(source: str, corpus: Corpus, rng: Rng) -> tuple[Clip, Record | None]:
    length_s, record = rng.uniform(25, 120), None
    is_stressed = source in ("mitdb", "svdb")
    if source == "none":
        clip = synthetic.no_heart(length_s / 3, rng)
        damage.add_noise(clip, corpus, rng, 1.0, -20)
        return clip, None
    if source == "random":
        clip = synthetic.random_heart(length_s / 2, rng)
    elif source == "fibrillating":
        clip = synthetic.fibrillating_heart(length_s / 3, rng)
    elif source == "scripted":
        clip = synthetic.scripted_heart(length_s / 1.5, rng)
    elif source == "cinc2015":
        record = pick(rng, corpus.records(source))
        clip = before_alarm(record, length_s, rng)
    elif source in ("fading", "standstill"):
        database = choose(rng, {"mitdb": 0.6, "svdb": 0.4})
        clip = cut(pick(rng, corpus.records(database)), length_s / 2, rng)
        if source == "fading":
            hearts.fade(clip, corpus, rng)
        else:
            hearts.stop_ventricles(clip, rng)
    else:
        record = pick(rng, corpus.records(source))
        clip = cut(record, length_s, rng, stretch=1.35 if source == "cudb" else 1.15)
    damage.mistreat(clip, corpus, rng, 0.6 if is_stressed else 0.1, -14 if is_stressed else 10)
    if is_stressed or (source == "cudb" and rng.random() < 0.15):
        damage.abuse(clip, rng)
    return clip, record


def _overlap(ends: Array, spans: Spans) -> Array:
    """The share of each window that the spans cover."""
    covered = [np.minimum(ends, b) - np.maximum(ends - WINDOW_S, a) for a, b in spans]
    return np.maximum(np.reshape(covered, (-1, len(ends))), 0).sum(axis=0) / WINDOW_S


def _count(times: Array, starts: Array, ends: Array) -> Array:
    return times.searchsorted(ends) - times.searchsorted(starts)


def _truth(source: str, heard: Heard, ends: Array, silence_s: Array) -> tuple[Array, Array]:
    """Targets and weights: a column for fibrillation, for noise, and for hidden beats."""
    clip, (annotated, detected) = heard.clip, heard.pairs
    flutter = _overlap(ends, clip.flutter)
    is_vf, vf_weight = flutter > 0.6, ((flutter > 0.6) | (flutter == 0)) * 1.0
    mistakes = np.sort([*np.delete(clip.times, annotated), *np.delete(heard.times, detected)])
    errors, beats = (_count(times, ends - WINDOW_S, ends) for times in (mistakes, clip.times))

    is_noise = (errors >= 2) & (errors >= 0.3 * beats) & (clip.snr_db < 6) & (flutter == 0)
    is_noise |= (_overlap(ends, clip.drowned) > 0.3) | (source == "none")
    noise_weight = is_noise + ~is_noise * np.where(errors == 0, 1.0, 0.3 * is_vf)

    is_hidden = _count(clip.times, ends - LATEST_S, ends - 0.4) > 0
    is_empty = _count(clip.times, ends - silence_s + 0.2, ends + 0.1) == 0
    is_known = (is_hidden | is_empty) & (silence_s > QUIET_AFTER_S) & ~inside(ends, clip.unscored)
    hidden_weight = is_known * (source != "none") * 2.0
    return (
        np.column_stack((is_vf, is_noise, is_hidden)),
        np.column_stack((vf_weight, noise_weight, hidden_weight)),
    )


def _verdict(record: Record, ends: Array, silence_s: Array) -> tuple[Array, Array]:
    """The same for the challenge sets, which judge whole records only."""
    targets, weights = np.zeros((2, len(ends), 3))
    is_true, alarm = record.verdict.get("true") == "1", record.verdict.get("alarm", "")
    weights[:, 0] = not (is_true and "Vent" in alarm)
    if record.database == "cinc2017":
        targets[:, 1], weights[:, 1] = record.verdict["rhythm"] == "~", 0.3
    elif alarm in ("Asystole", "Bradycardia"):
        targets[:, 2] = not is_true
        weights[:, 2] = (
            (silence_s > QUIET_AFTER_S) * (ends > ends[-1] - 8) * (2 if is_true else 0.5)
        )
    return targets, weights


def _examples(corpus: Corpus, rng: Rng) -> dict[str, Examples]:
    source = choose(rng, SOURCES)
    clip, record = _clip(source, corpus, rng)
    if not (heard := hear(clip)):
        return {}
    log, unused = BeatLog(), np.zeros(len(heard.times))
    log.note_found(heard.found)
    log.note_judged(heard.ripe, heard.judged(), unused, unused, unused)
    ticks = np.arange(waveform.TICK_SAMPLES - 1, heard.wave.end, waveform.TICK_SAMPLES)
    is_plain = waveform.is_plainly_beating(ticks, log.as_of(ticks))
    if not len(ticks := ticks[~is_plain | (rng.random(len(ticks)) < PLAIN_SHARE)]):
        return {}
    beats, windows = log.as_of(ticks), heard.wave.windows(ticks, waveform.WINDOW_SAMPLES + 2)
    ends, silence_s = ticks / RATE_HZ, np.nan_to_num(ticks - beats.positions[:, -1]) / RATE_HZ
    if record and record.verdict:
        truth = _verdict(record, ends, silence_s)
    else:
        truth = _truth(source, heard, ends, silence_s)
    return {
        waveform.NETWORK: Examples.of(waveform.describe_waveform(ticks, windows, beats), *truth)
    }


LESSONS = {
    "waveform": Lesson(
        _examples,
        20_000,
        {waveform.NETWORK: Recipe((64, 32), 16, classes=3, decay=0.2, dropout=0.1)},
    )
}
