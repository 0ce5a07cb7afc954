"""Tells an input with no patient on it: flat, railed, or nothing but hum."""

import numpy as np

from ecgstream.dsp import Array
from ecgstream.dsp.rows import row_products

# An input is dead when it sits at one value, or at its two rails, for this share of a tick.
STUCK_SHARE = 0.9
# Hum alone: the clean wave holds next to none of the input's power.
HUM_POWER_SHARE = 0.004
PURE_HUM_POWER_SHARE = 1e-4
# Against the patient's QRS: the least hum that a loose cable picks up, and the least that any
# connected electrodes deliver.
LOOSE_HUM_SHARE = 0.1
LIVE_SHARE = 1e-4


def is_dead(raw: Array, wave: Array, usual_height: Array) -> Array:
    """For each tick's row of the unfiltered input, and of the clean wave."""
    top, bottom = np.fmax.reduce(raw, axis=1), np.fmin.reduce(raw, axis=1)
    at_rails = np.count_nonzero((raw == top[:, None]) | (raw == bottom[:, None]), axis=1)
    with np.errstate(all="ignore"):  # missing and corrupt samples compare as False below
        # A quiet, coarsely quantised signal also has only two values, but they are not far apart.
        is_wide = ~(top - bottom < usual_height)
        is_faint = top - bottom < LIVE_SHARE * usual_height
        raw_power, clean_power = (row_products(s, s) for s in (np.diff(raw), np.diff(wave)))
        share = clean_power / raw_power
        is_loud = ~(np.sqrt(raw_power / raw.shape[1]) < LOOSE_HUM_SHARE * usual_height)
    is_stuck = (top == bottom) | (is_wide & (at_rails >= STUCK_SHARE * raw.shape[1]))
    is_hum = (share < PURE_HUM_POWER_SHARE) | (is_loud & (share < HUM_POWER_SHARE))
    return is_stuck | is_hum | is_faint
