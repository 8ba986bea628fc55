"""A row for every series: a small plot, its count of warnings and its estimates."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import (
    QAbstractTableModel,
    QModelIndex,
    QPersistentModelIndex,
    QRectF,
    QSortFilterProxyModel,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF
from PySide6.QtWidgets import QStyledItemDelegate, QStyleOptionViewItem, QTableView, QWidget

from popsim_gui.core.arrays import Floats
from popsim_gui.core.errors import InputError
from popsim_gui.core.fitting.assessment import Estimate
from popsim_gui.core.numbers import readable
from popsim_gui.results.fit.applying import time_unit_of
from popsim_gui.results.fit.each_series import SeriesRow
from popsim_gui.results.fit.request import ERROR_NAMES, FitRequest
from popsim_gui.ui.fit.jobs import FitJobs
from popsim_gui.ui.plots.rows import Rows, csv_bytes
from popsim_gui.ui.system.save_dialog import ask_for_file
from popsim_gui.ui.system.writing import file_stem, write_file
from popsim_gui.ui.theme import theme
from popsim_gui.ui.widgets.bar import Bar
from popsim_gui.ui.widgets.basic import ElidedLabel, Message, button, column, plain_tip

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
# Qt asks for these too of every cell that it measures.
_UNUSED_ROLES = {
    Role.FontRole,
    Role.DecorationRole,
    Role.CheckStateRole,
    Role.BackgroundRole,
    Role.SizeHintRole,
}
_ROOT = QModelIndex()
_PLOT_COLUMN, _WARNINGS_COLUMN, _FIRST_VALUE = 1, 2, 3
_PLOT_WIDTH, _ROW_HEIGHT, _MARGIN = 96, 40, 4
_WIDEST_NAME, _PADDING = 150, 10
# More dots than this would only overlap in so small a plot.
_MOST_DOTS = 100


def estimate_text(estimate: Estimate | None) -> str:
    if estimate is None:
        return ""
    error = "?" if estimate.se is None else readable(estimate.se, 2)
    return f"{readable(estimate.value)} ± {error}"


class SeriesCells(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.request: FitRequest | None = None
        self.rows: tuple[SeriesRow, ...] = ()
        self.labels: list[str] = []
        self.heights = (0.0, 1.0)
        """Of all the small plots, so that an empty well looks empty."""

    def show_rows(self, request: FitRequest, rows: tuple[SeriesRow, ...]) -> None:
        labels = list(dict.fromkeys(name for each in rows for name in each.estimates))
        if request == self.request and labels == self.labels:
            self.rows = rows
            last = self.index(self.rowCount() - 1, self.columnCount() - 1)
            self.dataChanged.emit(self.index(0, 0), last)
            return
        self.beginResetModel()
        self.request, self.rows, self.labels = request, rows, labels
        counts = np.concatenate([request.table.columns[each.column] for each in request.drawn])
        counts = counts[np.isfinite(counts)]
        low, high = float(counts.min(initial=0)), float(counts.max(initial=0))
        self.heights = low, high if high > low else low + 1
        self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return len(self.request.drawn) if self.request and not parent.isValid() else 0

    def columnCount(self, parent: Index = _ROOT) -> int:
        return _FIRST_VALUE + len(self.labels)

    def headerData(self, section: int, way: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if way is Qt.Orientation.Horizontal and role == Role.DisplayRole:
            return ("series", "data and fit", "warnings", *self.labels)[section]
        return None

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        """`UserRole` is what a column is sorted by."""
        if role in _UNUSED_ROLES:
            return None
        number, place = index.row(), index.column() - _FIRST_VALUE
        row = self.rows[number] if number < len(self.rows) else None
        cell: dict[int, Any] = {Role.UserRole: number}
        if index.column() == 0 and self.request:
            cell[Role.DisplayRole] = self.request.drawn[number].column
        elif 0 <= place < len(self.labels):
            estimate = row.estimates.get(self.labels[place]) if row else None
            cell[Role.DisplayRole] = estimate_text(estimate)
            cell[Role.UserRole] = estimate.value if estimate else None
            cell[Role.TextAlignmentRole] = (
                Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
            )
            if estimate and estimate.se is None:
                cell[Role.ForegroundRole] = QColor(theme.MUTED)
        elif index.column() == _WARNINGS_COLUMN:
            warnings = row.warnings if row else ()
            cell[Role.DisplayRole] = (
                str(len(warnings) or "") if not row or row.estimates else "no result"
            )
            cell[Role.TextAlignmentRole] = Qt.AlignmentFlag.AlignCenter
            cell[Role.ToolTipRole] = plain_tip(" ".join(warnings))
            cell[Role.UserRole] = len(warnings)
            cell[Role.ForegroundRole] = QColor(theme.CAUTION)
        return cell.get(role)

    def texts(self) -> Iterator[list[str]]:
        """The headings, then the estimates of each series."""
        yield ["series", *self.labels]
        for row in self.rows:
            yield [row.series, *(estimate_text(row.estimates.get(name)) for name in self.labels)]

    def numbers(self) -> Iterator[Rows]:
        for row in self.rows if self.request else ():
            numbers: dict[str, float | None] = {}
            for name in self.labels:
                if each := row.estimates.get(name):
                    numbers |= {name: each.value, f"{name} s.e.": each.se}
                    numbers |= {f"{name} 95% low": each.low, f"{name} 95% high": each.high}
            if row.found and not (fit := row.found.fit).flaw:
                numbers |= {ERROR_NAMES[fit.specification.noise]: fit.rss, "AICc": fit.aicc}
            warnings = (*row.warnings, *(self.request.table.warnings if self.request else ()))
            known = {name: math.nan if value is None else value for name, value in numbers.items()}
            points = row.found.fit.count if row.found else math.nan
            yield Rows(
                {"series": row.series, "warnings": " ".join(warnings)}, {"points": points, **known}
            )


class SmallPlots(QStyledItemDelegate):
    def __init__(self, cells: SeriesCells) -> None:
        super().__init__(cells)
        self._cells = cells

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        cells, number = self._cells, index.data(Role.UserRole)
        if not (request := cells.request):
            return
        cell = QRectF(option.rect)
        box = cell.adjusted(_MARGIN, _MARGIN, -_MARGIN, -_MARGIN)
        (first, last), (low, high) = request.used, cells.heights

        def pixels(t: Floats, y: Floats) -> QPolygonF:
            kept = np.isfinite(y) & (t >= first) & (t <= last)
            across = box.left() + box.width() * (t[kept] - first) / (last - first or 1)
            up = np.clip((y[kept] - low) / (high - low), -1, 2)
            polygon: QPolygonF = pg.functions.arrayToQPolygonF(
                across, box.bottom() - box.height() * up
            )
            return polygon

        t, y = request.table.t, request.table.columns[request.drawn[number].column]
        rows = np.flatnonzero(np.isfinite(y))
        rows = rows[:: len(rows) // _MOST_DOTS + 1]
        painter.save()
        painter.setClipRect(cell)
        painter.fillRect(cell, QColor(theme.PAPER))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        size = theme.px(4 if len(rows) < _PLOT_WIDTH / 4 else 3)
        painter.setPen(QPen(theme.species_colour(0), size, c=Qt.PenCapStyle.RoundCap))
        painter.drawPoints(pixels(t[rows], y[rows]))
        if number < len(cells.rows) and (curve := cells.rows[number].curve):
            painter.setPen(QPen(QColor(theme.INK), theme.scale))
            painter.drawPolyline(pixels(*curve))
        painter.restore()


class SortedCells(QSortFilterProxyModel):
    """Series without an estimate come last, either way."""

    def lessThan(self, left: Index, right: Index) -> bool:
        last = math.inf if self.sortOrder() is Qt.SortOrder.AscendingOrder else -math.inf
        one, other = (last if (v := i.data(Role.UserRole)) is None else v for i in (left, right))
        return one < other


class SeriesTable(QWidget):
    opened = Signal(str)

    def __init__(self, jobs: FitJobs) -> None:
        super().__init__()
        self._jobs, self._folder = jobs, Path.home()
        self.cells, self._sorted = SeriesCells(), SortedCells(self)
        self._sorted.setSourceModel(self.cells)
        self.view = view = QTableView(wordWrap=False, showGrid=False)
        view.setTabKeyNavigation(False)
        view.setAccessibleName("The fit of each series")
        view.setModel(self._sorted)
        view.setItemDelegateForColumn(_PLOT_COLUMN, SmallPlots(self.cells))
        view.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        view.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        view.verticalHeader().hide()
        view.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        view.horizontalHeader().setHighlightSections(False)
        view.setSortingEnabled(True)
        view.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        view.selectionModel().currentRowChanged.connect(self._select)
        view.activated.connect(self._open)
        self.caption, self.problem = ElidedLabel("strong"), Message("problem")
        tip = "By the column of the current cell; again for the other way. Or click a heading."
        self.sort = button("Sort", self._sort, tip)
        self.open = button("Open series", self._open, "Fit the selected series on the large plot")
        self.save = button("Save table…", self._save, "As CSV, with the 95% intervals")
        bar = Bar([self.caption], [self.sort, self.open, self.save])
        self.setLayout(column(bar, self.problem, view, spacing=2, stretch=[0, 0, 1]))
        theme.follow(self, self._size)

    def follow(self) -> None:
        each, cells = self._jobs.each, self.cells
        self.save.setEnabled(not each.waiting)
        if each.request and (each.request != cells.request or each.rows is not cells.rows):
            before = cells.request, cells.labels
            cells.show_rows(each.request, each.rows)
            # Measuring every cell takes longer than fitting a series does.
            if before != (cells.request, cells.labels) or not each.waiting:
                self._size()
            data = self._jobs.document.fit_setup.data
            unit = time_unit_of(data, each.request.table.time_name) if data else ""
            self.caption.show_text(
                f"Estimates ± s.e.; time in {unit}" if unit else "Estimates ± s.e."
            )
            if not self.view.currentIndex().isValid():
                self.view.setCurrentIndex(self._sorted.mapFromSource(cells.index(each.selected, 0)))

    def _size(self) -> None:
        view = self.view
        view.verticalHeader().setDefaultSectionSize(theme.px(_ROW_HEIGHT))
        for place in range(self.cells.columnCount()):
            view.resizeColumnToContents(place)
            if place >= _FIRST_VALUE:
                view.setColumnWidth(place, view.columnWidth(place) + _PADDING)
        view.setColumnWidth(0, min(view.columnWidth(0), theme.px(_WIDEST_NAME)))
        view.setColumnWidth(_PLOT_COLUMN, theme.px(_PLOT_WIDTH))

    def _select(self, index: QModelIndex) -> None:
        number = self._sorted.mapToSource(index).row()
        if number not in (-1, self._jobs.each.selected):
            self._jobs.each.select(number)

    def _sort(self) -> None:
        place, orders = max(self.view.currentIndex().column(), 0), Qt.SortOrder
        rising = (self._sorted.sortColumn(), self._sorted.sortOrder()) == (
            place,
            orders.AscendingOrder,
        )
        self.view.sortByColumn(place, orders.DescendingOrder if rising else orders.AscendingOrder)

    def _open(self) -> None:
        if request := self._jobs.each.request:
            self.opened.emit(request.drawn[self._jobs.each.selected].column)

    def _save(self) -> None:
        data = self._jobs.document.fit_setup.data
        name = f"{file_stem(data.title if data else '')} - each series.csv"
        self.problem.say("")
        if path := ask_for_file(self.window(), "Save table", self._folder / name, {".csv": "CSV"}):
            self._folder = path.parent
            try:
                write_file(path, csv_bytes(self.cells.numbers()))
            except InputError as error:
                self.problem.say(str(error))
