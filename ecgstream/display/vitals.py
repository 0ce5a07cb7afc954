"""What a display says of the patient at one moment."""

from typing import NamedTuple

from ecgstream.events import TECHNICAL_KINDS, Beat, Episode, Quality

WRONG_RATE = "wrong-rate"  # a fault that only a live display has, and no episode
PVC_WINDOW_S = 60
RECENT_S = 10
# An episode's start is an estimate, and fibrillation's first waves come before it.
ONSET_DOUBT_S = 2.0


class Vitals(NamedTuple):
    heart_rate: float | None
    kinds: frozenset[str]  # of the episodes that are on
    pvcs_per_minute: int
    quality: Quality = "good"
    recent_kinds: frozenset[str] = frozenset()  # of those that have just ended
    is_human: bool = True


def vitals_at(
    now_s: float, beats: list[Beat], episodes: list[Episode], rate: float | None, quality: Quality
) -> Vitals:
    """From the beats and episodes of the last ``PVC_WINDOW_S``."""
    kinds = frozenset(e.kind for e in episodes if e.end is None or e.end > now_s)
    recent = frozenset(e.kind for e in episodes if e.end and now_s - RECENT_S < e.end <= now_s)
    # The beats of a run, the waves of fibrillation and the twitches of noise are no PVCs.
    spans = [
        (e.start - ONSET_DOUBT_S * (e.kind == "vf"), e.end or now_s + 1)
        for e in episodes
        if e.kind in ("vt", "vf", "noise")
    ]
    pvcs = sum(b.label == "V" and not any(a - 0.01 <= b.time <= z for a, z in spans) for b in beats)
    is_unreadable = bool(kinds & set(TECHNICAL_KINDS))
    return Vitals(
        None if is_unreadable or kinds & {"vf", "asystole"} else rate,
        kinds,
        pvcs,
        "poor" if is_unreadable else "fair" if quality == "poor" else quality,
        recent,
    )
