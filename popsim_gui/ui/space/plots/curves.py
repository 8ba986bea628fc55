"""A curve for each species: along a line at one moment, in total, or at one place."""

import html
from collections.abc import Iterator

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt

from popsim_gui.core.arrays import Floats
from popsim_gui.core.numbers import readable, round_step
from popsim_gui.document.document import Document
from popsim_gui.document.painting import Place
from popsim_gui.results.explore.axis_ranges import Range, linear_range, log_range, rare_species
from popsim_gui.ui.explore.plots.run_plot import species_text, time_text
from popsim_gui.ui.plots.canvas import DASHES, Canvas
from popsim_gui.ui.plots.legend import Key
from popsim_gui.ui.plots.rows import Rows
from popsim_gui.ui.plots.surface import LEFT_MARGIN, SECOND_HEIGHT
from popsim_gui.ui.space.brush import Brush, Tool
from popsim_gui.ui.space.plots.base import LandscapePlot, PaintablePlot
from popsim_gui.ui.space.plots.colour_key import KEY_WIDTH
from popsim_gui.ui.theme import theme

# Ahead of a front the density falls without end, and a log axis must stop somewhere.
_DEEPEST = 1e-8
_EARLIER_PROFILES = 8
_MOST_DOTS = 120
_EMPTY = 0.02


class SpeciesCurves(LandscapePlot):
    quantity = "density"

    def extremes(self) -> tuple[Floats, Floats]:
        """The least and greatest value of each species that the axis should have room for."""
        raise NotImplementedError

    def span(self) -> Range:
        """Set the horizontal axis, and return its range."""
        raise NotImplementedError

    @property
    def shown(self) -> list[int]:
        names, hidden = self.setup.model.states, self.setup.display.hidden
        return [i for i, name in enumerate(names) if name not in hidden] or [*range(len(names))]

    def toggle(self, index: int) -> None:
        names = self.setup.model.states
        hidden = self.setup.display.hidden ^ set(names[index : index + 1])
        if not hidden.issuperset(names):
            self.document.change_display(hidden=hidden)

    def use_key(self, key: Qt.Key, shifted: bool) -> bool:
        if self.ready and Qt.Key.Key_1 <= key <= Qt.Key.Key_9:
            self.toggle(key - Qt.Key.Key_1)
            return True
        return super().use_key(key, shifted)

    def prepare(self, *, afresh: bool) -> tuple[Range, Range]:
        (lows, highs), shown, log = self.extremes(), self.shown, self.setup.display.log_scale
        if log != self.left.log:
            self.left.log = log
            self.left.refresh()
        # The same species are on the right in every plot, whatever one place may hold.
        peaks = np.maximum(self.run.highs.max(axis=0), -self.run.lows.min(axis=0))
        rare = rare_species({i: peaks[i] for i in shown}, always=False) if not log else frozenset()
        if rare:
            common = max(peaks[i] for i in shown if i not in rare)
            factor = min(SECOND_HEIGHT * float(common / max(peaks[i] for i in rare)), 1e300)
            if afresh or rare != self.rare or not 0.7 < self.right.factor / factor < 1.4:
                self.right.factor = factor
                self.right.refresh()
        self.rare = rare
        if bool(rare) != self.right.isVisible():
            self.right.setVisible(bool(rare))
        for axis, own in ((self.left, set(shown) - rare), (self.right, rare)):
            alone = min(own) if len(own) == 1 else None
            name = "" if alone is None else f" of {self.setup.model.states[alone]}"
            axis.set_title(html.escape(self.quantity + name), alone)
        self.show_keys(keep_height=self.document.dragging)
        if log:
            top = highs[shown].max()
            return self.span(), log_range([np.array([max(lows[shown].min(), _DEEPEST * top), top])])
        low = min(float(self.plotted(i, lows[i])) for i in shown)
        across, high = self.span(), max(float(self.plotted(i, highs[i])) for i in shown)
        return across, linear_range(low, high, self.room[1])

    def keys(self) -> Iterator[Key]:
        for index in range(len(self.setup.model.states) if self.ready else 0):
            text = species_text(self.setup, index)
            text = f"{text} (right axis)" if index in self.rare else text
            yield Key(text, theme.species_colour(index).name(), shown=index in self.shown)

    def paint_curves(self, canvas: Canvas, x: Floats, columns: Floats, *, dotted: bool) -> None:
        """`dotted` is for values that have nothing between them."""
        for index in self.shown:
            colour, heights = theme.species_colour(index), self.plotted(index, columns[:, index])
            has_dots = dotted and len(x) <= _MOST_DOTS
            canvas.line(x, heights, colour, 1.4 if has_dots else 2.0)
            if has_dots:
                canvas.dots(x, heights, colour, 4.5)

    def columns(self, values: Floats) -> dict[str, Floats]:
        return {self.setup.model.states[index]: values[:, index] for index in self.shown}


