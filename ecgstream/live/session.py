"""A run on a worker thread, for displays to look at."""

import threading
import time
from collections import deque
from collections.abc import Callable
from queue import SimpleQueue
from typing import NamedTuple

import numpy as np

from ecgstream.detectors import settings_for, settings_of
from ecgstream.detectors.base import LEARNING_S
from ecgstream.errors import EcgStreamError
from ecgstream.live.run import Run, Step
from ecgstream.live.scrollback import Scrollback
from ecgstream.readers.channel import Signal
from ecgstream.sources.replay import Replay

STALLED_S = 1.5
LEVEL_S = 1.0
CLIPPING_SHARE = 0.999
LATENCY_BEATS = 15
PVC_WINDOW_S = 60
WRONG_RATE = "wrong-rate"  # a fault that only a live display has, and no episode


class Vitals(NamedTuple):
    heart_rate: float | None
    kinds: frozenset[str]  # of the episodes that are on
    pvcs_per_minute: int


class Timing(NamedTuple):
    """One beat's way to a display, in ``time.perf_counter()`` seconds."""

    r_wave: float
    reported: float


class Session:
    """Nothing here waits for a display. Hold ``lock`` while reading ``scrollback``.

    ``on_pulse`` is called from the worker at each trigger or, with the trigger off, at each beat.
    """

    def __init__(self, run: Run, on_pulse: Callable[[], object] = lambda: None) -> None:
        self.run, self._on_pulse = run, on_pulse
        self.lock = threading.Lock()
        self.scrollback = Scrollback()
        self.level = 0.0  # the input's peak in the last second or two, in its own unit
        self.error: str | None = None
        self.timings: deque[Timing] = deque(maxlen=LATENCY_BEATS)
        self.fed_at = time.perf_counter()
        self._peak, self._peak_since = 0.0, 0.0
        self._requests: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    @property
    def signal(self) -> Signal:
        return self.run.source.signal

    @property
    def has_ended(self) -> bool:
        return not self._thread.is_alive()

    @property
    def is_clipping(self) -> bool:
        return self.level >= CLIPPING_SHARE * (self.signal.full_scale or np.inf)

    @property
    def millivolts_per_unit(self) -> float | None:
        return 1.0 if "fm" in self.run.options else self.signal.millivolts_per_unit

    @property
    def method(self) -> str:
        return str(self.run.options.get("method", "adaptive"))

    @property
    def position_s(self) -> float:
        source = self.run.source
        return source.position_s if isinstance(source, Replay) else self.run.inputs / self.signal.fs

    def vitals(self) -> Vitals:
        with self.lock:
            past, now_s = self.scrollback, self.scrollback.wave.end_s
            recent = past.beats_between(now_s - PVC_WINDOW_S, now_s + 1)
            vitals = Vitals(
                past.heart_rate, frozenset(past.active), sum(b.label == "V" for b in recent)
            )
        # A pipe that falls silent sends no samples in which the pipeline could see that.
        is_silent = self.has_ended or time.perf_counter() - self.fed_at > STALLED_S
        is_cut_off = self.run.source.is_live and is_silent and not self.run.is_complete
        if self.run.source.rate_warning:
            return vitals._replace(heart_rate=None, kinds=frozenset([WRONG_RATE]))
        if is_cut_off or self.run.carrier.advice:
            return vitals._replace(heart_rate=None, kinds=frozenset(["no-signal"]))
        return vitals

    def set_method(self, method: str) -> None:
        kept = settings_for(method, self.run.options)
        self.run.options = kept | {"method": method}
        settings = {name: kept[name] for name in settings_of(method) if name in kept}
        self._requests.put(lambda: self.run.pipeline.set_method(method, **settings))

    def set_limits(self, low_bpm: float, high_bpm: float) -> None:
        self.run.options = self.run.options | {"limits": (low_bpm, high_bpm)}
        self._requests.put(lambda: self.run.pipeline.set_limits(low_bpm, high_bpm))

    def close(self) -> None:
        self.run.stop()
        self._thread.join()

    def _work(self) -> None:
        try:
            with self.run.source:
                for step in self.run:
                    self._take(step)
                    while not self._requests.empty():
                        self._requests.get()()
        except (EcgStreamError, OSError) as error:
            self.error = str(error)

    def _take(self, step: Step) -> None:
        chunk, update = step
        if (update.triggers if self.run.has_trigger else update.beats) and chunk.restart_s is None:
            self._on_pulse()
        with self.lock:
            if chunk.restart_s is not None:
                self.scrollback = Scrollback(chunk.restart_s)
            self.scrollback.add(update)
        if not len(chunk.samples):
            return
        now = self.fed_at = time.perf_counter()
        for beat in update.beats:
            if beat.time > LEARNING_S and chunk.restart_s is None:
                self.timings.append(Timing(self.run.times.time_of(beat.sample), now))

        self._peak = float(np.fmax.reduce(np.abs(chunk.samples), initial=self._peak))
        self.level = max(self.level, self._peak)
        if now - self._peak_since > LEVEL_S:
            self.level, self._peak, self._peak_since = self._peak, 0.0, now
