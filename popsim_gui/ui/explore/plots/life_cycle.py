"""A matrix model as a graph: a circle for each class, an arrow for each entry."""

import math
from collections.abc import Iterator

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainterPath, QPen

from popsim_gui.core.analysis.matrices import projection_matrix
from popsim_gui.core.numbers import readable
from popsim_gui.document.document import Document
from popsim_gui.results.explore.axis_ranges import Range
from popsim_gui.ui.explore.plots.run_plot import RunPlot, species_text
from popsim_gui.ui.plots.canvas import Canvas
from popsim_gui.ui.plots.legend import Key
from popsim_gui.ui.plots.rows import Rows
from popsim_gui.ui.theme import theme

_LARGEST_RADIUS = 20
_LOOP_ROOM = 62
_MOST_LABELLED = 30
_BEND = 0.16


class LifeCycle(RunPlot):
    key, name = "life-cycle", "Life cycle"
    has_read_out = zoomable = draws_runs = False

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.left.fixed = {}
        for axis in (self.left, self.bottom):
            axis.hide()

    def prepare(self, *, afresh: bool) -> tuple[Range, Range]:
        return (0, 1), (0, 1)

    def keys(self) -> Iterator[Key]:
        for index in range(len(self.setup.model.states)):
            text = f"{index + 1}: {species_text(self.setup, index)}"
            yield Key(text, theme.species_colour(index).name())

    def paint_runs(self, canvas: Canvas) -> None:
        matrix, frame = projection_matrix(self.setup.model, self.runs.parameters), canvas.frame
        size, middle = len(matrix), complex(frame.width, frame.height) / 2
        half = min(frame.width, frame.height) / 2
        shrink = min(1.0, half / (2 * _LOOP_ROOM))
        ring = half - shrink * _LOOP_ROOM
        radius = min(shrink * _LARGEST_RADIUS, 0.35 * 2 * math.pi * ring / size)
        outward = -np.exp(2j * math.pi * np.arange(size) / size)
        centres = middle + ring * outward
        entries, labels = np.argwhere(matrix != 0), []
        for i, j in entries:
            if i == j:
                start, end = (centres[i] + radius * outward[i] * np.exp(a) for a in (-0.5j, 0.5j))
                first, second = (
                    centres[i] + 3 * radius * outward[i] * np.exp(a) for a in (-0.6j, 0.6j)
                )
            else:
                # Bent to one side, so that the way there and the way back both show.
                way = centres[i] - centres[j]
                first, second = (centres[j] + way * (part - _BEND * 1j) for part in (1 / 3, 2 / 3))
                start = centres[j] + radius * np.exp(1j * np.angle(first - centres[j]))
                end = centres[i] + radius * np.exp(1j * np.angle(second - centres[i]))
            path = QPainterPath(_point(start))
            path.cubicTo(_point(first), _point(second), _point(end))
            colour = theme.species_colour(j)
            canvas.painter.strokePath(path, QPen(colour, 1.6))
            heading = np.exp(1j * np.angle(end - second))
            tip = end - 6 * heading
            canvas.arrowheads(
                np.array([[tip.real, tip.imag]]), np.array([[heading.real, heading.imag]]), colour
            )
            labels.append((path.pointAtPercent(0.5), readable(matrix[i, j])))
        for place, text in labels if len(entries) <= _MOST_LABELLED else ():
            box = QRectF(0, 0, canvas.painter.fontMetrics().horizontalAdvance(text) + 4, 14)
            box.moveCenter(place)
            canvas.tag(box, text, theme.INK)
        for index, centre in enumerate(centres):
            box = QRectF(centre.real - radius, centre.imag - radius, 2 * radius, 2 * radius)
            canvas.painter.setPen(Qt.PenStyle.NoPen)
            canvas.painter.setBrush(theme.species_colour(index))
            canvas.painter.drawEllipse(box)
            canvas.text(box, str(index + 1), theme.PAPER, small=radius < 10)

    def sentences(self) -> list[str]:
        names = self.setup.model.states
        matrix = projection_matrix(self.setup.model, self.runs.parameters)
        arrows = np.argwhere(matrix.T != 0)
        return [f"{len(names)} classes, joined by {len(arrows)} arrows."] + [
            f"From {names[j]} to {names[i]}: {readable(matrix[i, j])}."
            for j, i in arrows[:_MOST_LABELLED]
        ]

    def numbers(self) -> Iterator[Rows]:
        states = self.setup.model.states
        matrix = projection_matrix(self.setup.model, self.runs.parameters)
        for source, target in np.argwhere(matrix.T != 0):
            ends = {"from": states[source], "to": states[target]}
            yield Rows(ends, {"for each individual": matrix[target, source]})


def _point(place: complex) -> QPointF:
    return QPointF(place.real, place.imag)
