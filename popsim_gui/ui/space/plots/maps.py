"""One species in colour: over a square at one moment, or over a line through time."""

import html
import math
from collections.abc import Iterator

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF, QResizeEvent

from popsim_gui.core.errors import InputError
from popsim_gui.document.document import Document
from popsim_gui.document.painting import Place
from popsim_gui.results.explore.axis_ranges import Range
from popsim_gui.results.space.colour_scale import COLOURS, ColourScale
from popsim_gui.ui.explore.plots.run_plot import species_text, time_text
from popsim_gui.ui.plots.canvas import Canvas
from popsim_gui.ui.plots.rows import Rows
from popsim_gui.ui.plots.surface import LEFT_MARGIN
from popsim_gui.ui.space.brush import Brush, Tool
from popsim_gui.ui.space.plots.base import PaintablePlot
from popsim_gui.ui.space.plots.colour_key import KEY_WIDTH, paint_colour_key
from popsim_gui.ui.theme import theme

_HEADING_HEIGHT, _FOOT = 21, 3
# More cells than this across are averaged, since no screen or page could show them.
_MOST_COLUMNS = 2000
# A spreadsheet holds little more.
_MOST_ROWS = 1_000_000

Margins = tuple[float, float, float, float]


class ColourPlot(PaintablePlot):
    """With a heading above the plotting area, and the key to its colours on the right."""

    scale: ColourScale

    def __init__(self, document: Document, brush: Brush) -> None:
        super().__init__(document, brush)
        self.hide_legend()
        self.room = (0.0, 0.0)

    def heading(self) -> str:
        unit = self.setup.symbol(self.setup.model.states[self.run.species]).unit
        name = species_text(self.setup, self.run.species)
        return f"{name} ({unit})" if unit else name

    def margins_for(self, size: QSizeF) -> Margins:
        return LEFT_MARGIN, _HEADING_HEIGHT, KEY_WIDTH, _FOOT

    def _make_room(self) -> None:
        self.grid.setContentsMargins(*self.margins_for(self.range.size()))

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if self.centralWidget is not None and hasattr(self, "box"):
            self._make_room()

    def fit(self, x: Range, y: Range, *, afresh: bool) -> None:
        run = self.run
        self.scale = run.colour_scale(log=self.setup.display.log_scale)
        self.bottom.whole = run.mesh.landscape.is_lattice
        self.bottom.set_title(self.position_title("x"))
        self.box.setLimits(xMin=x[0], xMax=x[1], yMin=y[0], yMax=y[1])
        super().fit(x, y, afresh=afresh)
        self._make_room()

    def redraw(self) -> None:
        super().redraw()
        self.viewport().update()  # the heading and the key lie outside the layers

    def set_dimmed(self, dimmed: bool) -> None:
        if dimmed != self.dimmed:
            self.viewport().update()
        super().set_dimmed(dimmed)

    def _paint_surround(self, painter: QPainter, area: QRectF) -> None:
        if not self.ready:
            return
        painter.save()
        painter.setFont(theme.font())
        painter.setOpacity(0.3 if self.dimmed else 1.0)
        painter.setPen(QColor(theme.INK))
        box = QRectF(area.left(), area.top() - _HEADING_HEIGHT, area.width(), _HEADING_HEIGHT - 3)
        box.setRight(area.right() + KEY_WIDTH)
        middle = Qt.TextElideMode.ElideMiddle
        words = painter.fontMetrics().elidedText(self.heading(), middle, int(box.width()))
        painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, words)
        paint_colour_key(painter, area, self.scale)
        painter.restore()

    def drawForeground(self, painter: QPainter, exposed: QRectF) -> None:
        self._paint_surround(painter, self.box.mapRectToScene(self.box.rect()))
        super().drawForeground(painter, exposed)

    def render_to(self, painter: QPainter, size: QSizeF) -> None:
        super().render_to(painter, size)
        left, top, right, bottom = self.margins_for(size)
        inset = left + self.left.thickness, top, -right, -bottom - self.bottom.thickness
        self._paint_surround(painter, QRectF(QPointF(), size).adjusted(*inset))

    def outlined(self, canvas: Canvas) -> Iterator[QPainter]:
        """Draw twice, so that a mark shows on any colour."""
        canvas.painter.setBrush(Qt.BrushStyle.NoBrush)
        for colour, width in (("black", 3.0), ("white", 1.4)):
            canvas.painter.setPen(QPen(QColor(colour), width))
            yield canvas.painter

    def brush_pixels(self, radius: float) -> float:
        mesh = self.run.mesh
        return max(radius * mesh.length, mesh.spacing / 2) * self.frame.x_scale

    def spot(self, place: Place, time: float) -> QPointF:
        x, y = (*self.run.position(place), time)[:2]
        return QPointF(*map(float, self.frame.pixels(x, y)))


