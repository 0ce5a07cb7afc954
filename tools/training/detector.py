"""Trains the adaptive detector's looks, and its verdict."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ecgstream.detectors import adaptive
from ecgstream.dsp import Array
from ecgstream.dsp.frontend import RATE_HZ, FrontEnd
from ecgstream.evaluation.matching import inside
from ecgstream.pipeline import FLUSH_S
from training import damage, synthetic
from training.clips import Clip, Rng, cut, log_uniform, pick
from training.corpus import Corpus
from training.fitting import Examples, fit, gather

SOURCES = {
    "mitdb": 0.42, "svdb": 0.24, "ludb": 0.14, "cudb": 0.03,
    "random": 0.11, "scripted": 0.02, "none": 0.04,
}  # fmt: skip
# Where an envelope peak may lie after its R wave, in samples.
LAG_RANGE = (-5, 19)
POSITION_WEIGHT = 0.15


class _Watched(adaptive.AdaptiveDetector):
    """The real detector, in which each network under training notes its input and stays unsure."""

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__()
        self._names = names
        self.peaks = self.heights = np.zeros(0)
        self.asked: dict[str, tuple[Array, Array]] = {}

    def _ask(self, name: str, features: Array, peaks: Array) -> tuple[Array, Array]:
        if name == adaptive.LOOKS[0].network:
            self.peaks, self.heights = peaks, self._finder.log_envelope.at(peaks)
        if name not in self._names:
            return super()._ask(name, features, peaks)
        self.asked[name] = peaks, features
        odds = -np.inf if name == self._names[-1] else 0.0
        return np.full(len(peaks), odds), peaks.astype(float)


def random_clip(corpus: Corpus, rng: Rng) -> Clip:
    source = str(rng.choice(list(SOURCES), p=list(SOURCES.values())))
    length_s = rng.uniform(8, 40) if rng.random() < 0.88 else rng.uniform(60, 160)
    if source == "none":
        clip = synthetic.no_heart(length_s, rng)
        if rng.random() < 0.3:
            damage.add_hum(clip, rng, 1.0)
        clip.samples += damage.random_noise(clip, rng) * log_uniform(rng, 1e-6, 1)
        return clip
    if source == "random":
        clip = synthetic.random_heart(length_s, rng)
    elif source == "scripted":
        clip = synthetic.scripted_heart(length_s, rng)
    else:
        clip = cut(pick(rng, corpus.records(source)), length_s, rng, stretch=1.35)
        if rng.random() < 0.12:
            damage.stop_ventricles(clip, rng)
        elif rng.random() < 0.25:
            damage.reshape_waves(clip, rng)
    is_made_up = source in ("random", "scripted")
    damage.mistreat(clip, corpus, rng, 0.2 if is_made_up else 0.45, 0 if is_made_up else -6)
    damage.abuse(clip, rng)
    return clip


def _truth(peaks: Array, heights: Array, r_waves: Array) -> tuple[Array, Array, Array]:
    """For each peak: is it a beat, is that certain, and how far it lies after its R wave."""
    if not len(r_waves):
        return np.zeros(len(peaks), bool), np.ones(len(peaks), bool), np.zeros(len(peaks))
    owner = np.abs(peaks[:, None] - adaptive.USUAL_LAG_SAMPLES - r_waves).argmin(axis=1)
    lag = peaks - r_waves[owner]
    near = (lag >= LAG_RANGE[0]) & (lag <= LAG_RANGE[1])
    merit = np.where(near, heights - 0.5 * ((lag - adaptive.USUAL_LAG_SAMPLES) / 7) ** 2, -np.inf)
    best = np.full(len(r_waves), -np.inf)
    np.maximum.at(best, owner, merit)
    is_beat = near & ((merit == best[owner]) | ((merit > best[owner] - 0.3) & (lag > 1)))
    # A lesser peak inside the QRS does no harm, but one before the R wave would misplace the beat.
    is_too_early = (lag < 1) & (merit < best[owner] - 0.5)
    return is_beat, is_beat | ~near | is_too_early, lag


def _examples(names: Sequence[str], corpus: Corpus, rng: Rng) -> dict[str, Examples]:
    clip = random_clip(corpus, rng)
    mains = "auto" if rng.random() < 0.85 else str(rng.choice(["50", "60", "off"]))
    front_end = FrontEnd(clip.fs, mains)
    blocks = clip.samples, np.full(int(FLUSH_S * clip.fs), np.nan)  # the second is what flush adds
    detector = _Watched(names)
    detector.process(np.concatenate([front_end.process(block).wave for block in blocks]))

    r_waves = (clip.times + front_end.delay_s) * RATE_HZ
    is_beat, is_certain, lag = _truth(detector.peaks, detector.heights, r_waves)
    seconds = (detector.peaks - adaptive.USUAL_LAG_SAMPLES) / RATE_HZ - front_end.delay_s
    is_certain &= ~inside(seconds, clip.unscored)
    is_beat &= seconds < clip.duration_s
    correction = (lag - adaptive.USUAL_LAG_SAMPLES) / adaptive.LAG_SAMPLES_PER_OUTPUT
    targets = np.column_stack((is_beat, correction * is_beat))
    position_weight = POSITION_WEIGHT * is_beat * (1 if clip.exact else 0.1)
    weights = np.column_stack((np.ones(len(lag)), position_weight))

    examples = {}
    for name, (peaks, features) in detector.asked.items():
        rows = detector.peaks.searchsorted(peaks)
        kept = is_certain[rows]
        examples[name] = Examples(features[kept], targets[rows[kept]], weights[rows[kept]])
    return examples


def train(corpus: Corpus, effort: float, seed: int) -> None:
    first, *later = (look.network for look in adaptive.LOOKS)
    examples = gather(partial(_examples, [first]), corpus, int(90_000 * effort), seed)
    fit(first, examples.pop(first), (96, 48), epochs=10, seed=seed)
    examples = gather(partial(_examples, later), corpus, int(150_000 * effort), seed + 1)
    for name in later:
        fit(name, examples.pop(name), (128, 48), epochs=10, seed=seed)


def train_verdict(corpus: Corpus, effort: float, seed: int) -> None:
    examples = gather(partial(_examples, [adaptive.VERDICT]), corpus, int(120_000 * effort), seed)
    features, targets, weights = examples[adaptive.VERDICT]
    weights[:, 1] = 0  # the last look has placed the beat
    fit(adaptive.VERDICT, Examples(features, targets, weights), (64, 32), epochs=8, seed=seed)
