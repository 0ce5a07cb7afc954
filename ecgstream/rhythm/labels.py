"""Tells ventricular beats from the rest, by shape against the patient's own beats and by timing.

A first network guesses from the beat and its neighbours. Beats that it finds normal make up the
patient's template, and a second network decides with that template in hand. A patient whose every
beat is wide therefore has a wide template, and normal beats.
"""

import numpy as np
from scipy.special import expit

from ecgstream.dsp import Array
from ecgstream.dsp.frontend import RATE_HZ
from ecgstream.dsp.history import History
from ecgstream.dsp.sliding import WeightedAverage
from ecgstream.learned import columns, network, row_products, unit_rows
from ecgstream.rhythm.beats import Judged, Ripe

# A beat's window, in samples: the stretch of the P wave, the QRS, and the T wave.
P_SAMPLES, QRS_SAMPLES, T_SAMPLES = 20, 28, 32
R_INDEX = P_SAMPLES + 12
WINDOW_SAMPLES = P_SAMPLES + QRS_SAMPLES + T_SAMPLES
P_PART, QRS_PART, T_PART = np.s_[:, :10], np.s_[:, 10:38], np.s_[:, 38:]
SHAPE_WIDTH = 46
NEXT_QRS_ONSET_SAMPLES = 10
ALIGNMENT_SAMPLES = 4
NEIGHBOURS = 4
TRAITS = 5
RHYTHM_MEMORY_BEATS = 8
TEMPLATE_MEMORY_BEATS = 24
LEAST_WEIGHT = 0.002


class VentricularClassifier:
    def __init__(self) -> None:
        self._shapes = History(NEIGHBOURS, np.float32, width=SHAPE_WIDTH)
        self._traits = History(NEIGHBOURS, np.float32, np.nan, width=TRAITS)
        self._log_rr = History(NEIGHBOURS, fill=np.nan)
        self._guesses = History(NEIGHBOURS, np.float32)
        self._usual_rr = WeightedAverage(1, RHYTHM_MEMORY_BEATS)
        self._usual_unrest = WeightedAverage(1, 2 * RHYTHM_MEMORY_BEATS)
        self._template = WeightedAverage(SHAPE_WIDTH + TRAITS, TEMPLATE_MEMORY_BEATS)
        self._usual_misfit = WeightedAverage(3 + TRAITS, TEMPLATE_MEMORY_BEATS)

    def process(self, beats: Ripe, wave: History) -> Judged:
        shapes, traits = _cut_out(beats, wave)
        before = np.arange(self._shapes.end, self._shapes.end + len(shapes)) - 1
        self._shapes.extend(shapes)
        self._traits.extend(traits)
        neighbours = self._shapes.windows(before, NEIGHBOURS)
        change = 1 - row_products(neighbours[:, :, QRS_PART[1]], shapes[QRS_PART][:, None])
        unlike = _known(traits[:, None, :3] - self._traits.windows(before, NEIGHBOURS)[:, :, :3])
        polarity = np.copysign(1, shapes[QRS_PART][:, 10:15].sum(axis=1, keepdims=True))
        own = columns(
            3 * shapes * polarity,
            traits[:, 1:],
            _spread(change),
            2 * unlike.reshape(len(shapes), -1),
            self._timing(beats, before),
        )
        guess = network("beat_guess")(own)[:, 0]
        self._guesses.extend(guess)

        weights = expit(-guess.astype(float)) ** 3 + LEAST_WEIGHT
        usual, experience = self._template.process(columns(shapes, traits), weights)
        is_first = experience[:, None] == 0
        usual = np.where(is_first, columns(shapes, traits), usual).astype(np.float32)
        template, apart = usual[:, :SHAPE_WIDTH], traits - usual[:, SHAPE_WIDTH:]
        mismatch = 1 - _best_correlation(shapes[QRS_PART], template[QRS_PART])
        misses = [shapes[part] - template[part] for part in (P_PART, T_PART)]
        misfit = columns(
            _spread(mismatch),
            *(_spread(row_products(miss, miss)) for miss in misses),
            3 * np.abs(apart),
        )
        usual_misfit, _ = self._usual_misfit.process(misfit, weights)
        against_template = columns(
            own[:, SHAPE_WIDTH:],
            0.3 * guess,
            np.tanh(0.5 * self._guesses.windows(before, NEIGHBOURS)),
            3 * apart,
            misfit,
            usual_misfit,
            usual[:, SHAPE_WIDTH + 1 :],
            *(row_products(unit_rows(shapes[p]), unit_rows(template[p])) for p in (P_PART, T_PART)),
            *(_spread(row_products(template[p], template[p])) for p in (P_PART, QRS_PART, T_PART)),
            0.5 * np.log(experience + 1e-4),
        )
        odds = network("beat_label")(against_template)[:, 0]
        return Judged(odds, mismatch, change[:, -1], np.exp(usual[:, SHAPE_WIDTH]), shapes[P_PART])

    def _timing(self, beats: Ripe, before: Array) -> Array:
        log_rr, log_next = np.log(np.minimum((beats.rr_s, beats.next_rr_s), 3))
        self._log_rr.extend(log_rr)
        earlier = self._log_rr.windows(before, NEIGHBOURS)
        usual, weight = self._usual_rr.process(_known(log_rr)[:, None], np.isfinite(log_rr))
        usual[weight == 0] = np.nan
        step = np.minimum(np.abs(log_rr - earlier[:, -1]), 0.3)
        unrest, _ = self._usual_unrest.process(_known(step)[:, None], np.isfinite(step))
        intervals = columns(earlier[:, -2:], log_rr, log_next)
        return _known(columns(4 * (intervals - usual), 2 * usual, 10 * unrest, np.isnan(log_next)))