class ColourMap(ColourPlot):
    key, name = "map", "Map"
    follows_cursor = is_animated = True
    least_size = (220, 150)

    def heading(self) -> str:
        return f"{super().heading()} at {self.time_words(self.time)}"

    def margins_for(self, size: QSizeF) -> Margins:
        """They take up the slack, so that the landscape is square."""
        left, top, right, bottom = super().margins_for(size)
        width = size.width() - left - right - self.left.thickness
        height = size.height() - top - bottom - self.bottom.thickness
        across, down = (max(slack, 0) / 2 for slack in (width - height, height - width))
        return left + across, top + down, right + across, bottom + down

    def prepare(self, *, afresh: bool) -> tuple[Range, Range]:
        self.left.whole = self.run.mesh.landscape.is_lattice
        self.left.set_title(self.position_title("y"))
        return self.run.extent, self.run.extent

    def paint_run(self, canvas: Canvas) -> None:
        run = self.run
        colours = self.scale.colours(run.frames[self.index][run.species])
        canvas.image(colours, run.extent, run.extent, smooth=not run.mesh.landscape.is_lattice)

    def _paint_strokes(self, canvas: Canvas) -> None:
        for stroke in self.unsolved_strokes:
            colour = QColor(int(self.scale.colours(stroke.amount) if stroke.amount else COLOURS[0]))
            pen = QPen(colour, 2 * self.brush_pixels(stroke.radius))
            pen.setCapStyle(Qt.PenCapStyle.RoundCap)
            pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
            points = [self.spot(place, stroke.time) for place in stroke.path]
            canvas.painter.setPen(pen)
            canvas.painter.drawPolyline(QPolygonF([*points, points[-1] + QPointF(0.01, 0)]))

    def paint_marks(self, canvas: Canvas) -> None:
        self._paint_strokes(canvas)
        for painter in () if canvas.paper else self.outlined(canvas):
            painter.drawEllipse(self.spot(self.run.place, 0), 3.5, 3.5)
            if self.hover is not None and self.brush.tool is not Tool.POINT:
                painter.drawEllipse(self.hover, *[self.brush_pixels(self.brush.radius)] * 2)
        if self.brush.tool is Tool.POINT or self.has_cross:
            self.paint_readout(canvas)

    def sentences(self) -> Iterator[str]:
        yield self.run.description(self.run.species, self.index)

    def numbers(self) -> Iterator[Rows]:
        run = self.run
        fields = (field.ravel() for field in run.frames[self.index])
        values = dict(zip(self.setup.model.states, fields, strict=True))
        yield Rows(numbers={"t": self.time, **run.coordinates, **values})


class SpaceTime(ColourPlot):
    key, name = "space-time", "Space and time"
    time_chosen = Signal(float)

    def prepare(self, *, afresh: bool) -> tuple[Range, Range]:
        setup = self.setup
        self.left.is_time, self.left.whole = True, setup.model.is_discrete
        self.left.set_title(html.escape(time_text(setup)))
        return self.run.extent, (setup.start, max(setup.until, setup.start + self.run.interval))

    def index_at(self, pixel: QPointF) -> int:
        return self.run.index_of(float(self.frame.data(0, pixel.y())[1]))

    def click(self, pixel: QPointF, modifiers: Qt.KeyboardModifier) -> None:
        super().click(pixel, modifiers)
        if self.ready:
            self.time_chosen.emit(self.run.times[self.index_at(pixel)])

    def paint_run(self, canvas: Canvas) -> None:
        run, mesh = self.run, self.run.mesh
        low, high = ((x - run.extent[0]) / mesh.spacing for x in canvas.frame.x_range)
        first, last = max(math.floor(low), 0), min(math.ceil(high), mesh.cells)
        starts = np.arange(0, last - first, math.ceil(max(last - first, 1) / _MOST_COLUMNS))
        if not len(starts):
            return
        # A last frame that comes early would be drawn at the wrong time.
        count = min(len(run.times), round((run.times[-1] - run.times[0]) / run.interval) + 1)
        rows = np.array([frame[run.species, first:last] for frame in run.frames[:count]])
        means = np.add.reduceat(rows, starts, axis=1) / np.diff(starts, append=last - first)
        across = run.extent[0] + first * mesh.spacing, run.extent[0] + last * mesh.spacing
        up = run.times[0] - run.interval / 2, run.times[0] + (count - 0.5) * run.interval
        is_smooth = not (mesh.landscape.is_lattice or self.setup.model.is_discrete)
        canvas.image(self.scale.colours(means), across, up, smooth=is_smooth)

    def paint_marks(self, canvas: Canvas) -> None:
        for painter in self.outlined(canvas):
            if self.has_cursor:
                down = self.spot((0.0,), self.time).y()
                painter.drawLine(QLineF(0, down, canvas.frame.width, down))
            for stroke in self.unsolved_strokes:
                reach = QPointF(self.brush_pixels(stroke.radius), 2)
                left, right = (self.spot(end(stroke.path), stroke.time) for end in (min, max))
                painter.drawRect(QRectF(left - reach, right + reach))
        self.paint_readout(canvas)

    def sentences(self) -> Iterator[str]:
        for index in dict.fromkeys((0, len(self.run.times) - 1)):
            yield self.run.description(self.run.species, index)

    def numbers(self) -> Iterator[Rows]:
        run, states = self.run, self.setup.model.states
        if (rows := len(run.times) * run.mesh.cells) > _MOST_ROWS:
            raise InputError(
                f"It has {rows:,} rows, and the limit is {_MOST_ROWS:,}. "
                "Use fewer cells, or save the profile at one time."
            )
        for time, frame in zip(run.times, run.frames, strict=True):
            values = dict(zip(states, frame, strict=True))
            yield Rows(numbers={"t": time, **run.coordinates, **values})
