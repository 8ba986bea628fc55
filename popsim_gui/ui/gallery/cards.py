"""Paint the gallery's cards and headings, in rows that fill its width."""

from collections.abc import Mapping

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QPointF, QRectF, QSize, QSizeF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QImage, QPainter, QPen, QTextLayout
from PySide6.QtWidgets import QListWidget, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from popsim_gui.results.gallery import Card, Sketch
from popsim_gui.ui.theme import theme

CARD = Qt.ItemDataRole.UserRole
Index = QModelIndex | QPersistentModelIndex

_LEAST_WIDTH, _HEIGHT, _HEADING_HEIGHT = 310, 84, 34
_SKETCH_WIDTH, _GAP, _PADDING = 84, 3, 7
_LINES = 4


def _font(size: int, *, bold: bool = False) -> QFont:
    font = theme.font(theme.px(size))
    font.setBold(bold)
    return font


class CardPainter(QStyledItemDelegate):
    def __init__(self, view: QListWidget, sketches: Mapping[Card, Sketch | None]) -> None:
        super().__init__(view)
        self._view, self._sketches = view, sketches
        self._pictures: dict[Card, tuple[object, Sketch | None, QImage]] = {}

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        # A row that fills the view to the last pixel is wrapped.
        width = self._view.viewport().width() - 2
        if index.data(CARD) is None:
            return QSize(width, theme.px(_HEADING_HEIGHT))
        return QSize(width // max(1, width // theme.px(_LEAST_WIDTH)), theme.px(_HEIGHT))

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        gap = theme.px(_GAP) + 0.5
        box = QRectF(option.rect).adjusted(gap, gap, -gap, -gap)
        if card := index.data(CARD):
            self._paint_card(painter, box, card, option.state)
        else:
            painter.setFont(_font(14, bold=True))
            painter.setPen(QColor(theme.MUTED))
            painter.drawText(box, Qt.AlignmentFlag.AlignBottom, index.data())
        painter.restore()

    def _paint_card(
        self, painter: QPainter, box: QRectF, card: Card, state: QStyle.StateFlag
    ) -> None:
        is_chosen = bool(state & QStyle.StateFlag.State_Selected)
        is_lit = is_chosen or state & QStyle.StateFlag.State_MouseOver
        painter.setPen(QColor(theme.ACCENT if is_lit else theme.RULE))
        painter.setBrush(QColor(theme.ACCENT_WASH if is_chosen else theme.PAPER))
        painter.drawRoundedRect(box, 5, 5)
        padding = theme.px(_PADDING)
        words = box.adjusted(padding, padding, -padding, -padding)
        picture = QRectF(words.topLeft(), words.size())
        picture.setWidth(theme.px(_SKETCH_WIDTH))
        words.setLeft(picture.right() + padding + 2)
        painter.drawImage(
            picture.topLeft() - QPointF(0.5, 0.5), self._picture(card, picture.size())
        )
        _paint_words(painter, words, card)

    def _picture(self, card: Card, size: QSizeF) -> QImage:
        """Kept, since all the cards are painted again as each one's sketch arrives."""
        ratio, sketch = self._view.devicePixelRatioF(), self._sketches.get(card)
        look, kept = (size, ratio, theme.dark), self._pictures.get(card)
        if not kept or kept[0] != look or kept[1] is not sketch:
            pixels = ((size + QSizeF(2, 2)) * ratio).toSize()
            image = QImage(pixels, QImage.Format.Format_ARGB32_Premultiplied)
            image.setDevicePixelRatio(ratio)
            image.fill(0)
            with QPainter(image) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                _paint_sketch(painter, QRectF(QPointF(0.5, 0.5), size), sketch)
            kept = self._pictures[card] = look, sketch, image
        return kept[2]


def _paint_sketch(painter: QPainter, box: QRectF, sketch: Sketch | None) -> None:
    painter.setPen(QColor(theme.FAINT))
    painter.drawPolyline([box.topLeft(), box.bottomLeft(), box.bottomRight()])
    if sketch is None:
        return
    if sketch.colours is not None:
        cells = sketch.colours[::-1].copy()
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        image = QImage(cells.data, cells.shape[1], len(cells), QImage.Format.Format_RGB32)
        painter.drawImage(box, image)
    box = box.adjusted(1, 2, 0, -1)
    across = (box.left() + box.width() * sketch.times).tolist()
    for index, curve in enumerate(sketch.curves.T):
        colour = theme.species_colour(index % (sketch.curves.shape[1] // sketch.runs))
        painter.setPen(QPen(colour, (1.3 if sketch.runs == 1 else 0.8) * theme.scale))
        down = (box.bottom() - box.height() * curve).tolist()
        painter.drawPolyline(list(map(QPointF, across, down)))


def _wrapped(text: str, font: QFont, width: float, most: int) -> list[str]:
    """The last line ends in … if there is more."""
    layout, lines = QTextLayout(text := " ".join(text.split()), font), list[str]()
    layout.beginLayout()
    while len(lines) < most and (line := layout.createLine()).isValid():
        line.setLineWidth(width)
        end = None if len(lines) == most - 1 else line.textStart() + line.textLength()
        lines.append(text[line.textStart() : end].rstrip())
    layout.endLayout()
    elided = QFontMetrics(font).elidedText
    return [elided(line, Qt.TextElideMode.ElideRight, int(width) + 2) for line in lines]


def _paint_words(painter: QPainter, box: QRectF, card: Card) -> None:
    top, left = box.top(), _LINES
    for text, font, colour, most in (
        (card.title, _font(12, bold=True), theme.INK, 2),
        (card.summary, _font(11), theme.MUTED, _LINES),
    ):
        painter.setFont(font)
        painter.setPen(QColor(colour))
        metrics = QFontMetrics(font)
        for line in _wrapped(text, font, box.width(), min(most, left)):
            painter.drawText(QPointF(box.left(), top + metrics.ascent()), line)
            top, left = top + metrics.height(), left - 1
        top += theme.px(3)
