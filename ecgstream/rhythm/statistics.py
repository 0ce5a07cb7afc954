"""R-R statistics over the intervals that can be trusted."""

from typing import NamedTuple

import numpy as np

from ecgstream.events import TECHNICAL_KINDS, Analysis, Beat

NN50_S = 0.05


class RrStatistics(NamedTuple):
    """Over normal-to-normal intervals. A figure with too few behind it is None."""

    intervals: int
    mean_ms: float | None
    sdnn_ms: float | None
    rmssd_ms: float | None
    pnn50_percent: float | None


def trusted_beats(analysis: Analysis) -> list[Beat]:
    """The beats, with no interval where one touches noise, a lost signal or fibrillation."""
    times = np.array([beat.time for beat in analysis.beats])
    is_doubtful = np.zeros(len(times), bool)
    for episode in analysis.episodes:
        if episode.kind in (*TECHNICAL_KINDS, "vf"):
            first, stop = times.searchsorted([episode.start, episode.end or np.inf])
            is_doubtful[first : stop + 1] = True
    return [
        beat._replace(rr=None, rate=None) if doubtful else beat
        for beat, doubtful in zip(analysis.beats, is_doubtful, strict=True)
    ]


def rr_statistics(analysis: Analysis) -> RrStatistics:
    beats = trusted_beats(analysis)
    is_normal = np.array([beat.label == "N" for beat in beats], bool)
    rr_s = np.array([beat.rr for beat in beats[1:]], float)
    rr_s[~(is_normal[1:] & is_normal[:-1])] = np.nan
    steps = np.diff(rr_s)
    rr_s, steps = rr_s[~np.isnan(rr_s)], steps[~np.isnan(steps)]
    return RrStatistics(
        len(rr_s),
        1000 * float(rr_s.mean()) if len(rr_s) else None,
        1000 * float(rr_s.std(ddof=1)) if len(rr_s) > 1 else None,
        1000 * float(np.sqrt(np.mean(steps**2))) if len(steps) else None,
        100 * float(np.mean(np.abs(steps).round(6) > NN50_S)) if len(steps) else None,
    )
