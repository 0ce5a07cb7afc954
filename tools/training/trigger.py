"""Trains the trigger, with the real detector's beats as its experience."""

from functools import partial

import numpy as np
from scipy.special import expit

from ecgstream import trigger
from ecgstream.detectors.adaptive import AdaptiveDetector
from ecgstream.dsp import Array, frontend
from ecgstream.evaluation.matching import inside, match
from ecgstream.learned.named import ask
from ecgstream.trigger.lookout import Lookout
from ecgstream.trigger.upstroke import RATE_HZ
from training.clips import Clip, Rng
from training.corpus import Corpus
from training.detector import random_clip
from training.learning import Examples, Recipe, fit, gather

# Against the R wave: where the answer is yes; beyond which it is no; where the phase is taught.
YES_S = (-0.008, 0.036)
EITHER_S = (-0.05, 0.1)
PHASE_S = (-0.05, 0.03)
# On a lead that was not annotated, the detector knows the R wave's place better, within this.
LEAD_SHIFT_S = 0.04
PHASE_WEIGHT = 0.5
# Neighbouring moments are much alike, so only a share of them is looked at.
SHARE_LOOKED_AT = 0.35
# Of those, a first small network finds the hard ones. Easy ones are kept by chance, and weigh more.
EASY_SHARE = 0.02
EASY_PHASE_SHARE = 0.25
HARD_MISS = 0.1

SCOUT = Recipe((64, 32), epochs=3, quantile=0.6)
FINAL = Recipe((160, 80, 48), epochs=5, quantile=0.6, decay=0.05)


def watch(clip: Clip, mains: str) -> tuple[Lookout, Array, Array]:
    """A lookout that has seen the clip, its moments, and the times of the detector's beats."""
    front_end, lookout = frontend.FrontEnd(clip.fs, mains), Lookout(clip.fs, mains)
    conditioned = front_end.process(clip.samples)
    found = AdaptiveDetector().process(conditioned.wave)
    times = found.positions / frontend.RATE_HZ - front_end.delay_s
    decided_at = front_end.resampler.last_input_needed(found.decided)
    moments = lookout.process(conditioned.bridged, np.rint(times * clip.fs), decided_at)
    return lookout, moments, times


def _r_waves(clip: Clip, found: Array) -> Array:
    times = np.array(clip.times, float)
    if not clip.exact:
        annotated, detected = match(times, found, LEAD_SHIFT_S)
        times[annotated] = found[detected]
    return np.concatenate(([-np.inf], times, [np.inf]))


def _examples(has_scout: bool, corpus: Corpus, rng: Rng) -> dict[str, Examples]:
    clip = random_clip(corpus, rng)
    mains = "auto" if rng.random() < 0.85 else str(rng.choice(["50", "60", "off"]))
    lookout, moments, found = watch(clip, mains)
    moments = moments[rng.random(len(moments)) < SHARE_LOOKED_AT]
    seconds, r_waves = moments / RATE_HZ, _r_waves(clip, found)
    phase_s = seconds - r_waves[r_waves.searchsorted(seconds - EITHER_S[0]) - 1]
    is_yes, is_either, has_phase = (inside(phase_s, [span]) for span in (YES_S, EITHER_S, PHASE_S))
    is_known = ~inside(seconds, clip.unscored)
    weights = np.column_stack(
        (is_yes | ~is_either, has_phase * PHASE_WEIGHT * (1 if clip.exact else 0.3))
    )
    used = is_known & weights.any(axis=1)
    if not used.any():
        return {}
    targets = np.column_stack((is_yes, np.where(has_phase, phase_s, 0) / trigger.PHASE_UNIT_S))
    features, targets, weights = lookout.describe(moments[used]), targets[used], weights[used]
    if has_scout:
        miss = np.abs(expit(ask(trigger.NETWORK, features)[:, 0]) - targets[:, 0]) * weights[:, 0]
        least = np.where(weights[:, 1] > 0, EASY_PHASE_SHARE, EASY_SHARE)
        chance = np.clip(miss / HARD_MISS, least, 1)
        weights = weights * ((rng.random(len(chance)) < chance) / chance)[:, None]
    return {trigger.NETWORK: Examples.of(features, targets, weights)}


def train(corpus: Corpus, effort: float, seed: int) -> None:
    for has_scout, clips, recipe in ((False, 3000, SCOUT), (True, 60_000 * effort, FINAL)):
        examples = gather(partial(_examples, has_scout), corpus, clips, seed + has_scout)
        fit(trigger.NETWORK, examples.pop(trigger.NETWORK), recipe, seed)