class ThroughTime(SpeciesCurves):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.bottom.is_time = True
        self.legend.clicked.connect(self.toggle)

    def series(self) -> tuple[Floats, Floats]:
        """Times, and a column for each species."""
        raise NotImplementedError

    def extremes(self) -> tuple[Floats, Floats]:
        values = self.run.worth_fitting(self.series()[1])
        return values.min(axis=0), values.max(axis=0)

    def span(self) -> Range:
        setup = self.setup
        self.bottom.whole = setup.model.is_discrete
        self.bottom.set_title(html.escape(time_text(setup)))
        room = 0.02 * (setup.until - setup.start) or 1.0
        return setup.start - room, setup.until + room

    def paint_run(self, canvas: Canvas) -> None:
        self.paint_curves(canvas, *self.series(), dotted=self.setup.model.is_discrete)

    def _mark(self, canvas: Canvas, time: float) -> tuple[float, Floats]:
        times, values = self.series()
        row = int(np.abs(times - time).argmin())
        for index in self.shown:
            height = float(self.plotted(index, values[row, index]))
            canvas.disc(times[row], height, theme.species_colour(index), theme.PAPER, 4.5)
        return times[row], values[row]

    def paint_marks(self, canvas: Canvas) -> None:
        if self.has_cursor:
            canvas.upright(self.time, theme.ACCENT, 1.5)
            self._mark(canvas, self.time)
        if self.hover is not None and not self.dimmed:
            time, values = self._mark(canvas, float(canvas.frame.data(self.hover.x(), 0)[0]))
            canvas.note(self.value_lines(self.time_words(time), values), self.hover)

    def sentences(self) -> Iterator[str]:
        for name, values in self.columns(self.series()[1]).items():
            yield f"{name} goes from {readable(values[0])} to {readable(values[-1])}."

    def key_hints(self) -> list[str]:
        several = self.ready and len(self.setup.model.states) > 1
        return ["1 to 9: hide or show a curve"] if several else []

    def numbers(self) -> Iterator[Rows]:
        times, values = self.series()
        yield Rows(numbers={"t": times, **self.columns(values)})


class Totals(ThroughTime):
    key, name, quantity = "totals", "Totals", "total"

    def series(self) -> tuple[Floats, Floats]:
        return self.run.total_times, self.run.totals


class PlaceSeries(ThroughTime):
    key, name = "place", "One place"
    pointed: Place | None = None

    @property
    def place(self) -> Place:
        pointed = self.pointed
        return pointed if pointed and len(pointed) == self.run.mesh.dimensions else self.run.place

    @property
    def heading(self) -> str:
        thinned = f", one step in {self.run.interval:g}" if self.run.skips_steps else ""
        return f"At {self.run.place_words(self.place)}{thinned}"

    def point_at(self, place: Place | None) -> None:
        self.pointed = place
        if self.ready:
            self.fit(*self.prepare(afresh=False), afresh=False)
        self.redraw()

    def series(self) -> tuple[Floats, Floats]:
        return self.run.times, self.run.at(self.place)

    def extremes(self) -> tuple[Floats, Floats]:
        """A place that is all but empty should look it."""
        lows, highs = super().extremes()
        elsewhere = self.run.worth_fitting(self.run.highs).max(axis=0)
        return lows, np.maximum(highs, _EMPTY * elsewhere)

    def cautions(self) -> Iterator[str]:
        if self.ready:
            yield f"{self.heading}."
        yield from super().cautions()

    def sentences(self) -> Iterator[str]:
        yield f"{self.heading}:"
        yield from super().sentences()


