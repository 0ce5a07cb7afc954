"""Trains the beat labels, the AF evidence and the waveform judge, on the pipeline's own beats."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from unittest.mock import patch

import numpy as np

from ecgstream import Analysis, analyze
from ecgstream.dsp import Array
from ecgstream.dsp.frontend import RATE_HZ
from ecgstream.evaluation.matching import WINDOW_S, inside, match
from ecgstream.evaluation.reference import UNSCORED_SYMBOLS, VENTRICULAR_SYMBOLS, Spans
from ecgstream.rhythm import af, labels, waveform
from training import damage, synthetic
from training.clips import Clip, Rng, cut, log_uniform, pick
from training.corpus import Corpus, Record
from training.fitting import Examples, fit, gather

# In order of training; each may use the ones before.
OUTPUTS = {"beat_guess": 1, "beat_label": 1, "af": 1, "waveform": 2}
WAVEFORM_WINDOW_S = waveform.WINDOW_SAMPLES / RATE_HZ


@dataclass
class _Run:
    """An analysis, and the rows that the network under training was shown in it."""

    analysis: Analysis
    features: Array

    @property
    def times(self) -> Array:
        return np.array([beat.time for beat in self.analysis.beats])


@contextmanager
def _watching(name: str) -> Iterator[list[Array]]:
    """Note what one network is shown. It and the networks still to come answer "no"."""
    shown: list[Array] = []
    real = labels.network

    def stand_in(asked: str) -> Callable[[Array], Array]:
        if list(OUTPUTS).index(asked) < list(OUTPUTS).index(name):
            return real(asked)

        def answer(features: Array) -> Array:
            if asked == name:
                shown.append(features)
            return np.full((len(features), OUTPUTS[asked]), -5.0)

        return answer

    with (
        patch.object(labels, "network", stand_in),
        patch.object(af, "network", stand_in),
        patch.object(waveform, "network", stand_in),
        # No short cuts, so that there is one row for every beat and every tick.
        patch.object(af, "EVERY_BEATS", 1),
        patch.object(waveform, "PLAIN_MOST_BEATS", 0),
    ):
        yield shown


def _run(name: str, clip: Clip) -> _Run | None:
    with _watching(name) as shown:
        analysis = analyze(clip.samples, clip.fs)
    return _Run(analysis, np.concatenate(shown)) if shown else None


def _choose(sources: dict[str, float], rng: Rng) -> str:
    return str(rng.choice(list(sources), p=list(sources.values())))


def _weighted(name: str, run: _Run, targets: Array, weights: Array) -> dict[str, Examples]:
    targets, weights = (values.reshape(len(run.features), -1) for values in (targets, weights))
    kept = weights.any(axis=1)
    return {name: Examples(run.features[kept], targets[kept], weights[kept])}


def _label_examples(name: str, corpus: Corpus, rng: Rng) -> dict[str, Examples]:
    source = _choose(
        {"mitdb": 0.47, "svdb": 0.35, "random": 0.09, "scripted": 0.05, "N": 0.04}, rng
    )
    length_s = log_uniform(rng, 15, 240)
    if source == "random":
        clip = synthetic.random_heart(length_s / 3, rng)
    elif source == "scripted":
        clip = synthetic.scripted_heart(length_s / 2, rng)
    elif source == "N":  # more patients: those whose rhythm is normal have normal beats
        normal = [r for r in corpus.records("cinc2017") if r.verdict["rhythm"] == "N"]
        clip = cut(pick(rng, normal), length_s, rng)
    else:
        clip = cut(pick(rng, corpus.records(source)), length_s, rng)
        for chance, change in (
            (0.15, damage.reshape_waves),
            (0.2, damage.even_out),
            (0.3, damage.hurry),
        ):
            if rng.random() < chance:
                change(clip, rng)
    damage.mistreat(clip, corpus, rng, noisy_share=0.3, worst_snr_db=4)
    run = _run(name, clip)
    if not run:
        return {}
    # A false detection is no ventricular beat, but must not teach much.
    targets, weights = np.zeros(len(run.times)), np.full(len(run.times), 0.5)
    annotated, detected = match(clip.times, run.times, WINDOW_S)
    targets[detected] = np.isin(clip.symbols[annotated], VENTRICULAR_SYMBOLS)
    weights[detected] = ~np.isin(clip.symbols[annotated], UNSCORED_SYMBOLS)
    weights[inside(run.times, clip.unscored)] = 0
    return _weighted(name, run, targets, weights)


def _af_examples(corpus: Corpus, rng: Rng) -> dict[str, Examples]:
    source = _choose({"cinc2017": 0.56, "mitdb": 0.2, "svdb": 0.12, "scripted": 0.12}, rng)
    length_s = rng.uniform(10, 90)
    if source == "scripted":
        clip = synthetic.scripted_heart(length_s, rng)
    else:
        records = corpus.records(source)
        if source == "mitdb" and rng.random() < 0.15:
            records = [
                r for r in records if r.reference and "AFIB" in r.reference.rhythms
            ] or records
        record = pick(rng, records)
        clip = cut(record, length_s, rng)
        if record.verdict.get("rhythm") == "A":
            clip.af = [(0, np.inf)]
        elif source != "cinc2017" and not clip.af and rng.random() < 0.1:
            damage.hurry(clip, rng)
    damage.mistreat(clip, corpus, rng, noisy_share=0.15, worst_snr_db=6)
    run = _run("af", clip)
    if not run:
        return {}
    now = inside(run.times, clip.af)
    earlier = now[np.maximum(np.arange(len(now)) - af.LATEST_BEATS, 0)]
    weights = (now == earlier) * (np.arange(len(now)) >= af.MIN_INTERVALS) * 1.0
    weights[inside(run.times, clip.unscored)] = 0
    # svdb has no rhythm labels, and a few of its records may fibrillate.
    return _weighted("af", run, now * 1.0, weights * (0.4 if source == "svdb" else 1))


def _overlap(ends: Array, spans: Spans) -> Array:
    """The share of each window that the spans cover."""
    covered = [np.minimum(ends, b) - np.maximum(ends - WAVEFORM_WINDOW_S, a) for a, b in spans]
    return np.maximum(np.reshape(covered, (-1, len(ends))), 0).sum(axis=0) / WAVEFORM_WINDOW_S


def _count_in_windows(ends: Array, times: Array) -> Array:
    return times.searchsorted(ends) - times.searchsorted(ends - WAVEFORM_WINDOW_S)


def _waveform_clip(source: str, corpus: Corpus, rng: Rng) -> tuple[Clip, Record | None]:
    length_s, record = rng.uniform(15, 90), None
    if source == "none":
        clip = synthetic.no_heart(length_s / 3, rng)
        damage.add_noise(clip, corpus, rng, 1.0, -20)
        return clip, None
    if source == "random":
        clip = synthetic.random_heart(length_s / 2, rng)
    elif source == "fibrillating":
        clip = synthetic.fibrillating_heart(length_s / 3, rng)
    elif source == "scripted":
        clip = synthetic.scripted_heart(length_s, rng)
    else:
        record = pick(rng, corpus.records(source))
        clip = cut(record, length_s, rng, stretch=1.45 if source == "cudb" else 1.15)
    is_stressed = source in ("mitdb", "svdb")
    if is_stressed and rng.random() < 0.1:
        damage.stop_ventricles(clip, rng)
    damage.mistreat(clip, corpus, rng, 0.5 if is_stressed else 0.1, -14 if is_stressed else 10)
    if is_stressed:
        damage.abuse(clip, rng)
    return clip, record


def _waveform_examples(corpus: Corpus, rng: Rng) -> dict[str, Examples]:
    sources = {
        "cudb": 0.3, "mitdb": 0.26, "svdb": 0.1, "cinc2017": 0.08, "cinc2015": 0.06,
        "random": 0.07, "scripted": 0.06, "fibrillating": 0.04, "none": 0.03,
    }  # fmt: skip
    source = _choose(sources, rng)
    clip, record = _waveform_clip(source, corpus, rng)
    run = _run("waveform", clip)
    if not run:
        return {}
    ends = np.arange(1, len(run.features) + 1) * waveform.TICK_SAMPLES / RATE_HZ
    flutter = _overlap(ends, clip.flutter)
    is_vf, vf_weight = flutter > 0.6, ((flutter > 0.6) | (flutter == 0)) * 1.0

    annotated, detected = match(clip.times, run.times, WINDOW_S)
    mistakes = np.sort([*np.delete(clip.times, annotated), *np.delete(run.times, detected)])
    errors, beats = (_count_in_windows(ends, times) for times in (mistakes, clip.times))
    if source == "cudb":  # its fast VT is often flutter by any other name, and is as urgent
        vf_weight[~is_vf & (beats >= 10)] *= 0.1
    is_noise = (errors >= 2) & (errors >= 0.3 * beats) & (clip.snr_db < 6) & (flutter == 0)
    is_noise |= (_overlap(ends, clip.drowned) > 0.3) | (source == "none")
    noise_weight = is_noise + ~is_noise * np.where(errors == 0, 1.0, 0.3 * is_vf)
    if record and record.verdict:  # the challenge sets judge whole records only
        is_noise[:] = record.verdict.get("rhythm") == "~"
        noise_weight[:] = 0.3 if source == "cinc2017" else 0
        vf_weight[:] = record.verdict.get("true") != "1" or "Vent" not in record.verdict["alarm"]
    return _weighted(
        "waveform",
        run,
        np.column_stack((is_vf, is_noise)),
        np.column_stack((vf_weight, noise_weight)),
    )


def train_labels(corpus: Corpus, effort: float, seed: int) -> None:
    for number, name in enumerate(("beat_guess", "beat_label")):
        examples = gather(
            partial(_label_examples, name), corpus, int(16_000 * effort), seed + number
        )
        fit(name, examples[name], (48, 24), epochs=12, seed=seed, decay=0.1, dropout=0.1)


def train_af(corpus: Corpus, effort: float, seed: int) -> None:
    examples = gather(_af_examples, corpus, int(12_000 * effort), seed)
    fit("af", examples["af"], (32, 16), epochs=12, seed=seed, decay=0.3, dropout=0.1)


def train_waveform(corpus: Corpus, effort: float, seed: int) -> None:
    examples = gather(_waveform_examples, corpus, int(16_000 * effort), seed)
    fit("waveform", examples["waveform"], (48, 24), 16, seed, classes=2, decay=0.1, dropout=0.1)
