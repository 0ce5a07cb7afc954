"""Times each beat to a fraction of a millisecond, by laying it against the beats before it.

A mark on a beat's own peak wanders with noise, and jumps between R and S waves of equal height. The
shift at which two whole complexes fit best does neither. So a beat takes its place from two recent
ones: the best fit, and the latest that fits about as well. The marks only pull gently at that
chain, to keep it on the R wave. A beat like no other stays on its mark, and begins a new chain.

Distances are in samples of the wave.
"""

from typing import NamedTuple

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.filters import IirFilter, butterworth
from ecgstream.dsp.frontend import RATE_HZ
from ecgstream.dsp.history import History
from ecgstream.dsp.rows import row_products, shifted, unit_rows

BASELINE_HZ = 6.0
MOST_UNFILTERED = 100  # blocks, or samples in one
COMPLEX_SAMPLES = 16
AFTER_MARK_SAMPLES = 8  # or as many as have come: no beat waits to be timed
COMPARED_BEATS = 6
OLDEST_SAMPLES = 12 * RATE_HZ
HISTORY_SAMPLES = OLDEST_SAMPLES + 5 * RATE_HZ  # however late a beat is decided
ABOUT_AS_WELL, PERFECT = 0.2, 1.01  # as correlations
# The strain is how far the last marks lay from their chain, on average. It moves each beat by
# 0.04 ms at a strain of 4 ms, and by 0.4 ms at 16 ms.
STRAIN_MEMORY_BEATS = 10
PULL, CUBIC_PULL = 0.01, 0.004
# From the first of these doubts to the second, a beat gives way to its own mark ever more.
DOUBTFUL_SAMPLES = (0.3, 0.8)


class Search(NamedTuple):
    reach: int
    least_fit: float


# The second is for a mark that fell on another lobe of a wide beat.
NEAR, FAR = Search(6, 0.75), Search(14, 0.9)


class Partners(NamedTuple):
    """For each beat, a row of the two that it is laid against."""

    beats_back: Array
    shifts: Array  # how much later the complex comes after the partner's mark than after its own
    weights: Array  # zero for one that is not alike
    doubts: Array  # roughly the error of each shift: a poor fit of blunt waves leaves much room


