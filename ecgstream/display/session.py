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
from ecgstream.display.scrollback import Scrollback
from ecgstream.display.survey import Survey
from ecgstream.display.vitals import PVC_WINDOW_S, WRONG_RATE, Vitals, vitals_at
from ecgstream.errors import EcgStreamError
from ecgstream.events import Beat, Episode
from ecgstream.live.run import Run, Step
from ecgstream.readers.channel import Signal
from ecgstream.sources.replay import Replay
from ecgstream.species import HUMAN

STALLED_S = 1.5
LEVEL_S = 1.0
CLIPPING_SHARE = 0.999
LATENCY_BEATS = 15


class Timing(NamedTuple):
    """One beat's way to a display, in ``time.perf_counter()`` seconds."""

    r_wave: float
    reported: float


class Session:
    """Nothing here waits for a display. Hold ``lock`` while reading ``scrollback``.

    ``on_pulse`` is called from the worker at each trigger or, with the trigger off, at each beat.
    Where a file's ``survey`` has got to, its beats and episodes are shown in place of the run's.
    """

    def __init__(self, run: Run, on_pulse: Callable[[], object] = lambda: None) -> None:
        self.run, self._on_pulse = run, on_pulse
        self.lock = threading.Lock()
        self.scrollback = Scrollback(run.pipeline.fs, run.options)
        self.survey: Survey | None = None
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
    def replay(self) -> Replay | None:
        return self.run.source if isinstance(self.run.source, Replay) else None

    @property
    def has_ended(self) -> bool:
        return not self._thread.is_alive()

    @property
    def is_clipping(self) -> bool:
        return self.level >= CLIPPING_SHARE * (self.signal.full_scale or np.inf)

    @property
    def millivolts_per_unit(self) -> float | None:
        return 1.0 if self.run.options.get("fm") else self.signal.millivolts_per_unit

    @property
    def method(self) -> str:
        return str(self.run.options.get("method", "adaptive"))

    @property
    def species(self) -> str:
        return str(self.run.options.get("species", HUMAN))

    @property
    def duration_s(self) -> float | None:
        return self.run.source.duration_s or (self.survey.duration_s if self.survey else None)

    @property
    def position_s(self) -> float:
        return self.place_of(self.scrollback.end_s)

    def place_of(self, time_s: float) -> float:
        """Where in the file a time lies, which differs once a loop has gone round."""
        if not (self._is_looping and self.duration_s and time_s > self.duration_s):
            return time_s
        return time_s % self.duration_s

    def beats_between(self, start_s: float, end_s: float) -> list[Beat]:
        with self.lock:
            now_s, own = (
                self.scrollback.end_s,
                self.scrollback.findings.beats_between(start_s, end_s),
            )
        if not (survey := self.survey) or not survey.covers(end_s := min(end_s, now_s)):
            return own
        return survey.beats_between(start_s, end_s, self._is_looping)

    def episodes_during(self, start_s: float, end_s: float) -> list[Episode]:
        if (survey := self.survey) and survey.covers(end_s):
            return survey.episodes_during(start_s, end_s, self._is_looping)
        with self.lock:
            return self.scrollback.findings.episodes_during(start_s, end_s)

    def vitals(self) -> Vitals:
        past = self.scrollback
        span = past.end_s - PVC_WINDOW_S, past.end_s
        findings = self.beats_between(*span), self.episodes_during(*span)
        vitals = vitals_at(span[1], *findings, past.heart_rate, past.quality)
        if fault := self._fault():
            vitals = vitals._replace(heart_rate=None, kinds=frozenset([fault]), quality="poor")
        return vitals._replace(is_human=self.species == HUMAN)

    def set_method(self, method: str) -> None:
        kept = settings_for(method, self.run.options)
        self.run.options = kept | {"method": method}
        settings = {name: kept[name] for name in settings_of(method) if name in kept}

        def switch() -> None:
            self.run.pipeline.set_method(method, **settings)
            with self.lock:
                self.scrollback.begin_method(method)

        self._requests.put(switch)

    def set_limits(self, low_bpm: float, high_bpm: float) -> None:
        self.run.options = self.run.options | {"limits": (low_bpm, high_bpm)}
        self._requests.put(lambda: self.run.pipeline.set_limits(low_bpm, high_bpm))

    def close(self) -> None:
        self.run.stop()
        self._thread.join()
        if self.survey:
            self.survey.close()

    @property
    def _is_looping(self) -> bool:
        return bool(self.replay and self.replay.loop)

    def _fault(self) -> str | None:
        """One that the pipeline cannot see in its samples."""
        if self.run.source.rate_warning:
            return WRONG_RATE
        is_silent = self.has_ended or time.perf_counter() - self.fed_at > STALLED_S
        is_cut_off = self.run.source.is_live and is_silent and not self.run.is_complete
        return "no-signal" if is_cut_off or self.run.carrier.advice else None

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
        is_run_up = chunk.restart_s is not None
        if (update.triggers if self.run.has_trigger else update.beats) and not is_run_up:
            self._on_pulse()
        past = self._scrollback_for(step)
        with self.lock:
            past.add(chunk.samples, update)
            self.scrollback = past
        if not len(chunk.samples):
            return
        now = self.fed_at = time.perf_counter()
        for beat in update.beats:
            if beat.time > LEARNING_S and not is_run_up:
                self.timings.append(Timing(self.run.times.time_of(beat.sample), now))

        self._peak = float(np.fmax.reduce(np.abs(chunk.samples), initial=self._peak))
        self.level = max(self.level, self._peak)
        if now - self._peak_since > LEVEL_S:
            self.level, self._peak, self._peak_since = self._peak, 0.0, now

    def _scrollback_for(self, step: Step) -> Scrollback:
        fs, past = self.run.pipeline.fs, self.scrollback
        if step.chunk.restart_s is not None:
            past = Scrollback(fs, self.run.options, step.chunk.restart_s)
            past.played_from_s += len(step.chunk.samples) / fs
        elif fs != past.fs:  # a port has spoken at last
            past.change_rate(fs, self.run.options)
        return past
