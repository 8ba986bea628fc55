"""The data with the model over them: its curve, its band and its forecast, or rival models."""

import html
from collections.abc import Iterator

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor

from popsim_gui.core.arrays import Floats
from popsim_gui.core.fitting.prediction_bands import Band
from popsim_gui.core.numbers import readable
from popsim_gui.results.explore.axis_ranges import Range, linear_range, log_range, rare_species
from popsim_gui.results.fit.request import DrawnSeries, FitRequest, Overlay
from popsim_gui.results.wording import listed
from popsim_gui.ui.fit.plots.contents import FitPlotContents
from popsim_gui.ui.fit.plots.fit_numbers import band_rows, curve_name, curve_rows, data_rows
from popsim_gui.ui.fit.plots.joining import joined
from popsim_gui.ui.plots.axes import Axis
from popsim_gui.ui.plots.canvas import DASHES, DOTS, Canvas
from popsim_gui.ui.plots.legend import Key
from popsim_gui.ui.plots.plot import Plot
from popsim_gui.ui.plots.rows import Rows
from popsim_gui.ui.plots.surface import SECOND_HEIGHT
from popsim_gui.ui.theme import theme

_RIVAL_DASHES = (None, DASHES, DOTS, (8.0, 3.0), (6.0, 2.0, 1.0, 2.0))
# A curve or band may stretch the axis to so many times the data, which must stay readable.
_REACH = 1.6
_LONGEST_TITLE = 40
_HOVER_PIXELS = 12
# More counts than this are joined, since as dots alone their cycles are a cloud.
_DENSE = 40
# Other columns stretch the axis to so many times the fitted ones.
_OTHERS_REACH = 4.0


def dot_size(count: int) -> float:
    return 7.5 if count <= 60 else 5.0 if count <= 500 else 3.0


