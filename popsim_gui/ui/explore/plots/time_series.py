"""The populations, and any helpers, against time."""

import html
import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QMenu

from popsim_gui.core.analysis.phase_plane.vector_field import rates_at
from popsim_gui.core.arrays import Floats
from popsim_gui.core.drawing.directions import grid, unit_vectors
from popsim_gui.core.numbers import readable
from popsim_gui.document.document import Document
from popsim_gui.document.setup import Layer
from popsim_gui.results.explore.axis_ranges import (
    Range,
    linear_range,
    log_range,
    rare_species,
    worth_fitting,
)
from popsim_gui.results.explore.runs import Trajectory
from popsim_gui.ui.explore.plots.chance_layers import (
    fan_keys,
    fan_rows,
    paint_fans,
    paint_without_chance,
)
from popsim_gui.ui.explore.plots.event_marks import paint_event_times, time_keys
from popsim_gui.ui.explore.plots.run_numbers import path_rows, pinned_rows
from popsim_gui.ui.explore.plots.run_plot import RunPlot, species_text, species_title, time_text
from popsim_gui.ui.explore.plots.strokes import (
    ACCURATE_WIDTH,
    PINNED_DASHES,
    accurate_shade,
    comparison_keys,
    family_shade,
    stroke,
)
from popsim_gui.ui.plots.axes import Axis
from popsim_gui.ui.plots.canvas import DASHES, Canvas, Colour
from popsim_gui.ui.plots.legend import Key
from popsim_gui.ui.plots.rows import Rows
from popsim_gui.ui.plots.surface import SECOND_HEIGHT
from popsim_gui.ui.theme import theme
from popsim_gui.ui.widgets.menus import add_tick

_FIELD_SPACING = 28
_MOST_READ_OUT = 10
# Space above the curves for the marks of events.
_UNDER_EVENTS = 0.12
# A pinned run may stretch the axis so far: exponential growth would flatten the logistic beside it.
_PINNED_REACH = 2.0


