"""Colours, fonts and the style sheet."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QLabel

BACKGROUND = "#05080b"
PANEL = "#0d141b"
BORDER = "#22303c"
MINOR_GRID = "#0b1611"
MAJOR_GRID = "#173324"
TEXT = "#d5dee6"
DIM = "#8294a3"
ECG = "#2bf06e"
MARK = "#f2f7fa"
VENTRICULAR = "#ff6fd8"
FEATURE = "#53b9ff"
THRESHOLD = "#ffad42"
TRIGGER = "#b79bff"
RED = "#f0222d"
YELLOW = "#ffd60a"
CYAN = "#19d3e6"

STYLE_SHEET = f"""
QWidget {{ background: {BACKGROUND}; color: {TEXT}; }}
QMenuBar, QMenu, QStatusBar, QToolBar, QStatusBar QLabel {{ background: {PANEL}; border: none; }}
QMenuBar::item:selected, QMenu::item:selected {{ background: {BORDER}; }}
QMenu::item:disabled, QToolButton:disabled {{ color: #56656f; }}
QStatusBar::item {{ border: none; }}
QStatusBar QLabel {{ color: {DIM}; padding: 0 6px; }}
QToolBar {{ spacing: 4px; padding: 4px; }}
QToolButton, QPushButton {{
    background: #17222c; border: 1px solid {BORDER}; border-radius: 4px; padding: 6px 8px;
}}
QToolButton:hover, QPushButton:hover {{ border-color: {DIM}; }}
QToolButton:checked {{ background: #1d5c38; border-color: {ECG}; }}
QToolButton::menu-indicator {{ image: none; }}
QToolBarExtension {{ background: {DIM}; padding: 0; }}
QSpinBox {{ background: {TEXT}; color: {BACKGROUND}; }}
QListWidget {{ border: none; }}
QListWidget::item:selected {{ background: {BORDER}; }}
QScrollBar {{ background: {PANEL}; width: 8px; }}
QScrollBar::handle {{ background: {BORDER}; min-height: 16px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; }}
QSlider::groove:horizontal {{ height: 4px; background: {BORDER}; }}
QSlider::handle:horizontal {{ width: 12px; margin: -4px 0; border-radius: 6px; background: {DIM}; }}
"""


def font(pixels: float, bold: bool = False) -> QFont:
    result = QFont()
    result.setPixelSize(max(1, round(pixels)))
    result.setBold(bold)
    return result


def plain_label() -> QLabel:
    """A label that never reads a file's or a device's name as markup."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    return label
