"""What a plot shows: calm axes, a legend, and two layers that subclasses paint on."""

from collections.abc import Iterable
from typing import cast

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPoint, QPointF, QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QFont,
    QHideEvent,
    QPainter,
    QResizeEvent,
    QSinglePointEvent,
    QTransform,
)
from PySide6.QtWidgets import QGraphicsGridLayout, QSizePolicy

from popsim_gui.core.arrays import Floats
from popsim_gui.document.zooms import Zooms
from popsim_gui.results.explore.axis_ranges import Range, calm
from popsim_gui.ui.plots.axes import Axis
from popsim_gui.ui.plots.canvas import Canvas
from popsim_gui.ui.plots.frame import Frame
from popsim_gui.ui.plots.legend import Key, Legend, arranged, height_of, paint_keys
from popsim_gui.ui.plots.pixels import PaintLayer
from popsim_gui.ui.plots.rows import Rows
from popsim_gui.ui.theme import theme
from popsim_gui.ui.widgets.basic import fix_height, room, single_shot

LEFT_MARGIN, RIGHT_MARGIN = 3, 14
_PAUSE_MS = 120
# Closer than this, neither the solution nor the ticks have digits left to show.
_DEEPEST_ZOOM = 1e-8
# On paper the legend may take up a row for each so many pixels of height.
_HEIGHT_PER_ROW = 50
_STRIP_HEIGHT = 96
SECOND_HEIGHT = 0.8
"""Series on the right-hand axis peak a little lower, so that like curves do not coincide."""


