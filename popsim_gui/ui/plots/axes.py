"""Axes with few, round, readable ticks."""

import math

import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import (
    QAbstractTextDocumentLayout,
    QColor,
    QFont,
    QFontMetrics,
    QPainter,
    QPalette,
    QPen,
    QTextCursor,
    QTextDocument,
    QTextDocumentFragment,
)

from popsim_gui.core.numbers import power_of_ten, readable, round_step
from popsim_gui.ui.plots.frame import Frame
from popsim_gui.ui.plots.pixels import KeptPixels
from popsim_gui.ui.theme import theme

_TITLE_WIDTH, _WIDTH_STEP, _USUAL_HEIGHT = 26, 12, 420
_BOTTOM_HEIGHT, _DESCRIBED_LENGTH = 42, 600
# On a low plot the ticks move closer, so that there are still about so many.
_USUAL_TICKS, _CLOSEST_TICKS = 6, 22
_TICK, _TEXT_GAP, _TEXT_HEIGHT = 4, 8, 12
# A title may reach so far past the ends of its axis, and shrinks so much before it is shortened.
_OVERHANG, _SMALLEST_TITLE = 80, 0.75


def ticks(low: float, high: float, count: float, *, log: bool, whole: bool = False) -> list[float]:
    """At most about `count` positions; on a log scale, as powers of ten."""
    if not 0 < high - low < math.inf:
        return []
    if log and high - low < 1:
        return [math.log10(v) for v in ticks(10**low, 10**high, count, log=False) if v > 0]
    if log and 3 * (high - low) <= count:
        powers = range(math.floor(low), math.ceil(high))
        found = [power + math.log10(figure) for power in powers for figure in (1, 2, 5)]
        return [value for value in found if low <= value <= high]
    step = max(round_step(max((high - low) / max(count, 1), 1e-305)), log or whole)
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return [index * step for index in range(first, last + 1)]


