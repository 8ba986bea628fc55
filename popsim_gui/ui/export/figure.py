"""A plot as it stands alone: with the axis, key and cautions that the window shows beside it."""

import html

from PySide6.QtCore import QPointF, QRectF, QSizeF
from PySide6.QtGui import QColor, QFont, QPainter, QTextDocument

from popsim_gui.ui.bifurcation.regimes import RegimePlot, regime_key
from popsim_gui.ui.plots.plot import Plot
from popsim_gui.ui.theme import theme
from popsim_gui.ui.widgets.rich_text import muted

# In the plot's own pixels. At 16 cm across its type is 10.5 points, and 15 where it fills a slide.
WIDTH, HEIGHT = 520, 360
_STRIP_HEIGHT = 120
_MARGIN = 6
_NOTE_SIZE = 11


def paper_font(size: int) -> QFont:
    """Hinting fits letters to a screen's pixels, and spaces them unevenly once enlarged."""
    font = theme.font(size)
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    font.setFeature(QFont.Tag("liga"), 0)  # a search for "fit" does not find "ﬁt"
    return font


def rich_text(markup: str, size: int, width: float) -> QTextDocument:
    text = QTextDocument(documentMargin=0, defaultFont=paper_font(size), useDesignMetrics=True)
    text.setDefaultStyleSheet("p { margin: 0 0 2px 0 }")
    text.setHtml(f'<div style="color: {theme.INK}">{markup}</div>')
    text.setTextWidth(width)
    return text


class Figure:
    """To be made and painted inside `theme.on_paper()`."""

    def __init__(self, plot: Plot, width: float = WIDTH, height: float = HEIGHT) -> None:
        self._plot, self._main = plot, plot.main
        self.title = plot.name
        is_strip = self._main is not plot
        self._body = QSizeF(
            width - 2 * _MARGIN, _STRIP_HEIGHT if is_strip else height - 2 * _MARGIN
        )
        self._axis_height = self._main.bottom.thickness if is_strip else 0
        regimes = plot.jobs.regimes.result if isinstance(plot, RegimePlot) else None
        notes = list(regime_key(regimes)) if regimes else []
        notes += (muted(html.escape(text)) for text in dict.fromkeys(plot.cautions()))
        markup = "".join(f"<p>{note}</p>" for note in notes)
        self._notes = rich_text(markup, _NOTE_SIZE, self._body.width()) if notes else None
        below = self._axis_height + (self._notes.size().height() + _MARGIN if self._notes else 0)
        self.size = QSizeF(width, round(self._body.height() + below + 2 * _MARGIN))

    def paint(self, painter: QPainter) -> None:
        painter.save()
        painter.fillRect(QRectF(QPointF(), self.size), QColor(theme.PAPER))
        painter.translate(_MARGIN, _MARGIN)
        self._plot.render_to(painter, self._body)
        if self._axis_height:
            self._paint_shared_axis(painter)
        if self._notes:
            painter.translate(0, self._body.height() + self._axis_height + _MARGIN)
            self._notes.drawContents(painter)
        painter.restore()

    def _paint_shared_axis(self, painter: QPainter) -> None:
        plot, whole = self._plot, QRectF(QPointF(), self._body)
        left, top, right, bottom = plot.margins_for(self._body)
        area = whole.adjusted(left + plot.left.thickness, top, -right, -bottom)
        painter.setFont(paper_font(theme.TYPE_SIZE))
        whole.setHeight(whole.height() + self._axis_height)
        self._main.bottom.draw(painter, plot.frame_for(area.size()), area, whole)
