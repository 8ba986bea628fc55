"""How the runs are spread at one time."""

import html
from collections.abc import Iterator

import numpy as np
from PySide6.QtCore import QRectF

from popsim_gui.core.analysis.risk.distribution import Histogram, histogram
from popsim_gui.core.arrays import Floats
from popsim_gui.core.numbers import readable
from popsim_gui.ui.plots.canvas import Canvas
from popsim_gui.ui.plots.plot import Plot
from popsim_gui.ui.plots.rows import Rows
from popsim_gui.ui.theme import theme


class DistributionPlot(Plot):
    name = "Distribution at one time"
    has_read_out = True
    zoomable = False
    least_size = (140, 80)

    def __init__(self) -> None:
        super().__init__()
        self.bars: Histogram | None = None
        self.remarks: tuple[str, ...] = ()
        self._species, self._threshold = 0, 0.0
        self.left.whole = True
        self.left.set_title("runs")
        self.hide_legend()
        self.grid.setRowFixedHeight(0, 6)

    def show_values(self, values: Floats, threshold: float, title: str, species: int) -> None:
        self.bars = bars = histogram(values, threshold)
        self._species, self._threshold = species, threshold
        self.bottom.whole = bars.is_whole
        self.bottom.set_title(html.escape(title))
        (low, high), top = bars.edges[[0, -1]], max(float(bars.counts.max()), 1.0)
        room = 0.03 * (high - low)
        self.fit((low - room, high + room), (0, 1.08 * top), afresh=True)
        self.redraw()

    def paint_data(self, canvas: Canvas) -> None:
        if not (bars := self.bars):
            return
        colour = theme.paler(theme.species_colour(self._species), 0.25)
        across, _ = canvas.frame.pixels(bars.edges, 0)
        floor, rise = canvas.frame.height, -canvas.frame.y_scale
        for counts, ink in ((bars.counts, colour), (bars.at_threshold, theme.PROBLEM)):
            for at in np.flatnonzero(counts):
                # One run in thousands must still show.
                width, height = max(across[at + 1] - across[at] - 1, 1), max(rise * counts[at], 1.5)
                canvas.painter.fillRect(QRectF(across[at], floor - height, width, height), ink)

    def _bar_text(self, bars: Histogram, at: int) -> str:
        low, high = bars.ranges[at]
        span = readable(low) if low == high else f"{readable(low)} to {readable(high)}"
        return f"{span}: {bars.counts[at]:,} of {bars.counts.sum():,} runs"

    def paint_overlay(self, canvas: Canvas) -> None:
        if (bars := self.bars) and self.hover is not None:
            value = float(canvas.frame.data(self.hover.x(), 0)[0])
            at = int(np.clip(np.searchsorted(bars.edges, value) - 1, 0, len(bars.counts) - 1))
            canvas.note([(self._bar_text(bars, at), theme.INK)], self.hover)

    def finding(self) -> str:
        if not (bars := self.bars):
            return "Nothing is drawn."
        return f"The tallest bar is at {self._bar_text(bars, int(bars.counts.argmax()))}."

    def cautions(self) -> tuple[str, ...]:
        red = f"Red marks the runs that are at or below {readable(self._threshold, 6)}."
        return (*self.remarks, red) if self.bars and self.bars.at_threshold.any() else self.remarks

    def numbers(self) -> Iterator[Rows]:
        if bars := self.bars:
            columns = {"from": bars.ranges[:, 0], "to": bars.ranges[:, 1], "runs": bars.counts}
            yield Rows({"what": self.bottom.words}, columns)
