"""Two parameters: a map coloured by the long-term outcome, with bifurcation curves over it."""

import html
from collections.abc import Iterator

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor

from popsim_gui.core.analysis.long_term.behaviour import Behaviour
from popsim_gui.core.arrays import Flags
from popsim_gui.core.language.vocabulary.symbols import printed
from popsim_gui.core.numbers import readable
from popsim_gui.core.sentences.rendering import sentence
from popsim_gui.core.sweeps.regime_map import RegimeMap
from popsim_gui.document.setup import Setup, Span
from popsim_gui.results.bifurcation.listing import kind_title
from popsim_gui.ui.bifurcation.cursor_plot import CursorPlot, parameter_title
from popsim_gui.ui.bifurcation.diagram import shade
from popsim_gui.ui.plots.canvas import DASHES, DOTS, Canvas
from popsim_gui.ui.plots.labels import PointLabels
from popsim_gui.ui.plots.legend import Key
from popsim_gui.ui.plots.rows import Rows
from popsim_gui.ui.theme import theme

_DASHES = {"transcritical": DASHES, "pitchfork": DOTS, "flip": DASHES}


def _curve_colour(kind: str) -> str:
    """Where cycles begin stands out."""
    return theme.PROBLEM if kind in ("hopf", "flip", "neimark-sacker") else theme.INK


def shown_regimes(found: RegimeMap) -> dict[int, QColor]:
    """The colour of each outcome on the map, in an order that does not depend on which was met
    first."""
    no_outcome = {Behaviour.CANNOT_TELL: theme.RULE, Behaviour.UNDEFINED: theme.FAINT}

    def order(index: int) -> tuple[Behaviour, int, str]:
        regime = found.legend[index]
        return regime.behaviour, len(regime.persisting), sentence(regime.label)

    colours = {}
    for rank, index in enumerate(sorted(np.unique(found.grid).tolist(), key=order)):
        grey = no_outcome.get(found.legend[index].behaviour)
        colours[index] = QColor(grey) if grey else theme.paler(theme.species_colour(rank), 0.6)
    return colours


def regime_key(found: RegimeMap) -> Iterator[str]:
    """A line of markup for each outcome."""
    for rank, (index, colour) in enumerate(shown_regimes(found).items()):
        letter = f"&nbsp;&nbsp;{regime_letter(rank)}&nbsp;&nbsp;"
        label = html.escape(sentence(found.legend[index].label))
        yield f'<span style="background: {colour.name()}">{letter}</span> {label}'


def regime_letter(rank: int) -> str:
    return chr(ord("A") + rank) if rank < 26 else str(rank + 1)


