"""The words of the status line."""

import math
from collections.abc import Sequence
from statistics import median

from ecgstream.live import wording
from ecgstream.live.session import Session


def status_line(session: Session, latencies_s: Sequence[float]) -> str:
    run, signal = session.run, session.signal
    clock = wording.clock_words(session.position_s)
    if run.source.duration_s:
        clock += f" / {wording.clock_words(run.source.duration_s)}"
    parts = [
        signal.name,
        f"{signal.fs:g} Hz",
        clock + f" at ×{run.source.speed:g}" * (run.source.speed != 1),
        _level(session),
        f"latency {1000 * median(latencies_s):.0f} ms" if latencies_s else "latency -",
        session.method,
    ]
    if run.source.lost_samples:
        parts.append(f"{run.source.lost_samples} samples lost")
    if (recorder := run.recorder) and recorder.is_running:
        parts.append(f"recording to {recorder.path.name}")
    return "   ·   ".join(parts)


def _level(session: Session) -> str:
    signal = session.signal
    if session.is_clipping:
        return "CLIPPING"
    if not signal.full_scale:
        return f"peak {session.level:.3g} {signal.unit}".strip()
    if not session.level:
        return "silent"
    return f"level {20 * math.log10(session.level / signal.full_scale):.0f} dBFS"