class BeatTimer:
    def __init__(self) -> None:
        self._high_pass = IirFilter(butterworth(1, BASELINE_HZ, "highpass", RATE_HZ))
        self._unfiltered: list[Array] = []
        self._wave = History(HISTORY_SAMPLES, np.float32)
        self._marks = History(COMPARED_BEATS, np.intp, -2 * OLDEST_SAMPLES)
        self._offsets = [0.0] * COMPARED_BEATS  # of each beat from the sample of its mark
        self._strains = [0.0] * COMPARED_BEATS

    def hear(self, wave: Array) -> None:
        """Filtering once a beat costs less than once a block, so a short block is only kept."""
        self._unfiltered.append(wave)
        if max(len(self._unfiltered), len(wave)) > MOST_UNFILTERED:
            self._filter()

    def place(self, marks: Array, decided: Array) -> Array:
        """The exact positions of the beats that were decided in the last block heard."""
        if not len(marks):
            return marks
        self._filter()
        whole = np.rint(marks).astype(np.intp)
        before = np.arange(self._marks.end, self._marks.end + len(marks)) - 1
        self._marks.extend(whole)
        ago = whole[:, None] - self._marks.windows(before, COMPARED_BEATS)[:, ::-1]
        ends = np.minimum(decided, whole + AFTER_MARK_SAMPLES)
        partners = self._partners(ends, ago, NEAR)
        if (is_alone := partners.weights.sum(axis=1) == 0).any():
            found = self._partners(ends[is_alone], ago[is_alone], FAR)
            for field, farther in zip(partners, found, strict=True):
                field[is_alone] = farther
        return np.minimum(whole + self._chain(marks - whole, partners), decided)

    def _filter(self) -> None:
        if self._unfiltered:
            self._wave.extend(self._high_pass.process(np.concatenate(self._unfiltered)))
        self._unfiltered = []

    def _partners(self, ends: Array, ago: Array, search: Search) -> Partners:
        """From where each complex ends, and how long before it the others came, newest first."""
        own = unit_rows(self._wave.windows(ends, COMPLEX_SAMPLES))
        last = (ends + search.reach)[:, None] - ago.clip(search.reach, OLDEST_SAMPLES)
        searched = self._wave.windows(last, COMPLEX_SAMPLES + 2 * search.reach)
        searched[ago > OLDEST_SAMPLES] = 0

        fits, rows = _correlations(searched, own), np.arange(len(ends))[:, None]
        places = fits.argmax(axis=2)
        fits = fits[rows, np.arange(COMPARED_BEATS), places]
        is_good = fits > fits.max(axis=1, keepdims=True) - ABOUT_AS_WELL
        chosen = np.column_stack((is_good.argmax(axis=1), fits.argmax(axis=1)))
        places = places[rows, chosen]
        others = shifted(searched, COMPLEX_SAMPLES)[rows, chosen, places]
        fractions, fits, sharpness = _between_samples(own[:, None], others)
        weights = (fits > search.least_fit) / (PERFECT - fits) ** 2
        doubts = np.sqrt(1 - fits) / sharpness
        return Partners(chosen + 1, places - search.reach + fractions, weights, doubts)

    def _chain(self, own_offsets: Array, partners: Partners) -> list[float]:
        """Each beat's place depends on those before, so this alone goes beat by beat."""
        offsets, strains, total = self._offsets, self._strains, partners.weights.sum(axis=1)
        shares = partners.weights / np.maximum(total, 1)[:, None]
        shifts = np.where(total > 0, row_products(partners.shifts, shares), np.inf)
        gives = np.interp(row_products(partners.doubts, shares), DOUBTFUL_SAMPLES, (0, 1))
        columns = own_offsets, shifts, gives, shares[:, 1], *-partners.beats_back.T
        for own, shift, give, share, latest, best in zip(
            *(c.tolist() for c in columns), strict=True
        ):
            offset = (1 - share) * offsets[latest] + share * offsets[best] - shift
            strain = strains[latest]
            reach = FAR.reach if strain else NEAR.reach  # a lone mark may itself be the wrong one
            strain += (own - offset - strain) / STRAIN_MEMORY_BEATS
            if abs(own - offset) > reach + 1:
                offset, strain = own, 0.0
            offset += give * (own - offset)
            offsets.append(offset + strain * (PULL + CUBIC_PULL * strain * strain))
            strains.append(strain)
        self._offsets, self._strains = offsets[-COMPARED_BEATS:], strains[-COMPARED_BEATS:]
        return offsets[COMPARED_BEATS:]


def _correlations(searched: Array, own: Array) -> Array:
    """Of each complex with its stretches, at every place in them. Matrices make that quick."""
    width = searched.shape[2]
    sums = searched @ _at_each_place(own, width)
    powers = np.square(searched) @ _at_each_place(np.ones_like(own[:1]), width)
    return sums / (np.sqrt(powers) + 1e-18)


def _at_each_place(complexes: Array, width: int) -> Array:
    """For each, a matrix in whose every column it lies one sample later."""
    margin = np.zeros((len(complexes), width - COMPLEX_SAMPLES), complexes.dtype)
    padded = np.concatenate((margin, complexes, margin), axis=1)
    return shifted(padded, width)[:, ::-1].copy().mT


def _between_samples(own: Array, other: Array) -> tuple[Array, Array, Array]:
    """For each pair: the best shift of under a sample, the fit there, and its radians per sample.

    A cosine is laid through the correlations one sample early, in place, and one sample late. Both
    complexes play the same part in them, since the least bias would add up along a chain.
    """
    own_early, own_late, early, late = (
        unit_rows(part) for both in (own, other) for part in (both[..., :-1], both[..., 1:])
    )
    below, above = row_products(own_late, early), row_products(own_early, late)
    twice = np.maximum(row_products(own_early, early) + row_products(own_late, late), 1e-3)
    step = np.arccos(((above + below) / twice).clip(-0.9, 0.999), dtype=float)
    shift = (np.arctan((above - below) / (twice * np.sin(step))) / step).clip(-0.7, 0.7)
    return shift, np.minimum(twice / 2 / np.maximum(np.cos(shift * step), 0.5), 1), step
