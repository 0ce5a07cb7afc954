"""The words of the status line, and of the banner's corner."""

import math
from collections.abc import Sequence
from statistics import median

from ecgstream.display import wording
from ecgstream.display.session import Session
from ecgstream.species import HUMAN


def status_line(session: Session, latencies_s: Sequence[float]) -> str:
    run, signal, species = session.run, session.signal, session.options.species
    clock = wording.clock_words(session.position_s)
    if session.duration_s:
        clock += f" / {wording.clock_words(session.duration_s)}"
    parts = [
        signal.name,
        f"{signal.fs:g} Hz",
        clock + f", replay ×{run.source.speed:g}" * bool(session.replay),
        _level(session),
        f"latency {1000 * median(latencies_s):.0f} ms" if latencies_s else "latency -",
        session.scrollback.method + f", {species}" * (species != HUMAN),
    ]
    if run.source.lost_samples:
        parts.append(f"{run.source.lost_samples / signal.fs:.2f} s of input lost")
    if path := session.recording:
        parts.append(f"recording to {path.name}")
    return "   ·   ".join(parts)


def state_words(session: Session, is_frozen: bool, quiet_s: float, waiting: int) -> str:
    states = {
        f"{waiting} TO ACKNOWLEDGE": waiting,
        "● REC": session.recording,
        "FROZEN": is_frozen,
        "PAUSED": session.replay and session.replay.paused,
        "ENDED": session.has_ended and not session.run.is_complete,
        f"SOUND OFF {wording.clock_words(quiet_s)}": quiet_s > 0,
    }
    return "   ".join(words for words, holds in states.items() if holds)


def _level(session: Session) -> str:
    signal = session.signal
    if session.is_clipping:
        return "CLIPPING"
    if not signal.full_scale:
        return f"peak {session.level:.3g} {signal.unit}".strip()
    if not session.level:
        return "silent"
    return f"level {20 * math.log10(session.level / signal.full_scale):.0f} dBFS"
