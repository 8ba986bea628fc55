"""The list of equilibria, and the mathematics of the one selected."""

import html
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QListWidget

from popsim_gui.core.analysis.equilibria.stability import (
    DEPENDS_ON_TIME,
    Equilibrium,
    jury_conditions,
)
from popsim_gui.core.arrays import Floats
from popsim_gui.core.numbers import readable
from popsim_gui.core.sentences.rendering import sentences
from popsim_gui.document.document import Document
from popsim_gui.document.setup import Setup
from popsim_gui.results.explore.analysis import ModelResults
from popsim_gui.results.explore.findings import invasion_text
from popsim_gui.results.wording import capitalised, state_text
from popsim_gui.ui.explore.details.complex_plane import ComplexPlane
from popsim_gui.ui.widgets.basic import fix_width, room, row, symbol_html
from popsim_gui.ui.widgets.pages import Page
from popsim_gui.ui.widgets.rich_text import TextPanel, muted, paragraph, table

_MARKS = {True: "●", False: "○", None: "◐"}
_MOST_EIGENVALUES, _LARGEST_MATRIX = 8, 12


class EquilibriaPage(Page[ModelResults]):
    selected = Signal(object)

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.choices = QListWidget()
        self.choices.setAccessibleName("Equilibria")
        fix_width(self.choices, 230, room)
        self.choices.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.choices.currentRowChanged.connect(self.choose)
        self.text = TextPanel("Stability")
        self._row = row(self.choices, self.text, spacing=10, stretch=[0, 8])
        self.setLayout(self._row)
        self._last: tuple[object, Floats] | None = None

    @cached_property
    def plane(self) -> ComplexPlane:
        self._row.addWidget(plane := ComplexPlane(), 5)
        return plane

    def choose(self, index: int) -> None:
        if self.source and 0 <= index < len(self.source.points):
            self._last = (self.source.setup.scene, self.source.points[index].point)
            self.refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        self.selected.emit(None)

    def _same_as_before(self, results: ModelResults) -> Equilibrium:
        """The one that the selected equilibrium has become: same species, and nearest."""
        points = results.points
        if self._last is None or self._last[0] != results.setup.scene:
            return max(points, key=lambda p: (bool(p.stable), np.count_nonzero(p.point)))
        before = self._last[1]
        return min(
            points,
            key=lambda p: float(
                (np.abs(p.point - before) / (abs(p.point) + abs(before) + 1e-300)).sum()
            ),
        )

    def follow(self, results: ModelResults) -> None:
        setup, points = results.setup, results.points
        point = self._same_as_before(results) if points else None
        self.choices.blockSignals(True)
        place = self.choices.verticalScrollBar().value()
        self.choices.clear()
        for each in points:
            numbers = "; ".join(readable(value) for value in each.point[:4])
            self.choices.addItem(f"{_MARKS[each.stable]} ({numbers}) {each.kind}")
        self.choices.verticalScrollBar().setValue(place)
        self.choices.setCurrentRow(points.index(point) if point else -1)
        self.choices.blockSignals(False)
        self.choices.setEnabled(results.equilibria_current)
        self.choices.setVisible(bool(points))
        self.plane.setVisible(bool(points))
        self.selected.emit(point)

        notes: Iterable[str] = ["Looking for equilibria…"]
        if setup.model.depends_on_time:
            notes = [DEPENDS_ON_TIME]
        elif results.equilibria:
            notes = sentences(results.equilibria.notes)
        markup = "".join(map(paragraph, notes))
        current = results.equilibria_current or point is None
        if point:
            self._last = (setup.scene, point.point)
            mathematics = _mathematics(setup, point)
            markup = markup + mathematics if setup.model.events else mathematics + markup
            is_map = setup.model.is_discrete
            self.plane.show_values(point.eigenvalues, is_map=is_map, hold=self.document.dragging)
            self.plane.set_dimmed(not current)
        self.text.show_markup(markup, current=current)


def _complex(value: complex) -> str:
    real = readable(value.real, 6)
    return f"{real} ± {readable(abs(value.imag), 6)}<i>i</i>" if value.imag else real


def _matrix(setup: Setup, title: str, matrix: Floats) -> str:
    if len(matrix) > _LARGEST_MATRIX:
        return paragraph(f"The Jacobian has {len(matrix)} rows, too many to show.")
    names = [muted(symbol_html(name)) for name in setup.model.states]
    rows = ([name, *map(readable, entries)] for name, entries in zip(names, matrix, strict=True))
    return table([[muted(title), *names], *rows])


def _mathematics(setup: Setup, point: Equilibrium) -> str:
    where = html.escape(state_text(setup, point.point, 7))
    parts = [f"<p><b>{point.kind.capitalize()}</b> at {where}</p>"]
    if (linear := point.linearisation) is None:
        return parts[0] + paragraph("The equations have no derivative here, so no Jacobian.")
    is_map = setup.model.is_discrete
    name = "Multipliers" if is_map else "Rightmost roots" if linear.delayed else "Eigenvalues"
    values = [value for value in point.eigenvalues if value.imag >= 0]
    shown = "; ".join(map(_complex, values[:_MOST_EIGENVALUES]))
    shown += "; …" if len(values) > _MOST_EIGENVALUES else ""
    if is_map and values:
        shown += f" (largest size {readable(abs(values[0]), 6)})"
    parts.append(f"<p>{muted(name)} {shown or 'too many to compute'}</p>")
    if point.R0 is not None:
        parts.append(f"<p>{muted('R₀')} {readable(point.R0, 6)}, by the next-generation matrix</p>")
    is_reduced = len(point.eigenvalues) < len(linear.present) and not linear.delayed
    parts.append(_matrix(setup, "Jacobian", linear.present))
    if is_reduced and values:
        parts.append(paragraph("The directions that change a total are left out of the list."))
    parts += (_matrix(setup, f"{readable(lag)} earlier", matrix) for lag, matrix in linear.delayed)
    if is_map and len(linear.present) == 2 and not linear.delayed and not is_reduced:
        trace, determinant, tests = jury_conditions(linear.present)
        parts.append(
            f"<p>{muted('Jury test')} with trace {readable(trace, 7)} and determinant "
            f"{readable(determinant, 7)}. All three must be positive:</p>"
        )
        names = ("1 − trace + det", "1 + trace + det", "1 − det")
        verdicts = (
            "holds" if test > 0 else "<b>fails</b>" if test else "on the edge" for test in tests
        )
        parts.append(table(zip(names, map(readable, tests), verdicts, strict=True)))
    for invasion in point.invasions:
        parts.append(paragraph(capitalised(setup, f"{invasion_text(setup, point, invasion)}.")))
    return "".join(parts)