class TimeSeries(RunPlot):
    key, name = "time-series", "Time series"
    draws_chance = True

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._measured: tuple[str, tuple[tuple[float, float], ...]] = ("", ())
        self.bottom.is_time = True
        self.legend.clicked.connect(self._toggle)

    @property
    def shown(self) -> list[int]:
        names, hidden = self.setup.series, self.setup.display.hidden
        return [i for i, name in enumerate(names) if name not in hidden] or [*range(len(names))]

    @property
    def _shown_states(self) -> list[int]:
        return [index for index in self.shown if index < len(self.setup.model.states)]

    def _toggle(self, index: int) -> None:
        names = self.setup.series
        hidden = self.setup.display.hidden ^ set(names[index : index + 1])
        if not hidden.issuperset(names):
            self.document.change_display(hidden=hidden)

    def use_key(self, key: Qt.Key, shifted: bool) -> bool:
        if self.ready and Qt.Key.Key_1 <= key <= Qt.Key.Key_9:
            self._toggle(key - Qt.Key.Key_1)
        elif self.ready and key == Qt.Key.Key_L:
            self._list_series()
        else:
            return super().use_key(key, shifted)
        return True

    def _list_series(self) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for index in range(len(self.setup.series)):
            text = species_text(self.setup, index)
            add_tick(menu, text, index in self.shown, partial(self._toggle, index))
        menu.popup(self.mapToGlobal(self.mapFromScene(self.legend.pos())))
        menu.setActiveAction(menu.actions()[0])

    def key_hints(self) -> list[str]:
        several = self.ready and len(self.setup.series) > 1
        return super().key_hints() + (["1 to 9, or L: hide or show a curve"] if several else [])

    def sentences(self) -> list[str]:
        run, lines = self.active, []
        for index in self.shown[:_MOST_READ_OUT]:
            y = run.series[:, index]
            known = y[np.isfinite(y)]
            lines.append(
                f"{self.setup.series[index]} goes from {readable(y[0])} to {readable(y[-1])}"
            )
            if len(known) and {known.min(), known.max()} != {y[0], y[-1]}:
                low, high = readable(known.min(), 3), readable(known.max(), 3)
                lines[-1] += f", ranging from about {low} to {high}"
        said = [f"{line}." for line in lines]
        if self.setup.by_chance:
            first = [each.text for each in self.findings_to_tell() if each.source == "risk"]
            said = [*first, "Without chance:", *said]
        return [*said, run.message]

    def next_reading(self, pixel: QPointF, across: int, up: int) -> QPointF:
        """A map has values at whole steps only, and each press should reach another."""
        frame, moved = self.frame, super().next_reading(pixel, across, up)
        if (
            self.ready
            and self.setup.model.is_discrete
            and abs(moved.x() - pixel.x()) < frame.x_scale * abs(across)
        ):
            step = round(float(frame.data(pixel.x(), 0)[0]) - self.setup.start) + across
            moved.setX(float(frame.pixels(self.setup.start + step, 1)[0]))
        return moved

    def show_measured(self, name: str, marks: tuple[tuple[float, float], ...]) -> None:
        self._measured = (name, marks)
        self.redraw_overlay()

    def subject(self) -> object:
        setup, display = self.setup, self.setup.display
        scales = display.log_scale, display.second_axis, display.hidden
        return setup.start, setup.until, setup.plotted, self.document.pinned_runs, scales

    def prepare(self, *, afresh: bool) -> tuple[Range, Range]:
        setup, shown, log = self.setup, self.shown, self.setup.display.log_scale
        if log != self.left.log:
            self.left.log = log
            self.left.refresh()
        lows, highs = self.extremes(
            with_equilibria=len(setup.model.states) == 1 and not setup.model.events
        )
        for pinned_run in self.document.pinned_runs:
            for first, high, i in zip(
                pinned_run.y[0], pinned_run.highs, pinned_run.partners(setup), strict=True
            ):
                if i is not None:
                    highs[i] = max(highs[i], min(high, _PINNED_REACH * max(highs[i], first)))
        if afresh or not self.zoomed:
            self._share_axes({i: max(highs[i], -lows[i]) for i in shown}, afresh=afresh)
        self.bottom.whole = setup.model.is_discrete
        self.bottom.set_title(html.escape(time_text(setup)))
        self._set_title(self.left, [index for index in shown if index not in self.rare])

        first, last = sorted((setup.start, setup.until))
        room = 0.02 * (last - first) or 1.0
        # With one species there is space above in which to click a start.
        self.room = (0.02, 0.2 if len(setup.series) == 1 and not log else 0.06)
        if setup.model.events:
            self.room = (self.room[0], max(self.room[1], _UNDER_EVENTS))
        if log:
            rows = [worth_fitting(run, log=True) for run in self.runs.all_runs]
            if chance := self.results.chance:
                rows += [chance.ensemble.low, chance.ensemble.high]
            heights = log_range(y[:, i] for y in rows for i in shown if i < y.shape[1])
        else:
            heights = linear_range(
                min(float(self.plotted(index, lows[index])) for index in shown),
                max(float(self.plotted(index, highs[index])) for index in shown),
                room=self.room[1],
            )
        return (first - room, last + room), heights

    def keys(self) -> list[Key]:
        shown = self.shown
        own = []
        for index in range(len(self.setup.series)):
            text = species_text(self.setup, index)
            text = f"{text} (right axis)" if index in self.rare else text
            own.append(Key(text, theme.species_colour(index).name(), shown=index in shown))
        colour = theme.species_colour(shown[0])
        if self.setup.by_chance:
            own += fan_keys(self.results.chance, QColor(theme.MUTED) if shown[1:] else colour)
        return (
            own
            + time_keys(self.runs)
            + comparison_keys(self.runs, self.document.pinned_runs, colour)
        )

    def _share_axes(self, sizes: dict[int, float], *, afresh: bool) -> None:
        display = self.setup.display
        rare = frozenset[int]()
        if not display.log_scale and display.second_axis is not False:
            rare = rare_species(sizes, always=bool(display.second_axis))
        if rare:
            common = max(size for index, size in sizes.items() if index not in rare)
            factor = min(SECOND_HEIGHT * float(common) / float(max(sizes[i] for i in rare)), 1e300)
            if afresh or rare != self.rare or not 0.7 < self.right.factor / factor < 1.4:
                self.right.factor = factor
                self.right.refresh()
            self._set_title(self.right, sorted(rare))
        self.rare = rare
        if bool(rare) != self.right.isVisible():
            self.right.setVisible(bool(rare))

    def _set_title(self, axis: Axis, series: list[int]) -> None:
        setup = self.setup
        if len(series) == 1:
            axis.set_title(species_title(setup, series[0]), series[0])
            return
        names = [setup.series[index] for index in series]
        units = {setup.symbol(name).unit for name in names}
        are_counts = series[-1] < len(setup.model.states) and not setup.signed
        what = "population" if are_counts else ", ".join(names[:4])
        unit = units.pop() if len(units) == 1 else ""
        axis.set_title(html.escape(f"{what} ({unit})" if unit else what))

    def paint_runs(self, canvas: Canvas) -> None:
        runs, model = self.runs, self.setup.model
        if len(model.states) == 1 and 0 in self.shown:
            is_plain = model.set_by_events <= {*model.states} and not self.setup.by_chance
            if model.is_ode and self.has(Layer.FIELD) and is_plain:
                self._paint_slopes(canvas)
            # With no key to say so, a level would pass for one that the run with events heads for.
            for point in () if model.events else self.marked_equilibria:
                level = self.plotted(0, np.repeat(point.point, 2))
                dashes = None if point.stable else DASHES
                canvas.line(canvas.frame.x_range, level, theme.FAINT, 1.0, dashes=dashes)
        self._paint_pinned_runs(canvas)
        for index in self.shown:
            colour = theme.species_colour(index)
            if accurate := runs.accurate:
                heights = self.plotted(index, accurate.series[:, index])
                canvas.line(accurate.t, heights, accurate_shade(colour), ACCURATE_WIDTH)
            for place, run in enumerate(runs.family):
                shade = family_shade(colour, place, len(runs.family))
                self._stroke(canvas, run, index, shade, active=False)
        if (chance := self.results.chance) and self._shown_states:
            paint_fans(canvas, chance, self._shown_states, self.plotted)
        others = {index: theme.paler(theme.species_colour(index), 0.25) for index in self.shown}
        for run, active in self.runs.in_painting_order():
            for index, paler in others.items():
                colour = theme.species_colour(index) if active else paler
                self._stroke(canvas, run, index, colour, active=active)
        paint_event_times(canvas, self.active)

    def _stroke(
        self, canvas: Canvas, run: Trajectory, index: int, colour: QColor, *, active: bool
    ) -> None:
        heights = self.plotted(index, run.series[:, index])
        if self.setup.by_chance:
            paint_without_chance(canvas, run.t, heights, colour)
        else:
            stroke(canvas, run, run.t, heights, colour, active=active)

    def _paint_pinned_runs(self, canvas: Canvas) -> None:
        for pinned_run, dashes in zip(self.document.pinned_runs, PINNED_DASHES, strict=False):
            names, partners = pinned_run.setup.model.states, pinned_run.partners(self.setup)
            for name, values, index in zip(names, pinned_run.y.T, partners, strict=True):
                if index is None or index in self.shown:
                    colour = QColor(theme.MUTED) if index is None else theme.species_colour(index)
                    heights = self.plotted(index, values)
                    drawn = canvas.line(
                        pinned_run.t, heights, theme.paler(colour, 0.2), 1.8, dashes=dashes
                    )
                    seen = drawn[~np.isnan(drawn[:, 0])]
                    if index is None and len(seen):
                        across, down = canvas.frame.nearest(*(seen[-1] - (40, 18)))
                        canvas.text(QRectF(across, down, 30, 14), name[:8], theme.MUTED)

    def _paint_slopes(self, canvas: Canvas) -> None:
        frame, factor = canvas.frame, float(self.plotted(0, np.array(1.0)))
        across, down = grid(frame.width, frame.height, _FIELD_SPACING)
        times, heights = frame.data(across, down)
        sizes = heights / factor
        (rates,) = rates_at(self.setup.model, self.runs.parameters, [0], [sizes], times)
        with np.errstate(all="ignore"):
            rise = (
                rates / (sizes * math.log(10)) if frame.log_y else rates * factor
            ) * frame.y_scale
        directions = unit_vectors(np.full_like(rise, frame.x_scale), rise)
        canvas.field(across, down, directions, heads=False)

    def paint_overlay(self, canvas: Canvas) -> None:
        name, marks = self._measured
        if self.ready and name in self.setup.series:
            index = self.setup.series.index(name)
            for time, value in marks:
                height = float(self.plotted(index, np.array(value)))
                canvas.disc(time, height, theme.PAPER, theme.species_colour(index), 4)
        super().paint_overlay(canvas)

    def _series_at(self, run: Trajectory, time: float) -> Floats:
        return run.quantities.at(self.setup.series, time)[0]

    def paint_moment(self, canvas: Canvas, time: float) -> None:
        canvas.upright(time, theme.ACCENT, 1.5)
        if self.active.reaches(time):
            self._mark(canvas, time, self._series_at(self.active, time))

    def _mark(self, canvas: Canvas, time: float, values: Floats) -> None:
        for index in self.shown:
            height = float(self.plotted(index, values[index]))
            canvas.disc(time, height, theme.species_colour(index), theme.PAPER)

    def reading(self, pixel: QPointF) -> tuple[Trajectory, float, Floats] | None:
        """The run nearest the mouse, the time there, and its values."""
        frame = self.frame
        time = frame.picked(pixel.x(), pixel.y())[0]
        if self.setup.model.is_discrete:
            time = self.setup.start + round(time - self.setup.start)

        def distance(values: Floats) -> float:
            heights = [self.plotted(index, values[index]) for index in self.shown]
            gaps = np.abs(frame.pixels(time, heights)[1] - pixel.y())
            return float(np.nan_to_num(gaps, nan=math.inf).min())

        runs = (run for run in (self.active, *self.runs.all_runs) if run.reaches(time))
        found = [(run, time, self._series_at(run, time)) for run in runs]
        return min(found, key=lambda reading: distance(reading[2]), default=None)

    def _which(self, run: Trajectory) -> str:
        runs, family = self.runs, self.setup.family
        if run is runs.accurate:
            return ", accurate"
        if family and run in runs.family:
            return f", {family.name} = {readable(family.values[runs.family.index(run)])}"
        return f", start {runs.trajectories.index(run) + 1}" if len(runs.trajectories) > 1 else ""

    def paint_readout(self, canvas: Canvas, pixel: QPointF) -> None:
        if (reading := self.reading(pixel)) is None:
            return
        run, time, values = reading
        canvas.upright(time, theme.FAINT)
        self._mark(canvas, time, values)
        heading = f"t = {time:.12g} {self.setup.preset.time_unit}".strip() + self._which(run)
        lines: list[tuple[str, Colour]] = [(heading, theme.INK)]
        lines += [
            (f"{self.setup.series[i]} = {readable(values[i], 5)}", theme.species_colour(i))
            for i in self.shown[:_MOST_READ_OUT]
        ]
        if self.setup.by_chance:
            lines[0] = (f"{heading}, without chance", theme.INK)
        if (chance := self.results.chance) and run is self.active:
            at = chance.risk.place_of(time)
            lines.append((f"t = {chance.t[at]:.12g}, median and 95% of runs", theme.INK))
            lines += [
                (f"{self.setup.series[i]}: {chance.spread_text(i, at)}", theme.species_colour(i))
                for i in self._shown_states[: _MOST_READ_OUT // 2]
            ]
        canvas.note(lines, pixel)

    def place_of_start(self, state: Floats) -> tuple[float, float] | None:
        if len(state) > 1 or 0 not in self.shown:
            return None
        return self.setup.start, float(self.plotted(0, state[0]))

    def place_of_equilibrium(self, state: Floats) -> None:
        """Here one is a level, and not a point."""

    def start_at(self, x: float, y: float) -> dict[int, float]:
        return {0: float(f"{y / self.right.factor:.4g}") if 0 in self.rare else y}

    def numbers(self) -> Iterator[Rows]:
        names = [self.setup.series[index] for index in self.shown]
        parts = [*path_rows(self, names), *pinned_rows(self, names, unmatched=True)]
        if (chance := self.results.chance) and self._shown_states:
            parts += fan_rows(chance, self._shown_states)
        # One run alone is a plain table of times and counts, which the Fit tab can read.
        yield from parts if len(parts) > 1 else [Rows(numbers=parts[0].numbers)]
