"""Everything that shows a session: banner, traces, numbers, trend and events."""

import time
from collections import deque

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QSlider, QVBoxLayout, QWidget

from ecgstream.detectors import METHODS
from ecgstream.live import wording
from ecgstream.live.scrollback import KEPT_S, Scrollback
from ecgstream.live.session import LATENCY_BEATS, Session, Timing, Vitals
from ecgstream.rhythm.alarms import Limits
from ecgstream_gui import theme
from ecgstream_gui.banner import COLOURS, Banner
from ecgstream_gui.numerics import Numerics, Readings
from ecgstream_gui.paper import WIDTH_MM, TimeAxis
from ecgstream_gui.scale import AutoGain
from ecgstream_gui.traces import DetailView, EcgView
from ecgstream_gui.trend import TREND_S, EventList, TrendView

SPEEDS_MM_PER_S = (6.25, 12.5, 25.0, 50.0, 100.0)
BEAT_LIGHT_S = 0.15
NEWEST_TRIGGER_S = 0.05  # a trigger runs ahead of the filtered trace
SLOW_REFRESH_S = 1.0


class Screen(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.mm_per_s, self.zoom, self.is_sweeping = 25.0, 1.0, False
        self.frozen_at_s: float | None = None
        self.latencies_s: deque[float] = deque(maxlen=LATENCY_BEATS)  # R wave to painted mark
        self._pulsed_at = 0.0
        self._past = Scrollback()
        self._method = ""
        self._slow_refresh_at = 0.0
        self._unpainted: list[Timing] = []
        self._seen_until = 0.0

        self.banner, self.numerics = Banner(), Numerics()
        self.ecg, self.detail = EcgView(), DetailView()
        self.trend, self.events = TrendView(), EventList()
        self.message = theme.plain_label()
        self.message.setWordWrap(True)
        self.position = QSlider(Qt.Orientation.Horizontal)
        self.position.setTracking(False)
        self.position.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._lay_out()
        self.ecg.painted.connect(self._note_painted)
        self.events.chosen.connect(self.jump_to)

    @property
    def span_s(self) -> float:
        return WIDTH_MM / self.mm_per_s

    @property
    def history_s(self) -> tuple[float, float]:
        """The earliest and latest time at which a frozen trace can end."""
        end_s = self._past.wave.end_s
        return min(end_s, max(0, end_s - KEPT_S) + self.span_s), end_s

    @property
    def frozen_clock_s(self) -> float:
        return self._past.offset_s + (self.frozen_at_s or 0)

    def freeze_at(self, end_s: float | None) -> None:
        earliest_s, latest_s = self.history_s
        self.frozen_at_s = None if end_s is None else min(max(end_s, earliest_s), latest_s)

    def jump_to(self, time_s: float) -> None:
        self.freeze_at(time_s + 0.7 * self.span_s)

    def light_heart(self, now: float) -> None:
        self._pulsed_at = now
        self.numerics.draw(self.numerics.readings._replace(is_beating=True))

    def show_message(self, text: str, is_error: bool = False) -> None:
        colour = "#7a1117" if is_error else theme.BORDER
        self.message.setStyleSheet(f"background: {colour}; color: white; padding: 6px 12px;")
        self.message.setText(text)
        self.message.setVisible(bool(text))

    def draw(self, session: Session, vitals: Vitals, limits: Limits, state: str) -> None:
        now = time.perf_counter()
        self._follow(session)
        timings = [timing for timing in list(session.timings) if timing.reported > self._seen_until]
        with session.lock:
            past, live_s = self._past, self._past.wave.end_s
            is_frozen = self.frozen_at_s is not None
            axis = TimeAxis(
                self.frozen_at_s or live_s, self.mm_per_s, self.is_sweeping and not is_frozen
            )
            span = axis.start_s, axis.end_s
            strips = [strip.read(*span) for strip in (past.wave, past.feature, past.threshold)]
            beats = past.beats_between(*span)
            triggers = past.triggers_between(span[0], span[1] + NEWEST_TRIGGER_S)
            is_slow_turn = now >= self._slow_refresh_at or session.has_ended
            trend = past.beats_between(live_s - TREND_S, live_s + 1) if is_slow_turn else []
            episodes = list(past.episodes.values())

        self.ecg.draw(strips[0], beats, axis, self.zoom, session.millivolts_per_unit)
        if self.detail.isVisible():
            name = f"{session.method}: {METHODS[session.method].feature_name}"
            self.detail.draw(strips[1], strips[2], triggers, axis, name, len(beats) > 1)
        if is_slow_turn:
            self._slow_refresh_at = now + SLOW_REFRESH_S
            self.trend.draw(trend, live_s)
        self.events.draw(episodes, past.offset_s)
        self._draw_vitals(session, vitals, limits, now)
        self.banner.draw(wording.alarms_on(vitals), now, state)
        if timings:
            self._seen_until = timings[-1].reported
            self._unpainted = [] if is_frozen else timings

    def _follow(self, session: Session) -> None:
        """Start afresh after a seek, a new source or a new method."""
        if session.scrollback is not self._past:
            self._past, self.frozen_at_s = session.scrollback, None
            self._method, self._slow_refresh_at = "", 0.0
            self.ecg.gain = AutoGain()
        if session.method != self._method:
            self._method, self.detail.gain = session.method, AutoGain()
            self.latencies_s.clear()

    def _draw_vitals(self, session: Session, vitals: Vitals, limits: Limits, now: float) -> None:
        alarms = wording.alarms_on(vitals)
        self.numerics.draw(
            Readings(
                wording.rate_words(vitals.heart_rate),
                f"limits {limits.low_bpm:g}–{limits.high_bpm:g}",
                now - self._pulsed_at < BEAT_LIGHT_S,
                str(vitals.pvcs_per_minute),
                wording.rhythm_words(vitals),
                COLOURS[alarms[0].priority] if alarms else theme.TEXT,
                wording.quality_words(vitals, session.is_clipping),
            )
        )

    def _note_painted(self) -> None:
        self.latencies_s += [time.perf_counter() - timing.r_wave for timing in self._unpainted]
        self._unpainted = []

    def _lay_out(self) -> None:
        for widget in (self.ecg, self.detail, self.trend, self.numerics, self.events):
            widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            widget.setMinimumSize(40, 40)
        traces = QVBoxLayout()
        traces.addWidget(self.ecg, 5)
        traces.addWidget(self.detail, 2)
        traces.addWidget(self.position)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        grid.addWidget(self.banner, 0, 0, 1, 2)
        grid.addWidget(self.message, 1, 0, 1, 2)
        grid.addLayout(traces, 2, 0)
        grid.addWidget(self.numerics, 2, 1)
        grid.addWidget(self.trend, 3, 0)
        grid.addWidget(self.events, 3, 1)
        for column, stretch in enumerate((10, 3)):
            grid.setColumnStretch(column, stretch)
        for row, stretch in ((2, 10), (3, 3)):
            grid.setRowStretch(row, stretch)
        self.detail.hide()
        self.message.hide()
