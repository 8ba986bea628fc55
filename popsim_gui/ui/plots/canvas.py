"""Draw data on a plotting area. Lines are clipped and thinned first: painting costs more than
solving."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike, NDArray
from pyqtgraph.Qt.internals import PrimitiveArray
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QImage, QPainter, QPainterPath, QPen, QPolygonF

from popsim_gui.core.arrays import Floats
from popsim_gui.core.drawing.lines import arrow_places, length_of, thinned
from popsim_gui.core.drawing.raster import Raster
from popsim_gui.results.explore.axis_ranges import Range
from popsim_gui.ui.plots.frame import Frame
from popsim_gui.ui.theme import theme

Colour = QColor | str

DASHES, DOTS = (4.0, 3.0), (1.0, 2.0)
HANDLE_RADIUS = 8
_LARGEST_IMAGE = 1e6
_QUICK_TO_BLEND = QImage.Format.Format_ARGB32_Premultiplied
_MARGIN = 8
# How many pixels a thinned line may stray.
_PAPER_ERROR, _SCREEN_ERROR = 0.02, 0.1
# Qt is given a long line in pieces, since the time for one grows faster than its length.
_PIECE = 250
# Paper has about so many dots to a pixel of the screen.
PAPER_FINENESS = 3
_THINNEST = 1.2
# A wide line that crosses the plot so many times would merge into a blot.
_CROWDED = 12
_ARROW_SPACING = 170
_CENTRED = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip
_ARROWHEAD, _AS_COMPLEX = np.array([6, -5 + 4.5j, -5 - 4.5j]), np.array([1, 1j])
_FIELD_LENGTH = 14
# The smallest dots are squares on paper, and discs of the same area among the screen's pixels.
_AS_LARGE_AS_SQUARE = 1.128
_MOST_BAND_POINTS = 2400


def _rgba(colour: Colour) -> int:
    return (QColor(colour) if isinstance(colour, str) else colour).rgba()


def _pen(colour: Colour, width: float) -> QPen:
    return QPen(QColor(colour), width)


def paint_stability(
    painter: QPainter, centre: QPointF, stable: bool | None, colour: Colour, radius: float = 5.5
) -> None:
    """Filled if stable, hollow if unstable, half filled where it cannot be told."""
    box = QRectF(centre.x() - radius, centre.y() - radius, 2 * radius, 2 * radius)
    painter.setPen(QPen(QColor(colour), 1.6))
    painter.setBrush(QColor(colour if stable else theme.PAPER))
    painter.drawEllipse(box)
    if stable is None:
        painter.setBrush(QColor(colour))
        painter.drawChord(box, 90 * 16, 180 * 16)


class Canvas:
    def __init__(
        self, painter: QPainter, frame: Frame, *, raster: Raster | None = None, paper: bool = False
    ) -> None:
        self.paper = paper
        """Fine enough for print, and kept within the frame, since not all readers of SVG clip."""
        self._margin = 0 if paper else _MARGIN
        self._raster = raster
        """The painter's own pixels, where they can be had: a far faster way to paint lines."""
        self._painter = painter
        self.read_out: list[str] = []
        """The lines of the note beside the mouse."""
        self.frame = frame
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, paper)

    @property
    def painter(self) -> QPainter:
        """To be asked for at each use, since the strokes collected so far must be painted first."""
        if self._raster:
            self._raster.finish()
        return self._painter

    def _segments(self, segments: Floats, colour: Colour, width: float) -> None:
        """Rows of x0, y0, x1, y1."""
        if self._raster:
            points = np.column_stack((segments, np.full((len(segments), 2), np.nan)))
            self._raster.line(points.reshape(-1, 2), _rgba(colour), width)
        else:
            self.painter.setPen(_pen(colour, width))
            whole = segments[~np.isnan(segments[:, 0] + segments[:, 2])]
            self.painter.drawLines([QLineF(*ends) for ends in whole.tolist()])

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        colour: Colour,
        width: float = 2.0,
        *,
        dashes: Sequence[float] | None = None,
        keep_width: bool = False,
    ) -> Floats:
        """Returns the pixels drawn through, for `arrows_along`."""
        frame, margin = self.frame, self._margin
        box = (-margin, -margin, frame.width + margin, frame.height + margin)
        error = _PAPER_ERROR if self.paper else _SCREEN_ERROR
        points = thinned(np.asarray(x, dtype=float), frame.heights(y), box, error, frame.mapping)
        width = max(width, _THINNEST)
        if width > _THINNEST and not keep_width:
            crowded = length_of(points) > _CROWDED * (frame.width + frame.height)
            width = _THINNEST if crowded else width
        if self._raster:
            self._raster.line(points, _rgba(colour), width, dashes)
        elif len(points):
            pen = _pen(colour, width)
            pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
            pen.setCapStyle(Qt.PenCapStyle.FlatCap)
            if dashes:
                pen.setDashPattern(dashes)
            step = len(points) if dashes else _PIECE
            for first in range(0, len(points), step):
                piece = points[first : first + step + 2]  # they overlap, so that no joint shows
                self.painter.strokePath(pg.arrayToQPath(*piece.T, connect="finite"), pen)
        return points

    def band(self, t: Floats, low: Floats, high: Floats, colour: QColor) -> None:
        """Fill between two curves, from where both are first known to where one is lost."""
        known = np.isfinite(low) & np.isfinite(high)
        first = int(known.argmax())
        t, low, high, known = t[first:], low[first:], high[first:], known[first:]
        end = len(t) if known.all() else int(known.argmin())
        if end < 2:
            return
        starts = np.arange(0, end, -(-end // _MOST_BAND_POINTS))
        low, high = np.minimum.reduceat(low[:end], starts), np.maximum.reduceat(high[:end], starts)
        frame, t = self.frame, t[starts]
        outline = np.concatenate((low, high[::-1]))
        across, down = frame.pixels(
            np.concatenate((t, t[::-1])), np.maximum(outline, 0) if frame.log_y else outline
        )
        down = np.clip(down, -10 * frame.height, 11 * frame.height)
        path = pg.arrayToQPath(across, down)
        if self.paper:
            inside = QPainterPath()
            inside.addRect(self.area)
            path = path.intersected(inside)
        self.painter.fillPath(path, colour)

    def dots(self, x: ArrayLike, y: ArrayLike, colour: Colour, size: float) -> None:
        across, down = map(np.atleast_1d, self.frame.pixels(x, y))
        if self._raster:
            diameter = size if size > 2 else size * _AS_LARGE_AS_SQUARE
            self._raster.dots(np.column_stack((across, down)), _rgba(colour), diameter)
            return
        reach, grain = (0.5, PAPER_FINENESS) if self.paper else (size, 1)
        seen = (np.abs(across - self.frame.width / 2) < self.frame.width / 2 + reach) & (
            np.abs(down - self.frame.height / 2) < self.frame.height / 2 + reach
        )
        across, down = across[seen], down[seen]
        cells = np.round(grain * across) * 1e5 + np.round(grain * down)
        _, distinct = np.unique(cells, return_index=True)
        if len(distinct):
            points = PrimitiveArray(QPointF, 2)
            points.resize(len(distinct))
            points.ndarray()[:] = np.column_stack((across[distinct], down[distinct]))
            pen = _pen(colour, size)
            pen.setCapStyle(Qt.PenCapStyle.RoundCap if size > 2 else Qt.PenCapStyle.SquareCap)
            self.painter.setPen(pen)
            self.painter.drawPoints(*points.drawargs())

    def image(
        self, colours: NDArray[np.uint32], x_range: Range, y_range: Range, *, smooth: bool = False
    ) -> None:
        """ARGB cells that fill a rectangle of data, row 0 at the bottom. `smooth` blends them."""
        (left, right), (bottom, top) = self.frame.pixels(x_range, y_range)
        if max(abs(right - left), abs(bottom - top)) < _LARGEST_IMAGE:
            cells = np.ascontiguousarray(colours[::-1])
            image = QImage(cells.data, cells.shape[1], len(cells), QImage.Format.Format_ARGB32)
            place = QRectF(left, top, right - left, bottom - top)
            if self.paper:
                image, place = self._cropped(image, place, smooth)
            else:
                self.painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, smooth)
            self.painter.drawImage(place, image.convertToFormat(_QUICK_TO_BLEND))

    def _cropped(self, image: QImage, place: QRectF, smooth: bool) -> tuple[QImage, QRectF]:
        """At the grain of paper, too: readers of SVG and PDF blur what they have to enlarge."""
        seen = place.intersected(self.area)
        result = QImage((seen.size() * PAPER_FINENESS).toSize(), image.format())
        if not result.isNull():
            result.fill(0)
            with QPainter(result) as painter:
                painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, smooth)
                painter.scale(result.width() / seen.width(), result.height() / seen.height())
                painter.drawImage(place.translated(-seen.topLeft()), image)
        return result, seen

    @property
    def area(self) -> QRectF:
        return QRectF(0, 0, self.frame.width, self.frame.height)

    def arrows_along(
        self, points: Floats, colour: Colour, *, backward: bool = False, most: int = 4
    ) -> None:
        places, directions = arrow_places(points, _ARROW_SPACING, most)
        self.arrowheads(places, -directions if backward else directions, colour)

    def arrowheads(self, places: Floats, directions: Floats, colour: Colour) -> None:
        # As complex numbers, a product turns the shape to each direction.
        ahead, centres = directions @ _AS_COMPLEX, places @ _AS_COMPLEX
        corners = (centres[:, None] + ahead[:, None] * _ARROWHEAD).view(float).reshape(-1, 2)
        if self._raster:
            self._raster.triangles(corners, _rgba(colour))
            return
        self.painter.setPen(Qt.PenStyle.NoPen)
        self.painter.setBrush(QColor(colour))
        for triangle in corners.reshape(-1, 3, 2).tolist():
            self.painter.drawConvexPolygon(QPolygonF([QPointF(*corner) for corner in triangle]))

    def field(self, across: Floats, down: Floats, directions: Floats, *, heads: bool) -> None:
        """Equal strokes centred on pixels; their directions are unit vectors, or NaN for none."""
        centres, half = np.column_stack((across, down)), directions * _FIELD_LENGTH / 2
        tips = centres + half
        strokes = [np.hstack((centres - half, tips))]
        if heads:
            side = directions[:, ::-1] * (2.2, -2.2)
            strokes += [np.hstack((tips - 4 * directions + s, tips)) for s in (side, -side)]
        ink = theme.OTHER_PATH if theme.projecting else theme.FAINT  # a lit room washes out greys
        self._segments(np.vstack(strokes), ink, 1.05)

    def upright(self, x: float, colour: Colour, width: float = 1.0) -> None:
        across = float(self.frame.pixels(x, 1)[0])
        if 0 <= across <= self.frame.width:
            self._segments(np.array([[across, 0, across, self.frame.height]]), colour, width)

    def _spot(self, x: float, y: float) -> QPointF | None:
        across, down = map(float, self.frame.pixels(x, y))
        spot, reach = QPointF(across, down), self._margin + 0.5
        near = self.area.adjusted(-reach, -reach, reach, reach).contains(spot)
        return spot if near and np.isfinite(across + down) else None

    def disc(self, x: float, y: float, fill: Colour, edge: Colour, radius: float = 5.5) -> None:
        if (spot := self._spot(x, y)) is not None:
            self.painter.setPen(_pen(edge, 1.6))
            self.painter.setBrush(QColor(fill))
            self.painter.drawEllipse(spot, radius, radius)

    def equilibrium(self, x: float, y: float, stable: bool | None, *, current: bool = True) -> None:
        if (spot := self._spot(x, y)) is not None:
            paint_stability(self.painter, spot, stable, theme.INK if current else theme.FAINT)

    def cross(self, x: float, y: float, colour: Colour) -> None:
        if (spot := self._spot(x, y)) is not None:
            centre = np.array([spot.x(), spot.y()] * 2)
            self._segments(centre + 4 * np.array([[-1, -1, 1, 1], [-1, 1, 1, -1]]), colour, 2.0)

    def handle(self, x: float, y: float, text: str, *, active: bool) -> None:
        """A start that can be dragged. It is square, since round marks are for states."""
        if (spot := self._spot(x, y)) is None:
            return
        half = HANDLE_RADIUS - (1 if text else 3)
        box = QRectF(spot.x() - half, spot.y() - half, 2 * half, 2 * half)
        self.painter.setPen(_pen(theme.PAPER if active else theme.OTHER_PATH, 1.2))
        self.painter.setBrush(QColor(theme.PATH if active else theme.PAPER))
        self.painter.drawRoundedRect(box, 2.5, 2.5)
        self.text(box, text, theme.PAPER if active else theme.PATH, small=True)

    def text(self, box: QRectF, text: str, colour: Colour, *, small: bool = False) -> None:
        """Centred on `box`, which is in pixels."""
        self.painter.save()
        if small:
            font = QFont(self.painter.font())
            font.setPixelSize(10)
            self.painter.setFont(font)
        self.painter.setPen(QColor(colour))
        self.painter.drawText(box, _CENTRED, text)
        self.painter.restore()

    def tag(self, box: QRectF, text: str, colour: Colour) -> None:
        """Text that stays readable over whatever it lies on."""
        self.painter.fillRect(box, theme.translucent(theme.PAPER, 0.8))
        self.text(box, text, colour)

    def corner_text(self, text: str) -> None:
        for row, line in enumerate(self._wrapped(text, self.frame.width - 10)):
            width = self.painter.fontMetrics().horizontalAdvance(line) + 8
            self.tag(QRectF(2, 15 * row, width, 15), line, theme.MUTED)

    def _wrapped(self, text: str, width: float) -> list[str]:
        metrics, (first, *words) = self.painter.fontMetrics(), text.split(" ")
        lines = [first]
        for word in words:
            if metrics.horizontalAdvance(longer := f"{lines[-1]} {word}") <= width:
                lines[-1] = longer
            else:
                lines.append(word)
        return [
            metrics.elidedText(line, Qt.TextElideMode.ElideRight, int(width) + 1) for line in lines
        ]

    def note(self, lines: Sequence[tuple[str, Colour]], beside: QPointF | None = None) -> None:
        """A small card of text beside a pixel, or else in the top right corner."""
        metrics, frame = self.painter.fontMetrics(), self.frame
        rows = [(row, ink) for text, ink in lines for row in self._wrapped(text, frame.width - 16)]
        width = max(metrics.horizontalAdvance(row) for row, _ in rows) + 12
        box = QRectF(frame.width - width - 4, 4, width, len(rows) * metrics.lineSpacing() + 6)
        if beside is not None:
            self.read_out = [text for text, _ in lines]
            fits = beside.x() + 14 + width < frame.width
            box.moveLeft(beside.x() + 14 if fits else max(0, beside.x() - 14 - width))
            box.moveTop(max(0, min(beside.y() + 14, frame.height - box.height() - 1)))
        self.painter.setPen(_pen(theme.RULE, 1))
        self.painter.setBrush(QColor(theme.PAPER))
        self.painter.drawRoundedRect(box, 4, 4)
        for index, (text, colour) in enumerate(rows):
            baseline = box.top() + 3 + metrics.ascent() + index * metrics.lineSpacing()
            self.painter.setPen(QColor(colour))
            self.painter.drawText(QPointF(box.left() + 6, baseline), text)