class PlotSurface(pg.GraphicsView):
    """Not pyqtgraph's PlotWidget, which builds sixty controls for a menu even if it is off. They
    would be half of the cost of making a plot, and of restyling the window."""

    zoom_changed = Signal(bool)
    """Whether the user has panned or zoomed away from the fitted view."""
    shown_changed = Signal()
    name: str
    zoomable = True
    least_size = (260, 170)

    def __init__(self) -> None:
        self.left, self.bottom, self.right = map(Axis, ("left", "bottom", "right"))
        self._on_paper: Frame | None = None
        super().__init__()
        self.enableMouse(False)
        self.setAccessibleName(self.name)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop)
        self._lay_out()
        self.box.disableAutoRange()
        self.box.setMouseEnabled(self.zoomable, self.zoomable)
        self.main: PlotSurface = self
        """The plot that shows its horizontal axis."""
        self.rare: frozenset[int] = frozenset()
        """The series on the right-hand axis."""
        self.dimmed = False
        self.room = (0.045, 0.045)
        """How far the ranges offered to `fit` reach beyond the data, across and up."""
        self.zoomed = False
        self._zooms: tuple[Zooms, str] | None = None
        self._subject: object = None
        self.hurried = False
        self._pause = single_shot(self, self._refine, _PAUSE_MS)
        self.hover: QPointF | None = None
        """Where the mouse is, in the frame's pixels."""
        self._fitted: tuple[Range, Range] = ((0, 1), (0, 1))
        # Curves are kept as pixels, so a moving cursor or mouse repaints only what is over them.
        self._layers = (
            PaintLayer(self.box, self._paint_base, kept=True),
            PaintLayer(self.box, self._paint_top),
        )
        self.box.sigRangeChanged.connect(self.redraw)
        self.box.sigResized.connect(self._resized)
        self.box.sigRangeChangedManually.connect(self._moved_by_hand)
        theme.follow(self, self._restyle)

    def _lay_out(self) -> None:
        whole, self.grid = pg.GraphicsWidget(), QGraphicsGridLayout()
        whole.setLayout(grid := self.grid)
        self.box, self.legend = pg.ViewBox(whole, enableMenu=False), Legend()
        grid.setContentsMargins(LEFT_MARGIN, 0, RIGHT_MARGIN, 3)
        grid.setSpacing(0)
        grid.addItem(self.box, 1, 1)
        for axis, place in ((self.bottom, (2, 1)), (self.left, (1, 0)), (self.right, (1, 2))):
            axis.linkToView(self.box)
            grid.addItem(axis, *place)
            axis.setZValue(0.5)
            axis.show()
        self.right.hide()
        grid.addItem(self.legend, 0, 0, 1, 3)
        for index, (up, across) in enumerate(((0, 1), (100, 100), (1, 1))):
            grid.setRowPreferredHeight(index, 0)
            grid.setRowStretchFactor(index, up)
            grid.setColumnPreferredWidth(index, 0)
            grid.setColumnStretchFactor(index, across)
        grid.setRowMaximumHeight(0, 200)
        self.setCentralItem(whole)

    def keys(self) -> Iterable[Key]:
        """What the legend should hold, in the present colours."""
        return []

    def paint_data(self, canvas: Canvas) -> None:
        raise NotImplementedError

    def paint_overlay(self, canvas: Canvas) -> None:
        """What changes with the mouse or the time cursor."""

    def numbers(self) -> Iterable[Rows]:
        """All that is drawn, for a table."""
        raise NotImplementedError

    def cautions(self) -> Iterable[str]:
        """What the window says beside the plot, and a reader of the plot alone must know too."""
        return ()

    def incomplete(self) -> str:
        """Why it is not fit to leave the window, though its jobs have ended."""
        return "It is dimmed, because it is out of date." if self.dimmed else ""

    def plotted(self, index: int | None, values: Floats) -> Floats:
        """A series' values on the left-hand scale."""
        if index not in self.rare:
            return values
        with np.errstate(over="ignore"):
            return values * self.right.factor

    def is_new(self, *subject: object) -> bool:
        """Whether the axes stand for something else than when this was last asked."""
        afresh, self._subject = subject != self._subject, subject
        return afresh

    def set_least_size(self, width: int, height: int) -> None:
        self.least_size = (width, height)
        self.setMinimumSize(room(width), room(height))

    def lie_under(self, main: "PlotSurface") -> None:
        """As a strip that shares its horizontal axis."""
        self.main = main
        fix_height(self, _STRIP_HEIGHT)
        self.hide_legend()
        self.bottom.hide()
        self.left.share_width_with(main.left)

    def show_keys(self, *, keep_height: bool = False) -> None:
        self.legend.show_keys(list(self.keys()), keep_height=keep_height)

    def hide_legend(self) -> None:
        self.grid.removeItem(self.legend)
        self.legend.hide()

    @property
    def frame(self) -> Frame:
        return self._on_paper or self.frame_for(self.box.size())

    def frame_for(self, size: QSizeF) -> Frame:
        (left, right), (bottom, top) = self.box.viewRange()
        return Frame((left, right), (bottom, top), size.width(), size.height(), self.left.log)

    def point_of(self, x: float, y: float) -> QPoint:
        """Where data lie in the viewport."""
        across, down = self.frame.pixels(x, y)
        return self.mapFromScene(self.box.mapToScene(QPointF(float(across), float(down))))

    def pixel_of(self, event: QSinglePointEvent) -> QPointF:
        to_scene, _ = self.viewportTransform().inverted()
        return self.box.mapFromScene(to_scene.map(event.position()))

    def margins_for(self, size: QSizeF) -> tuple[float, float, float, float]:
        """Left, top, right and bottom, in a plot of that size."""
        return cast(tuple[float, float, float, float], self.grid.getContentsMargins())

    def render_to(self, painter: QPainter, size: QSizeF) -> None:
        """Paint what is shown as vectors, laid out afresh for `size`, from the painter's origin."""
        whole, axes = QRectF(QPointF(), size), (self.left, self.bottom, self.right)
        left, top, right, bottom = self.margins_for(size)
        area = whole.adjusted(
            left + self.left.thickness,
            top,
            -right - self.right.thickness,
            -bottom - self.bottom.thickness,
        )
        keys = list(self.keys()) if self.legend.keys else []
        rows = max(3, int(size.height() / _HEIGHT_PER_ROW))
        boxes = arranged(keys, size.width() - left - RIGHT_MARGIN, rows, self.left.thickness)
        boxes = [box.translated(left, top) for box in boxes]
        area.setTop(height_of(boxes) if boxes else max(top, 6))
        font = theme.font()
        font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        painter.save()
        hover, self.hover = self.hover, None
        try:
            painter.setFont(font)
            painter.fillRect(whole, QColor(theme.PAPER))
            paint_keys(painter, keys, boxes)
            if area.width() > 1 and area.height() > 1:
                self._on_paper = self.frame_for(area.size())
                for axis in filter(Axis.isVisible, axes):
                    axis.draw(painter, self._on_paper, area, whole)
                painter.translate(area.topLeft())
                canvas = Canvas(painter, self._on_paper, paper=True)
                painter.setClipRect(canvas.area, Qt.ClipOperation.IntersectClip)
                self._paint_base(canvas)
                self._paint_top(canvas)
        finally:
            self.hover, self._on_paper = hover, None
            painter.restore()

    def _restyle(self) -> None:
        self.setBackground(theme.PAPER)
        self.set_least_size(*self.least_size)
        if self.legend.keys:
            self.show_keys()
        self.resizeEvent(None)
        self._resized()

    def hideEvent(self, event: QHideEvent) -> None:
        """Its pixels take some megabytes, and most plots are out of sight."""
        for layer in self._layers:
            layer.release()
        super().hideEvent(event)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        """In projector mode the plot is laid out small and enlarged, so that all of it grows."""
        if self.centralWidget is not None:
            self.range = QRectF(QPointF(), QSizeF(self.size()) / theme.scale)
            self.centralWidget.setGeometry(self.range)
            self.setSceneRect(self.range)
            self.setTransform(QTransform.fromScale(theme.scale, theme.scale))

    def hurry(self) -> None:
        """Changes keep coming, so slow work for this plot should wait until they pause."""
        self.hurried = True
        self._pause.start()

    def _refine(self) -> None:
        self.hurried = False
        self.redraw()

    def redraw(self) -> None:
        for layer in self._layers:
            layer.redraw()
        self.shown_changed.emit()

    @property
    def awaits_paint(self) -> bool:
        """Whether the screen has yet to be given what was last to be redrawn."""
        return self.isVisible() and self._layers[0].awaits_paint

    def redraw_overlay(self) -> None:
        self._layers[1].update()

    def set_dimmed(self, dimmed: bool) -> None:
        if dimmed != self.dimmed:
            self.dimmed = dimmed
            self.shown_changed.emit()
            self.redraw_overlay()

    def fit(self, x: Range, y: Range, *, afresh: bool) -> None:
        """Offer ranges that suit the data. They are taken if the present ones will not do."""
        self._fitted = (x, y)
        across, up = (_DEEPEST_ZOOM * (high - low) for low, high in (x, y))
        self.box.setLimits(minXRange=across, minYRange=up)
        if afresh:
            self._show_ranges(Zooms.recall(*self._zooms) if self._zooms else None)
        elif not self.zoomed:
            frame = self.frame
            ranges = calm(frame.x_range, x, self.room[0]), calm(frame.y_range, y, self.room[1])
            if ranges != (frame.x_range, frame.y_range):
                self.box.setRange(xRange=ranges[0], yRange=ranges[1], padding=0)

    def reset_view(self) -> None:
        self._show_ranges(None)
        self._note_zoom()

    def _show_ranges(self, zoom: tuple[Range, Range] | None) -> None:
        x, y = zoom or self._fitted
        self.box.setRange(xRange=x, yRange=y, padding=0)
        self.zoomed = zoom is not None
        self.zoom_changed.emit(self.zoomed)

    def keep_zoom_in(self, zooms: Zooms, key: str) -> None:
        self._zooms = zooms, key

    def _note_zoom(self) -> None:
        if self._zooms:
            (left, right), (bottom, top) = self.frame.x_range, self.frame.y_range
            zoom = (float(left), float(right)), (float(bottom), float(top))
            Zooms.keep(*self._zooms, zoom if self.zoomed else None)

    def zoom(self, centre: QPointF, across: float, up: float) -> None:
        """Multiply the lengths of the ranges by these, about a pixel."""
        self.box.scaleBy(x=across, y=up, center=self.box.mapToView(centre))
        self._moved_by_hand()

    def pan(self, across: float, down: float) -> None:
        self.box.translateBy(x=across / self.frame.x_scale, y=down / self.frame.y_scale)
        self._moved_by_hand()

    def _moved_by_hand(self) -> None:
        self.zoomed = True
        self.hurry()
        self.zoom_changed.emit(True)
        self._note_zoom()

    def _resized(self) -> None:
        self.legend.line_up(self.left.thickness)
        for layer in self._layers:
            layer.prepareGeometryChange()
        self.redraw()
        self.viewport().update()  # an axis that moves leaves its ticks behind

    def _paint_base(self, canvas: Canvas) -> None:
        painter, frame = canvas.painter, canvas.frame
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setPen(QColor(theme.GRID))
        for value in self.left.positions(*frame.y_range, frame.height):
            down = (value - frame.y_range[1]) * frame.y_scale
            painter.drawLine(QLineF(0, down, frame.width, down))
        painter.restore()
        self.paint_data(canvas)

    def _paint_top(self, canvas: Canvas) -> None:
        self.paint_overlay(canvas)
        if self.dimmed:
            canvas.painter.fillRect(canvas.area, theme.translucent(theme.PAPER, 0.7))