def _cut_out(beats: Ripe, wave: History) -> tuple[Array, Array]:
    """Each beat's shape, scaled to a QRS of length 1; and its log height, sharpness and spread."""
    whole = beats.positions.astype(np.int64)
    wanted = whole + (WINDOW_SAMPLES - R_INDEX)
    next_onset = whole + np.where(np.isnan(beats.next_rr_s), 3, beats.next_rr_s) * RATE_HZ
    last = np.minimum(beats.labelled, next_onset.astype(np.int64) - NEXT_QRS_ONSET_SAMPLES)
    # Where the next beat or the present cuts the window short, its last sample is held.
    indices = np.minimum(wanted[:, None] + np.arange(-WINDOW_SAMPLES, 1), last[:, None])
    samples = wave.at(indices)
    fraction = (beats.positions - whole).astype(np.float32)[:, None]
    window = samples[:, :-1] + fraction * (samples[:, 1:] - samples[:, :-1])

    p_wave = 0.5 * (window[:, 0:P_SAMPLES:2] + window[:, 1:P_SAMPLES:2])
    t_wave = 0.5 * (window[:, -T_SAMPLES + 1 :: 4] + window[:, -T_SAMPLES + 3 :: 4])
    shapes = columns(p_wave, window[:, P_SAMPLES:-T_SAMPLES], t_wave)
    shapes -= 0.5 * (p_wave[:, -1:] + window[:, P_SAMPLES, None])
    size = np.sqrt(row_products(shapes[QRS_PART], shapes[QRS_PART])) + 1e-18
    shapes /= size[:, None]
    np.clip(shapes, -2, 2, out=shapes)

    qrs = np.ascontiguousarray(shapes[QRS_PART].T)
    slopes = qrs[1:] - qrs[:-1]
    steepness, bends = np.abs(slopes), slopes[1:] - slopes[:-1]
    height, steepest = np.ptp(qrs, axis=0) + 1e-6, steepness.max(axis=0) + 1e-6
    travel = np.cumsum(steepness, axis=0)[-1]
    traits = columns(
        size * height,
        2 * steepest / height,
        0.2 * travel / steepest + 1e-3,
        4 * np.abs(bends).max(axis=0) / height + 1e-3,
        2 * height + 1e-3,
    )
    return shapes, np.log(traits)


def _best_correlation(shapes: Array, templates: Array) -> Array:
    """At the best of a few shifts, since the mark may sit on the R wave or on the S wave."""
    reach, width = ALIGNMENT_SAMPLES, shapes.shape[1]
    templates = unit_rows(templates)
    best = row_products(shapes, templates)
    for shift in range(1, reach + 1):
        early, late = np.s_[:, : width - shift], np.s_[:, shift:]
        best = np.maximum(best, row_products(shapes[early], templates[late]))
        best = np.maximum(best, row_products(shapes[late], templates[early]))
    return best


def _spread(distances: Array) -> Array:
    """Small distances, which matter most, on a scale that a network can use."""
    return 0.7 * np.log(np.maximum(distances, 0) + 0.004) + 1.5


def _known(values: Array) -> Array:
    return np.where(np.isnan(values), 0, values)