class FitPlot(Plot):
    name = "Data and model"
    least_size = (260, 130)
    has_read_out = True
    column_chosen = Signal(str)
    next_column_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.bottom.is_time = True
        self.shown: FitPlotContents | None = None

    def cautions(self) -> list[str]:
        return [self.shown.caution] if self.shown and self.shown.caution else []

    def show_contents(self, contents: FitPlotContents | None, *, moving: bool = False) -> None:
        before, self.shown = self.shown, contents
        if contents:
            request = contents.request
            afresh = self.is_new(
                request.table, request.drawn, request.window, contents.until, contents.log
            )
            if afresh:
                self._label(contents)
            # The axes may have made room for a curve that was far out, and is no longer.
            settled = contents.band is not None and not (before and before.band) and not self.zoomed
            settled |= bool(before and before.faint != contents.faint) and not self.zoomed
            if afresh or not moving:
                self.fit(*self._ranges(contents), afresh=afresh or settled)
        self.show_keys(keep_height=moving)
        if moving:
            self.hurry()
        self.redraw()

    def _label(self, contents: FitPlotContents) -> None:
        table, series = contents.request.table, contents.request.series
        sizes = {
            index: float(np.abs(np.nan_to_num(table.columns[name])).max())
            for index, name in series.items()
        }
        one_axis = contents.log or contents.request.replicates
        self.rare = frozenset() if one_axis else rare_species(sizes, always=False)
        common = [index for index in series if index not in self.rare]
        self.right.setVisible(bool(self.rare))
        if self.rare:
            largest = [max(sizes[index] for index in side) for side in (common, self.rare)]
            self.right.factor = SECOND_HEIGHT * largest[0] / largest[1]
            self._set_title(self.right, contents, sorted(self.rare))
        self.left.log = contents.log
        self._set_title(self.left, contents, common)
        self.bottom.set_title(html.escape(table.time_name[:_LONGEST_TITLE]))

    def _set_title(self, axis: Axis, contents: FitPlotContents, states: list[int]) -> None:
        request = contents.request
        names = ", ".join(request.series[index] for index in states)
        if request.replicates:
            heading = request.table.headings.get(names, names)
            names = request.drawn[0].observed if heading == names else heading
        names = names[:_LONGEST_TITLE]
        title = contents.data.units if contents.data.units and not self.rare else names
        species = states[0] if self.rare and len(states) == 1 else None
        axis.set_title(
            html.escape(f"{title} (simulated)" if contents.data.simulated else title), species
        )
        axis.refresh()

    def _ranges(self, contents: FitPlotContents) -> tuple[Range, Range]:
        table, drawn = contents.request.table, contents.request.drawn
        first, last = float(table.t[0]), max(float(table.t[-1]), contents.until)
        room = 0.02 * (last - first) or 1.0
        counts = [self.plotted(each.colour, table.columns[each.column]) for each in drawn]
        reach = (
            _OTHERS_REACH * max(np.abs(np.nan_to_num(each)).max() for each in counts)
            if counts
            else 0
        )
        counts += [
            y for name in contents.faint if not (np.abs(y := table.columns[name]) > reach).any()
        ]
        seen = np.concatenate([np.empty(0), *(each[np.isfinite(each)] for each in counts)])
        if contents.log:
            low, high = log_range([seen])
            return (first - room, last + room), (low, high + 0.05 * (high - low))
        low, high = float(seen.min(initial=0)), float(seen.max(initial=0))
        limit, high = _REACH * high, 1.08 * high
        if contents.band:
            high = max(high, min(self._top(contents, contents.band.new_high), limit))
        if (
            contents.overlay
            and not contents.rivals
            and self._top(contents, contents.overlay.y) <= limit
        ):
            high = max(high, self._top(contents, contents.overlay.y))
        return (first - room, last + room), linear_range(low, high)

    def _top(self, contents: FitPlotContents, y: Floats) -> float:
        columns = (self.plotted(each.colour, y[:, each.place]) for each in contents.request.curves)
        return max((float(np.nan_to_num(each).max(initial=0)) for each in columns), default=0)

    def keys(self) -> list[Key]:
        if not (contents := self.shown):
            return []
        request, keys = contents.request, []
        for name, _, _, index in request.drawn:
            text = f"{name} (right axis)" if index in self.rare else name
            keys.append(Key(text, theme.species_colour(index).name(), mark="stable"))
        if len({each.colour for each in request.drawn}) < len(keys):
            keys = [Key(f"{len(keys)} series", keys[0].colour, mark="stable")]
        if contents.faint:
            text = contents.faint[0] if len(contents.faint) == 1 else "other columns"
            keys.append(Key(f"{text}, not fitted", theme.FAINT, mark="stable"))
        if contents.rivals:
            for rank, (rival, dashes) in enumerate(
                zip(contents.rivals, _RIVAL_DASHES, strict=False)
            ):
                colour = self._rival_colour(rank) or QColor(theme.MUTED)
                keys.append(Key(rival.title, colour.name(), dashes=dashes))
            return keys
        single = len(request.curves) == 1
        colour = _curve_colour(request, request.curves[0]) if single else QColor(theme.MUTED)
        keys.append(Key(curve_name(request), colour.name()))
        keys += [
            Key(
                f"{request.model.states[i]}, not observed",
                theme.species_colour(i).name(),
                dashes=DOTS,
            )
            for i in request.unobserved
        ]
        if contents.band and np.isfinite(contents.band.low).any():
            if not request.one_step:
                keys.append(Key("95% band", theme.paler(colour, 0.65).name(), mark="block"))
            keys.append(Key("95% of new counts", theme.paler(colour, 0.87).name(), mark="block"))
        return keys

    def _rival_colour(self, rank: int) -> QColor | None:
        """With one species, colour is free to tell the models apart."""
        if not self.shown or len((request := self.shown.request).curves) != 1:
            return None
        return theme.species_colour(max(each.colour for each in request.drawn) + 1 + rank)

    def paint_data(self, canvas: Canvas) -> None:
        if not (contents := self.shown):
            return
        request = contents.request
        first, last = request.used
        self._paint_forecast(canvas, last)
        t = request.table.t
        inside, size = (t >= first) & (t <= last), dot_size(len(t) * len(request.matches))
        for name in contents.faint:
            y = request.table.columns[name]
            canvas.line(*joined(t, y, canvas.frame), theme.paler(QColor(theme.FAINT), 0.5), 1.0)
            canvas.dots(t, y, theme.FAINT, 0.6 * size)
        for name, _, _, index in request.drawn:
            y = self.plotted(index, request.table.columns[name])
            if np.isfinite(y).sum() > _DENSE:
                canvas.line(
                    *joined(t, y, canvas.frame), theme.paler(theme.species_colour(index), 0.55), 0.9
                )
        if contents.rivals:
            self._paint_rivals(canvas, contents)
        else:
            if contents.band:
                self._paint_band(canvas, contents, contents.band)
            if contents.overlay:
                self._paint_curves(canvas, contents.overlay, last)
        for name, _, _, index in request.drawn:
            y = self.plotted(index, request.table.columns[name])
            colour = theme.species_colour(index)
            canvas.dots(t[~inside], y[~inside], theme.paler(colour, 0.6), size)
            if size > 3:
                canvas.dots(t[inside], y[inside], theme.PAPER, size + 1.5)
            canvas.dots(t[inside], y[inside], colour, size)

    def _paint_forecast(self, canvas: Canvas, last: float) -> None:
        frame = canvas.frame
        left = max(float(frame.pixels(last, 1)[0]), 0)
        if left < frame.width:
            wash = theme.translucent(theme.FAINT, 0.12)
            canvas.painter.fillRect(QRectF(left, 0, frame.width - left, frame.height), wash)
            if frame.width - left > 50:
                canvas.text(QRectF(left, 2, frame.width - left, 15), "forecast", theme.MUTED)

    def _paint_curves(self, canvas: Canvas, overlay: Overlay, last: float) -> None:
        t, request = overlay.t, overlay.request
        if not len(t):
            return
        split = int(np.searchsorted(t, last + 1e-9 * abs(last), side="right"))
        for index in request.unobserved:
            canvas.line(t, overlay.y[:, index], theme.species_colour(index), 1.4, dashes=DOTS)
        for each in request.curves:
            y, colour = (
                self.plotted(each.colour, overlay.y[:, each.place]),
                _curve_colour(request, each),
            )
            canvas.line(t[:split], y[:split], colour, 1.4 if request.one_step else 2.0)
            canvas.line(t[split - 1 :], y[split - 1 :], colour, dashes=DASHES)

    def _paint_rivals(self, canvas: Canvas, contents: FitPlotContents) -> None:
        colours = {each.column: each.colour for each in contents.request.drawn}
        styled = list(enumerate(zip(contents.rivals, _RIVAL_DASHES, strict=False)))
        for rank, (rival, dashes) in reversed(styled):
            overlay = rival.overlay
            for each in overlay.request.curves:
                y = self.plotted(colours[each.column], overlay.y[:, each.place])
                colour = self._rival_colour(rank) or theme.species_colour(colours[each.column])
                canvas.line(overlay.t, y, colour, 1.6 if dashes else 2.2, dashes=dashes)

    def _paint_band(self, canvas: Canvas, contents: FitPlotContents, band: Band) -> None:
        request = contents.request
        layers = [(band.new_low, band.new_high, 0.12), (band.low, band.high, 0.26)]
        for each in request.curves:
            colour, index, place = _curve_colour(request, each), each.colour, each.place
            for low, high, opacity in layers[: 1 if request.one_step else 2]:
                lower, upper = (self.plotted(index, edge[:, place]) for edge in (low, high))
                canvas.band(band.t, lower, upper, theme.translucent(colour, opacity))
            if request.one_step:
                canvas.line(band.t, self.plotted(index, band.best[:, place]), colour, dashes=DASHES)

    def paint_overlay(self, canvas: Canvas) -> None:
        if not (contents := self.shown):
            return
        if remark := self._remark(contents):
            canvas.corner_text(remark)
        if self.hover is not None:
            self._paint_nearest(canvas, contents, self.hover)

    def _remark(self, contents: FitPlotContents) -> str:
        """What cannot be seen."""
        request, table = contents.request, contents.request.table
        if contents.log and (
            lost := sum(int((table.columns[each.column] <= 0).sum()) for each in request.drawn)
        ):
            return f"{lost:,} at zero or below cannot be shown on a log scale"
        overlay = contents.overlay
        if overlay and len(overlay.t) and not contents.rivals and not self.zoomed:
            for name, _, place, index in request.curves:
                if self._is_out_of_view(overlay.t, self.plotted(index, overlay.y[:, place])):
                    return f"the curve for {name[:_LONGEST_TITLE]} is off the plot"
        if len(contents.rivals) > len(_RIVAL_DASHES):
            return f"the best {len(_RIVAL_DASHES)} are drawn"
        faint = () if self.zoomed else contents.faint
        if unseen := [n for n in faint if self._is_out_of_view(table.t, table.columns[n])]:
            return f"off the plot, and not fitted: {listed(unseen)[: 2 * _LONGEST_TITLE]}"
        return ""

    def _is_out_of_view(self, t: Floats, y: Floats) -> bool:
        down = self.frame.pixels(t, y)[1]
        return bool(
            np.isfinite(down).any() and not ((down >= 0) & (down <= self.frame.height)).any()
        )

    def finding(self) -> str:
        if not (contents := self.shown):
            return "Nothing is drawn yet."
        table, parts = contents.request.table, []
        for name, *_ in contents.request.drawn:
            if len(counts := table.columns[name][np.isfinite(table.columns[name])]):
                span = f"{readable(counts.min())} to {readable(counts.max())}"
                parts.append(f"{name}: {len(counts):,} points, from {span}.")
        if contents.rivals:
            parts.append(
                f"The models in order: {listed(rival.title for rival in contents.rivals)}."
            )
        elif contents.overlay and contents.overlay.error_text:
            parts.append(f"{contents.overlay.error_text}.")
        return " ".join(
            parts + [f"Note: {remark}." for remark in [self._remark(contents)] if remark]
        )

    def _colours(self, contents: FitPlotContents) -> dict[str, int | None]:
        """Of all the columns that are drawn; None for a faint one."""
        fitted = {each.column: each.colour for each in contents.request.drawn}
        return {**fitted, **dict.fromkeys(contents.faint)}

    def _points(self, contents: FitPlotContents) -> dict[str, Floats]:
        """For each column, the pixels of its rows."""
        table, frame = contents.request.table, self.frame
        return {
            name: np.column_stack(frame.pixels(table.t, self.plotted(index, table.columns[name])))
            for name, index in self._colours(contents).items()
        }

    def _nearest(self, contents: FitPlotContents, pixel: QPointF) -> tuple[float, str, int]:
        """The distance to the nearest point of the data, its column and its row."""
        found = []
        for name, points in self._points(contents).items():
            gaps = np.nan_to_num(np.hypot(*(points - (pixel.x(), pixel.y())).T), nan=np.inf)
            found.append((float(gaps.min()), name, int(gaps.argmin())))
        return min(found, key=lambda each: each[0], default=(np.inf, "", 0))

    def _faint_at(self, pixel: QPointF) -> str | None:
        if not (contents := self.shown) or not contents.faint:
            return None
        distance, name, _ = self._nearest(contents, pixel)
        return name if distance < _HOVER_PIXELS and name in contents.faint else None

    def pointer_at(self, pixel: QPointF) -> Qt.CursorShape:
        shapes = Qt.CursorShape
        return shapes.PointingHandCursor if self._faint_at(pixel) else shapes.ArrowCursor

    def click(self, pixel: QPointF, modifiers: Qt.KeyboardModifier) -> None:
        if name := self._faint_at(pixel):
            self.column_chosen.emit(name)

    def use_key(self, key: Qt.Key, shifted: bool) -> bool:
        if wanted := key == Qt.Key.Key_C and bool(self.key_hints()):
            self.next_column_wanted.emit()
        return wanted

    def key_hints(self) -> list[str]:
        return ["C: fit the next column"] if self.shown and self.shown.others else []

    def next_reading(self, pixel: QPointF, across: int, up: int) -> QPointF:
        """From point to point of those in view; up and down go to another series."""
        if not (contents := self.shown) or not (names := list(self._colours(contents))):
            return pixel
        name = names[(names.index(self._nearest(contents, pixel)[1]) + np.sign(up)) % len(names)]
        points, frame = self._points(contents)[name], self.frame
        points = points[((points >= 0) & (points <= (frame.width, frame.height))).all(axis=1)]
        if not len(points):
            return pixel
        gaps = np.abs(points - (pixel.x(), pixel.y())) @ (1, 1e-6)
        return QPointF(*points[np.clip(gaps.argmin() + across, 0, len(points) - 1)])

    def _paint_nearest(self, canvas: Canvas, contents: FitPlotContents, mouse: QPointF) -> None:
        distance, name, row = self._nearest(contents, mouse)
        if distance < _HOVER_PIXELS:
            table, index = contents.request.table, self._colours(contents)[name]
            value = table.columns[name][row]
            colour = QColor(theme.MUTED) if index is None else theme.species_colour(index)
            canvas.disc(table.t[row], float(self.plotted(index, value)), colour, theme.INK)
            lines: list[tuple[str, QColor | str]] = [
                (f"{table.time_name} {table.t[row]:.10g}", theme.MUTED),
                (f"{name} {readable(value, 6)}", colour),
            ]
            if index is None:
                lines.append(
                    (f"{'Enter' if self.has_cross else 'Click'}: fit this column", theme.ACCENT)
                )
            canvas.note(lines, mouse)

    def numbers(self) -> Iterator[Rows]:
        if contents := self.shown:
            yield from data_rows(
                contents.request, contents.faint, simulated=contents.data.simulated
            )
            for rival in contents.rivals:
                yield from curve_rows(rival.overlay, rival.title)
            if contents.overlay and not contents.rivals:
                yield from curve_rows(contents.overlay)
            if contents.band and not contents.rivals:
                yield from band_rows(contents.request, contents.band)


def _curve_colour(request: FitRequest, series: DrawnSeries) -> QColor:
    """Not the series' own where it stands for several, or would pass for a line joining counts."""
    apart = request.shares_curve or (request.one_step and len(request.drawn) == 1)
    return QColor(theme.INK) if apart else theme.species_colour(series.colour)
