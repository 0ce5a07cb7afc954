"""The alarm banner, in the colours and flash rates of IEC 60601-1-8."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from ecgstream.live.wording import DISCLAIMER, Alarm, Priority
from ecgstream_gui import theme

COLOURS = {Priority.HIGH: theme.RED, Priority.MEDIUM: theme.YELLOW, Priority.TECHNICAL: theme.CYAN}
FLASH_HZ = {Priority.HIGH: 2.0, Priority.MEDIUM: 0.5, Priority.TECHNICAL: 0.0}
HEIGHT_PX = 44


class Banner(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(HEIGHT_PX)
        self._shown: tuple[list[Alarm], bool, str] = ([], False, "")

    def draw(self, alarms: list[Alarm], now: float, state: str) -> None:
        """``alarms`` are most urgent first; ``state`` is a word or two at the left."""
        is_lit = bool(alarms) and now * FLASH_HZ[alarms[0].priority] % 1 < 0.5
        if self._shown != (alarms, is_lit, state):
            self._shown = alarms, is_lit, state
            self.update()

    def paintEvent(self, _: QPaintEvent) -> None:
        alarms, is_lit, state = self._shown
        colour = QColor(COLOURS[alarms[0].priority] if alarms else theme.TEXT)
        ink = QColor("white" if colour == QColor(theme.RED) else "black") if is_lit else colour
        area, middle = QRectF(self.rect()).adjusted(12, 0, -12, 0), Qt.AlignmentFlag.AlignVCenter
        title = "  ·  ".join(alarm.title.upper() for alarm in alarms[:2])
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colour if is_lit else QColor(theme.PANEL))
            painter.setPen(ink)
            painter.setFont(theme.font(min(22, self.width() / 48), bold=True))
            painter.drawText(area, Qt.AlignmentFlag.AlignCenter, title)
            free_px = (area.width() - painter.fontMetrics().horizontalAdvance(title)) / 2
            painter.setFont(theme.font(13, bold=True))
            painter.drawText(area, middle, state)
            painter.setFont(theme.font(12))
            painter.setPen(ink if is_lit else QColor(theme.DIM))
            if painter.fontMetrics().horizontalAdvance(DISCLAIMER) < free_px:
                painter.drawText(area, middle | Qt.AlignmentFlag.AlignRight, DISCLAIMER)
