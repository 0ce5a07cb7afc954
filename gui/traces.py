"""The ECG with its marks, and the pane with the method's feature and threshold."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen

from ecgstream.events import Beat, Trace
from ecgstream_gui import theme
from ecgstream_gui.paper import Paper, TimeAxis
from ecgstream_gui.scale import AutoGain

ZERO_SHARE = 0.45
CAPTION_PX = 28
LETTER_TOP_PX = 44


class EcgView(Paper):
    painted = Signal()

    def __init__(self) -> None:
        super().__init__(ZERO_SHARE, has_minor_grid=True)
        self._curve = self.add_curve(theme.ECG, 1.8)
        self._marks: list[tuple[QPointF, str | None]] = []
        self._millivolt_mm: float | None = None
        self._sweep_x: float | None = None
        self.gain = AutoGain()

    def draw(
        self, wave: Trace, beats: list[Beat], axis: TimeAxis, zoom: float, mv_per_unit: float | None
    ) -> None:
        room_mm = ZERO_SHARE * self.height_mm
        # In millivolts where they are known, so that the gain comes out as a round number.
        wave = _smoothed(wave._replace(values=wave.values * (mv_per_unit or 1)))
        gain = zoom * self.gain.fit(wave.values, room_mm, axis.end_s, len(beats) > 1)
        self.plot(self._curve, wave, axis, gain)

        times = np.array([beat.time for beat in beats])
        heights = np.nan_to_num(np.interp(times, wave.times, wave.values)) * gain
        places = zip(axis.x_mm(times), np.clip(heights, -room_mm, room_mm * 1.1), strict=True)
        self._marks = [(self.to_pixels(*at), b.label) for at, b in zip(places, beats, strict=True)]
        self._millivolt_mm = gain if mv_per_unit and self.gain.mm_per_unit else None
        head_mm = float(axis.x_mm(np.array(axis.end_s)))
        self._sweep_x = self.to_pixels(head_mm, 0).x() if axis.is_sweeping else None
        scale = f"{gain:.3g} mm/mV" if self._millivolt_mm else f"auto gain ×{zoom:.2g}"
        self.captions = [
            ("ECG", theme.ECG),
            (f"{axis.mm_per_s:g} mm/s", theme.DIM),
            (scale, theme.DIM),
        ]

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        self.painted.emit()

    def drawForeground(self, painter: QPainter, area: QRectF) -> None:
        super().drawForeground(painter, area)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for point, label in self._marks:
            is_ventricular = label == "V"
            colour = QColor(theme.VENTRICULAR if is_ventricular else theme.MARK)
            radius = 5.5 if is_ventricular else 3.5
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(colour)
            painter.drawEllipse(point, radius, radius)
            painter.setPen(colour if is_ventricular else QColor(theme.DIM))
            painter.setFont(theme.font(15 if is_ventricular else 12, bold=is_ventricular))
            painter.drawText(QPointF(point.x() - 5, LETTER_TOP_PX), label or "")
        painter.setPen(QPen(QColor(theme.DIM), 2))
        if self._sweep_x is not None:
            painter.drawLine(
                QLineF(self._sweep_x + 4, LETTER_TOP_PX, self._sweep_x + 4, self.height())
            )
        if self._millivolt_mm and self._millivolt_mm < ZERO_SHARE * self.height_mm:
            top = self.to_pixels(2, self._millivolt_mm)
            painter.drawLine(self.to_pixels(2, 0), top)
            painter.setFont(theme.font(12))
            painter.drawText(top + QPointF(5, 10), "1 mV")


class DetailView(Paper):
    def __init__(self) -> None:
        super().__init__(zero_share=0.04, has_minor_grid=False)
        self._feature = self.add_curve(theme.FEATURE, 1)
        self._threshold = self.add_curve(theme.THRESHOLD, 1)
        self._trigger_xs: list[float] = []
        self.gain = AutoGain()

    def draw(
        self,
        feature: Trace,
        threshold: Trace,
        triggers: list[float],
        axis: TimeAxis,
        name: str,
        has_beats: bool,
    ) -> None:
        gain = self.gain.fit(feature.values, 0.85 * self.height_mm, axis.end_s, has_beats)
        self.plot(self._feature, feature, axis, gain)
        self.plot(self._threshold, threshold, axis, gain)
        self.captions = [(name, theme.FEATURE), ("running threshold", theme.THRESHOLD)]
        self.captions += [("trigger", theme.TRIGGER)] * bool(triggers)
        self._trigger_xs = (axis.x_mm(np.array(triggers)) * self.px_per_mm).tolist()

    def drawForeground(self, painter: QPainter, area: QRectF) -> None:
        super().drawForeground(painter, area)
        painter.setPen(QColor(theme.TRIGGER))
        for x in self._trigger_xs:
            painter.drawLine(QLineF(x, CAPTION_PX, x, self.height()))


def _smoothed(trace: Trace) -> Trace:
    """A cubic midpoint between each two samples, so that R waves are round and of even height."""
    values = trace.values
    doubled = np.repeat(values, 2)[:-1]
    doubled[1::2] = (values[:-1] + values[1:]) / 2
    doubled[3:-2:2] += np.nan_to_num(values[1:-2] + values[2:-1] - values[:-3] - values[3:]) / 16
    return Trace(trace.start, 2 * trace.rate, doubled)