def _innermost(region: Flags) -> tuple[int, int] | None:
    """The row and column deepest inside a region, if it has room for a letter."""
    depth, inner = 0, region
    while True:
        padded = np.pad(inner, 1)
        shrunk = inner & padded[:-2, 1:-1] & padded[2:, 1:-1] & padded[1:-1, :-2] & padded[1:-1, 2:]
        if not shrunk.any():
            cells = np.argwhere(inner)
            return tuple(cells[len(cells) // 2]) if depth >= 2 else None
        depth, inner = depth + 1, shrunk


class RegimePlot(CursorPlot):
    name = "Map of outcomes"

    def show_sweep(self, setup: Setup, x: Span, y: Span) -> None:
        self.names = (x.name, y.name)
        self.bottom.set_title(parameter_title(setup, x.name))
        self.left.set_title(parameter_title(setup, y.name))
        if self.is_new(setup.key, x, y) and x.low < x.high and y.low < y.high:
            self.fit((x.low, x.high), (y.low, y.high), afresh=True)
        self.show_keys(keep_height=self.document.dragging)
        self.redraw()

    def keys(self) -> list[Key]:
        curves = self.jobs.curves.result
        kinds = {c.kind for c in curves.curves if c.changes_stability.any()} if curves else set()
        unless = " without events" if self.document.setup.model.events else ""
        keys = [
            Key(kind_title(k) + unless, _curve_colour(k), dashes=_DASHES.get(k))
            for k in sorted(kinds)
        ]
        if curves and not all(curve.changes_stability.all() for curve in curves.curves):
            keys.append(Key("among unstable states only", theme.OTHER_PATH, dashes=DOTS))
        return keys

    def paint_data(self, canvas: Canvas) -> None:
        jobs = self.jobs
        found = jobs.regimes.result
        colours = shown_regimes(found) if found else {}
        if found:
            palette = np.zeros(len(found.legend), dtype=np.uint32)
            for index, colour in colours.items():
                palette[index] = shade(colour, jobs.regimes.fresh).rgba()
            canvas.image(palette[found.grid], found.x_range, found.y_range)
        fresh = jobs.curves.fresh and jobs.regimes.fresh
        for curve in jobs.curves.result.curves if jobs.curves.result else ():
            ink, dashes = _curve_colour(curve.kind), _DASHES.get(curve.kind)
            (x, y), seen = curve.parameters.T, curve.changes_stability
            # Each part reaches the first point of the next, so that they join.
            for part, style in ((~seen, (theme.OTHER_PATH, 1.0, DOTS)), (seen, (ink, 2.0, dashes))):
                kept = part | np.append(False, part[:-1])
                canvas.line(
                    np.where(kept, x, np.nan), y, shade(style[0], fresh), style[1], dashes=style[2]
                )
        points = jobs.curves.result.points if jobs.curves.result else ()
        for point in points:
            canvas.disc(*point.parameter, shade(theme.PROBLEM, fresh), theme.PAPER, 5)
        labels = PointLabels(canvas, (point.parameter for point in points))
        for rank, index in enumerate(colours):
            if found and (cell := _innermost(found.grid == index)):
                place = canvas.frame.pixels(found.x[cell[1]], found.y[cell[0]])
                box = QRectF(0, 0, 18, 16)
                box.moveCenter(QPointF(*map(float, place)))
                labels.taken.append(box)
                canvas.tag(box, regime_letter(rank), shade(theme.INK, jobs.regimes.fresh))
        for point in points:
            labels.write(*point.parameter, [kind_title(point.kind)], shade(theme.INK, fresh))

    def finding(self) -> str:
        found, point = self.jobs.regimes.result, self.handled_point()
        if not (found and point and self.jobs.regimes.fresh):
            return "The map is not ready yet."
        there = f" There: {outcome}." if (outcome := self.outcome_at(*point)) else ""
        shares = (
            f"{sentence(found.legend[index].label)} ({(found.grid == index).mean():.0%})"
            for index in shown_regimes(found)
        )
        return f"{self.cursor_sentence()}{there} Over the whole map: {'; '.join(shares)}."

    def outcome_at(self, x: float, y: float) -> str:
        found = self.jobs.regimes.result
        if not found or not self.jobs.regimes.fresh:
            return ""
        (left, right), (bottom, top) = found.x_range, found.y_range
        if not (left <= x <= right and bottom <= y <= top):
            return ""
        cell = found.grid[np.abs(found.y - y).argmin(), np.abs(found.x - x).argmin()]
        return sentence(found.legend[cell].label)

    def paint_overlay(self, canvas: Canvas) -> None:
        self.paint_cursor(canvas)
        if self.names and self.hover is not None and not self.dimmed:
            point = canvas.frame.picked(self.hover.x(), self.hover.y())
            where = "; ".join(
                f"{printed(n)} = {readable(v, 7)}" for n, v in zip(self.names, point, strict=True)
            )
            lines = filter(None, (where, self.outcome_at(*point)))
            canvas.note([(line, theme.INK) for line in lines], self.hover)

    def numbers(self) -> Iterator[Rows]:
        jobs, (across, up) = self.jobs, self.names
        if curves := jobs.curves.result:
            for point in curves.points:
                yield Rows(
                    {"what": kind_title(point.kind)},
                    dict(zip(self.names, point.parameter, strict=True)),
                )
            for number, curve in enumerate(curves.curves, 1):
                what = f"curve {number}, {kind_title(curve.kind)}"
                unseen = f"{what}, among unstable states only"
                parts = [what if seen else unseen for seen in curve.changes_stability]
                yield Rows({"what": parts}, dict(zip(self.names, curve.parameters.T, strict=True)))
        if found := jobs.regimes.result:
            x, y = np.meshgrid(found.x, found.y)
            cells = np.where(found.judged, "cell", "cell, as its neighbour").ravel().tolist()
            labels = [sentence(regime.label) for regime in found.legend]
            outcomes = [labels[index] for index in found.grid.ravel().tolist()]
            yield Rows({"what": cells, "outcome": outcomes}, {across: x.ravel(), up: y.ravel()})
