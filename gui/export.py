"""Saves the visible strip as a picture or a page."""

from pathlib import Path

from PySide6.QtCore import QMarginsF, QSizeF
from PySide6.QtGui import QPageSize, QPainter, QPdfWriter, QPixmap
from PySide6.QtWidgets import QWidget

from ecgstream.errors import EcgStreamError
from ecgstream.writers.output import replacing
from ecgstream_gui.paper import WIDTH_MM

SUFFIXES = (".png", ".pdf")


def save_strip(strip: QWidget, path: Path) -> None:
    """On a page, the paper's millimetres are real ones."""
    picture = strip.grab()
    with replacing(path) as scratch:
        is_pdf = path.suffix.lower() == ".pdf"
        if not (_save_page(picture, scratch) if is_pdf else picture.save(str(scratch), "PNG")):
            raise EcgStreamError(f"cannot write {path}; choose another place")


def _save_page(picture: QPixmap, path: Path) -> bool:
    page = QPdfWriter(str(path))
    size_mm = QSizeF(WIDTH_MM, WIDTH_MM * picture.height() / picture.width())
    exact = QPageSize.SizeMatchPolicy.ExactMatch
    page.setPageSize(QPageSize(size_mm, QPageSize.Unit.Millimeter, "", exact))
    page.setPageMargins(QMarginsF())
    painter = QPainter()
    if not painter.begin(page):
        return False
    painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
    painter.drawPixmap(painter.viewport(), picture)
    return painter.end()
