"""The panel of numbers beside the trace. It scales with the window."""

from typing import NamedTuple

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPaintEvent
from PySide6.QtWidgets import QWidget

from ecgstream_gui import theme

# The panel is laid out in a box of this size, which is then scaled to fit.
BOX_WIDTH, BOX_HEIGHT = 260, 330
MARGIN = 16
LEFT, RIGHT = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight


class Readings(NamedTuple):
    rate: str = "---"
    limits: str = ""
    is_beating: bool = False
    pvcs: str = ""
    rhythm: str = ""
    rhythm_colour: str = theme.TEXT
    quality: str = ""


class Numerics(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.readings = Readings()

    def draw(self, readings: Readings) -> None:
        if readings != self.readings:
            self.readings = readings
            self.update()

    def paintEvent(self, _: QPaintEvent) -> None:
        shown = self.readings
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            scale = min(self.width() / BOX_WIDTH, self.height() / BOX_HEIGHT)
            painter.translate((self.width() - scale * BOX_WIDTH) / 2, 0)
            painter.scale(scale, scale)

            def write(text: str, top: int, size: int, colour: str, side: Qt.AlignmentFlag) -> None:
                painter.setPen(QColor(colour))
                painter.setFont(theme.font(size, bold=size > 15))
                line = QRectF(MARGIN, top, BOX_WIDTH - 2 * MARGIN, 1.3 * size)
                painter.drawText(line, side | Qt.AlignmentFlag.AlignVCenter, text)

            write("HR", 10, 22, theme.ECG, LEFT)
            write(shown.rate, 34, 106, theme.ECG, RIGHT)
            write(shown.limits, 166, 14, theme.DIM, LEFT)
            write("bpm", 166, 15, theme.ECG, RIGHT)
            write(shown.rhythm, 208, 16, shown.rhythm_colour, LEFT)
            write("PVC / min", 254, 14, theme.DIM, LEFT)
            write(
                shown.pvcs, 244, 28, theme.VENTRICULAR if shown.pvcs != "0" else theme.TEXT, RIGHT
            )
            write("Signal", 294, 14, theme.DIM, LEFT)
            write(
                shown.quality, 292, 16, theme.TEXT if shown.quality == "good" else theme.CYAN, RIGHT
            )
            painter.fillRect(QRectF(MARGIN, 196, BOX_WIDTH - 2 * MARGIN, 1), QColor(theme.BORDER))
            painter.translate(BOX_WIDTH - MARGIN - 16, 24)
            painter.fillPath(_heart(), QColor(theme.RED if shown.is_beating else theme.BORDER))


def _heart() -> QPainterPath:
    path = QPainterPath()
    path.moveTo(0, 14)
    path.cubicTo(-24, -3, -9, -19, 0, -6)
    path.cubicTo(9, -19, 24, -3, 0, 14)
    return path