class DensityProfile(PaintablePlot, SpeciesCurves):
    key, name = "profile", "Profile"
    follows_cursor = is_animated = True

    def __init__(self, document: Document, brush: Brush) -> None:
        super().__init__(document, brush)
        self.legend.clicked.connect(self.toggle)

    def extremes(self) -> tuple[Floats, Floats]:
        extremes = self.run.worth_fitting(self.run.extremes)
        return extremes.min(axis=(0, 1)), extremes.max(axis=(0, 1))

    def span(self) -> Range:
        self.bottom.whole = self.run.mesh.landscape.is_lattice
        self.bottom.set_title(self.position_title("x"))
        self.room = (0.0, 0.2)  # the time is written above the curves
        # In line with the picture below it, which has its key there.
        beside = max(KEY_WIDTH - self.right.thickness, 0)
        self.grid.setContentsMargins(LEFT_MARGIN, 0, beside, 3)
        return self.run.extent

    @property
    def _gap(self) -> float:
        """The time between the earlier profiles of a lone species. Zero if there are none."""
        least = max((self.setup.until - self.setup.start) / _EARLIER_PROFILES, self.run.interval)
        return round_step(least) if len(self.shown) == 1 else 0

    def keys(self) -> Iterator[Key]:
        yield from super().keys()
        if self.ready and self._gap:
            gap = f"{self._gap:g} {self.setup.preset.time_unit}".strip()
            colour = theme.paler(theme.species_colour(self.shown[0]), 0.6)
            yield Key(f"earlier, every {gap}", colour.name())

    def paint_run(self, canvas: Canvas) -> None:
        run, mesh = self.run, self.run.mesh
        if self._gap:
            colour = theme.paler(theme.species_colour(self.shown[0]), 0.6)
            for index in map(run.index_of, np.arange(run.times[0], self.time, self._gap).tolist()):
                canvas.line(mesh.centres, run.frames[index][self.shown[0]], colour, 1.4)
        values = run.frames[self.index].T.astype(float)
        self.paint_curves(canvas, mesh.centres, values, dotted=mesh.landscape.is_lattice)

    def paint_marks(self, canvas: Canvas) -> None:
        run, frame = self.run, canvas.frame
        if not canvas.paper:
            x = run.position(run.place)[0]
            ends = frame.data(0, np.array([0, frame.height]))[1]
            canvas.line([x, x], ends, theme.FAINT, 1.0, dashes=DASHES)
        bands = [(s.path, s.radius) for s in self.unsolved_strokes]
        if self.hover is not None and self.brush.tool is not Tool.POINT:
            bands.append(((self.place_at(self.hover),), self.brush.radius))
        for path, radius in bands:
            reach = max(radius, 0.5 / run.mesh.cells)
            band = [run.position((at,))[0] for at in (min(path)[0] - reach, max(path)[0] + reach)]
            left, right = frame.pixels(band, 1)[0]
            box = QRectF(QPointF(left, 0), QPointF(right, frame.height))
            canvas.painter.fillRect(box, theme.translucent(theme.ACCENT, 0.2))
        words = self.time_words(self.time)
        width = canvas.painter.fontMetrics().horizontalAdvance(words) + 8
        canvas.tag(QRectF(frame.width - width, 0, width, 15), words, theme.INK)
        self.paint_readout(canvas)

    def sentences(self) -> Iterator[str]:
        for index in self.shown:
            yield self.run.description(index, self.index)

    def numbers(self) -> Iterator[Rows]:
        values = self.columns(self.run.frames[self.index].T)
        yield Rows(numbers={"t": self.time, **self.run.coordinates, **values})
