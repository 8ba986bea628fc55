"""A figure as PNG, SVG or PDF."""

import re
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QPointF, QRectF, QSizeF
from PySide6.QtGui import (
    QFontInfo,
    QGuiApplication,
    QImage,
    QImageWriter,
    QPageSize,
    QPainter,
    QPdfWriter,
)
from PySide6.QtSvg import QSvgGenerator

from popsim_gui import __version__
from popsim_gui.ui.export.figure import WIDTH, Figure
from popsim_gui.ui.plots.plot import Plot
from popsim_gui.ui.theme import theme

_MM_PER_PIXEL = 160 / WIDTH
_DOTS_PER_INCH, _MM_PER_INCH = 300, 25.4
_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def open_buffer() -> QBuffer:
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    return buffer


def pdf_writer(buffer: QBuffer, page: QPageSize, title: str) -> QPdfWriter:
    writer = QPdfWriter(buffer)
    writer.setPageSize(page)
    writer.setPageMargins(QMarginsF())
    writer.setTitle(title)
    writer.setCreator(f"PopSim {__version__}")
    return writer


def _image(figure: Figure) -> QImage:
    scale = _MM_PER_PIXEL * _DOTS_PER_INCH / _MM_PER_INCH
    image = QImage((figure.size * scale).toSize(), QImage.Format.Format_RGB32)
    image.fill(theme.PAPER)
    with QPainter(image) as painter:
        painter.scale(scale, scale)
        figure.paint(painter)
    # Set last, since text would be enlarged for it a second time.
    for record in (image.setDotsPerMeterX, image.setDotsPerMeterY):
        record(round(1000 * _DOTS_PER_INCH / _MM_PER_INCH))
    return image


def _encoded(image: QImage) -> bytes:
    buffer = open_buffer()
    QImageWriter(buffer, b"png").write(image)
    return bytes(buffer.data().data())


def _svg(figure: Figure) -> bytes:
    buffer, generator = open_buffer(), QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)
    generator.setOutputDevice(buffer)
    generator.setViewBox(QRectF(QPointF(), figure.size))
    generator.setTitle(figure.title)
    generator.setDescription(f"Drawn by PopSim {__version__}")
    with QPainter(generator) as painter:
        figure.paint(painter)
    text = _NOT_XML.sub("", bytes(buffer.data().data()).decode(errors="replace"))
    size = figure.size * _MM_PER_PIXEL
    text = text.replace("<svg", f'<svg width="{size.width():g}mm" height="{size.height():g}mm"', 1)
    # Qt writes its own name for the font, and a reader that lacks it would fall back on a serif.
    family = re.sub(r"[^\w -]", "", QFontInfo(theme.font()).family())
    fonts = f"font-family=\"'{family}', Helvetica, Arial, sans-serif\""
    return re.sub(r'font-family="[^"]*"', fonts, text).encode()


def _pdf(figure: Figure) -> bytes:
    size = QSizeF(figure.size * _MM_PER_PIXEL)
    page = QPageSize(size, QPageSize.Unit.Millimeter, "", QPageSize.SizeMatchPolicy.ExactMatch)
    buffer = open_buffer()
    writer = pdf_writer(buffer, page, figure.title)
    with QPainter(writer) as painter:
        scale = writer.width() / figure.size.width()
        painter.scale(scale, scale)
        figure.paint(painter)
    return bytes(buffer.data().data())


def paint_picture(plot: Plot, suffix: str) -> Callable[[], bytes]:
    """What it returns gives the file, on any thread: compressing takes longer than painting."""
    with theme.on_paper():
        figure = Figure(plot)
        if suffix.lower() == ".png":
            return partial(_encoded, _image(figure))
        return partial(bytes, {".svg": _svg, ".pdf": _pdf}[suffix.lower()](figure))


def copy_picture(plot: Plot) -> None:
    with theme.on_paper():
        image = _image(Figure(plot))

    QGuiApplication.clipboard().setImage(image)