class Axis(pg.AxisItem):
    """pyqtgraph places it and lets it be dragged; it is drawn here, alike on screen and paper."""

    def __init__(self, side: str) -> None:
        self.log = False
        self.is_time = False
        self.whole = False
        self.spacing: float = 42
        """The fewest pixels between two ticks of an upright axis."""
        self._aligned = [self]
        self._needed = 0
        self.factor = 1.0
        """What one unit of this axis is on the plot's own scale."""
        self.fixed: dict[float, str] | None = None
        self.title = ""
        """As markup."""
        self.hint = ""
        """It follows the title on the screen. On paper there is nothing to click."""
        self._species: int | None = None
        self._pixels = KeptPixels()
        super().__init__(side)
        self.enableAutoSIPrefix(False)
        if side == "bottom":
            self.setHeight(_BOTTOM_HEIGHT)

    def _updateLabel(self) -> None:
        """pyqtgraph's own title is never shown, and laying it out is a fifth of making a plot."""

    def setVisible(self, visible: bool) -> None:
        """Only pyqtgraph's own `show` and `hide` give and take its room."""
        (self.show if visible else self.hide)()

    def set_title(self, markup: str, species: int | None = None) -> None:
        """In the colour of a species, if one is given."""
        if (markup, species) != (self.title, self._species):
            self.title, self._species = markup, species
            self.refresh()

    @property
    def words(self) -> str:
        """The title as plain text."""
        return QTextDocumentFragment.fromHtml(self.title).toPlainText()

    def description(self, side: str, low: float, high: float) -> str:
        """For a screen reader, with the ticks of an ordinary plot, however small this one is."""
        marks = self.labels(self.positions(low, high, _DESCRIBED_LENGTH))
        facts = [self.words]
        if marks:
            facts.append(f"marked {marks[0]} to {marks[-1]}")
        if self.log:
            facts.append("on a log scale")
        return f"{side}: {', '.join(facts)}."

    @property
    def thickness(self) -> float:
        if not self.isVisible():
            return 0
        self._make_room()
        return self.fixedHeight if self.orientation == "bottom" else self.fixedWidth

    def setRange(self, low: float, high: float) -> None:
        super().setRange(low, high)
        self._make_room()

    def _make_room(self) -> None:
        """Be as wide as the ticks need, in coarse steps so that the plot seldom moves."""
        if self.orientation != "bottom" and self.isVisible():
            low, high = self.range
            texts = self.labels(self.positions(low, high, _USUAL_HEIGHT))
            needed = max(map(QFontMetrics(theme.font()).horizontalAdvance, texts), default=0)
            self._needed = _TITLE_WIDTH + _WIDTH_STEP * max(2, -(-needed // _WIDTH_STEP))
            width = max(axis._needed for axis in self._aligned)
            for axis in self._aligned:
                if width != axis.fixedWidth:
                    axis.setWidth(width)

    def share_width_with(self, other: "Axis") -> None:
        """So that one plot lines up under another."""
        self._aligned = other._aligned = [self, other]

    def refresh(self) -> None:
        self._make_room()
        self._pixels.forget()
        self.update()

    def positions(self, low: float, high: float, pixels: float) -> list[float]:
        if self.fixed is not None:
            return list(self.fixed)
        room = min(self.spacing, max(pixels / _USUAL_TICKS, _CLOSEST_TICKS))
        if self.orientation == "bottom":
            widest = readable(max(abs(low), abs(high)), 1)
            room = 34 + 5 * len(widest) + 7 * max(0, _digits(low, high) - 4)
        low, high = low / self.factor, high / self.factor
        found = ticks(low, high, pixels / room, log=self.log, whole=self.whole)
        if len(found) < 2:  # one tick gives no scale
            found = ticks(low, high, 2 * pixels / room, log=self.log, whole=self.whole)
        return [value * self.factor for value in found]

    def labels(self, values: list[float]) -> list[str]:
        if self.fixed is not None:
            return [self.fixed.get(value, "") for value in values]
        digits = _digits(*self.range)
        if self.log:
            powers = max(map(abs, values), default=0) > 5 and all(v == round(v) for v in values)
            return [
                power_of_ten(round(v)) if powers else readable(10.0 ** min(v, 308), digits)
                for v in values
            ]
        texts = [readable(value / self.factor, digits) for value in values]
        # Years are written 1990, not 1,990.
        is_years = self.is_time and max(map(abs, self.range)) < 10_000
        return [text.replace(",", "") for text in texts] if is_years else texts

    def boundingRect(self) -> QRectF:
        across, down = (_OVERHANG, 0) if self.orientation == "bottom" else (0, _OVERHANG)
        return self.rect().adjusted(-across, -down, across, down)

    def paint(self, painter: QPainter, *_: object) -> None:
        box, whole, frame = self.linkedView(), self.parentItem(), self.getViewWidget().frame
        place = (frame, *(self.mapRectFromItem(item, item.rect()) for item in (box, whole)))
        marks = (self.factor, self.whole, self.fixed)
        self._pixels.paint(
            painter,
            self.boundingRect(),
            lambda p: self.draw(p, *place, hint=self.hint),
            place,
            marks,
        )

    def draw(
        self, painter: QPainter, frame: Frame, area: QRectF, whole: QRectF, *, hint: str = ""
    ) -> None:
        """Beside the plotting `area`, and within the `whole` plot."""
        flags, side = Qt.AlignmentFlag, self.orientation
        if side == "bottom":
            start, way = area.bottomLeft() + QPointF(0, 0.5), QPointF(area.width(), 0)
            outward, align = QPointF(0, 1), flags.AlignCenter
        else:
            outward = QPointF(-1 if side == "left" else 1, 0)
            start = (area.bottomLeft() if side == "left" else area.bottomRight()) + outward / 2
            way = QPointF(0, -area.height())
            align = flags.AlignVCenter | (flags.AlignRight if side == "left" else flags.AlignLeft)
        ends = frame.x_range if side == "bottom" else frame.y_range
        along = self._along(*ends, way.manhattanLength())
        ticks = [(start + way * part, text) for part, text in along]
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setPen(QPen(QColor(theme.FAINT), 1))
        strokes = [QLineF(place, place + outward * _TICK) for place, _ in ticks]
        painter.drawLines([QLineF(start, start + way), *strokes])
        painter.setPen(QColor(theme.MUTED))
        metrics = painter.fontMetrics()
        for place, text in ticks:
            box = QRectF(0, 0, metrics.horizontalAdvance(text), _TEXT_HEIGHT)
            reach = _TEXT_GAP + (box.height() if side == "bottom" else box.width()) / 2
            box.moveCenter(place + outward * reach)
            if whole.contains(box):
                painter.drawText(box, align | Qt.TextFlag.TextDontClip, text)
        if self.title:
            self._draw_title(painter, self.title + hint, area, whole)

    def _along(self, low: float, high: float, length: float) -> list[tuple[float, str]]:
        """Each tick as a part of the axis's length, with its text."""
        values = self.positions(low, high, length) if low < high else []
        parts = ((value - low) / (high - low) for value in values)
        ticks = zip(parts, self.labels(values), strict=True)
        return [tick for tick in ticks if -1e-6 <= tick[0] <= 1 + 1e-6]

    def _draw_title(self, painter: QPainter, title: str, area: QRectF, whole: QRectF) -> None:
        lying = self.orientation == "bottom"
        whole = whole.adjusted(0, max(area.top() - whole.top() - 6, 0), 0, 0)  # below the legend
        room = (whole.width() if lying else whole.height()) - 4
        text = _fitted(title, painter.font(), room / _SMALLEST_TITLE)
        size = text.size()
        shrink = min(1.0, room / max(size.width(), 1))
        half, inset = shrink * size.width() / 2 + 2, size.height() / 2
        painter.save()
        if lying:
            middle = min(max(area.center().x(), whole.left() + half), whole.right() - half)
            painter.translate(middle, area.bottom() + self.fixedHeight - inset)
        else:
            middle = min(max(area.center().y(), whole.top() + half), whole.bottom() - half)
            away = self.fixedWidth - inset
            across = area.left() - away if self.orientation == "left" else area.right() + away
            painter.translate(across, middle)
            painter.rotate(-90)
        painter.scale(shrink, shrink)
        painter.translate(-size.width() / 2, -inset)
        context, palette = QAbstractTextDocumentLayout.PaintContext(), QPalette()
        colour = theme.INK if self._species is None else theme.species_colour(self._species)
        palette.setColor(QPalette.ColorRole.Text, QColor(colour))
        context.palette = palette
        text.documentLayout().draw(painter, context)
        painter.restore()


def _fitted(markup: str, font: QFont, room: float) -> QTextDocument:
    """In "meaning, symbol (unit)" it is the meaning that is cut short."""
    text = QTextDocument(documentMargin=0, defaultFont=font)
    text.setHtml(f"<span>{markup}</span>")
    if text.idealWidth() > room:
        cursor = text.find(", ")
        if cursor.isNull():
            cursor = QTextCursor(text)
            cursor.movePosition(QTextCursor.MoveOperation.End)
        cursor.setPosition(cursor.selectionStart())
        cursor.insertText("…")
        cursor.movePosition(QTextCursor.MoveOperation.Left)
        while text.idealWidth() > room and cursor.position() > 1:
            cursor.deletePreviousChar()
    return text


def _digits(low: float, high: float) -> int:
    """How many figures tell neighbouring ticks apart."""
    ratio = max(abs(low), abs(high)) / (high - low) if high > low else 1.0
    return min(15, 3 + max(0, math.ceil(math.log10(ratio))))
