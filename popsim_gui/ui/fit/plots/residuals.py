"""The strip under the plot: by how much the model misses each point."""

from collections.abc import Iterator

import numpy as np

from popsim_gui.core.numbers import readable
from popsim_gui.results.fit.request import Overlay
from popsim_gui.ui.fit.plots.fit_plot import FitPlot, dot_size
from popsim_gui.ui.plots.canvas import Canvas
from popsim_gui.ui.plots.plot import Plot
from popsim_gui.ui.plots.rows import Rows
from popsim_gui.ui.plots.surface import LEFT_MARGIN, RIGHT_MARGIN
from popsim_gui.ui.theme import theme

_MOST_STEMS = 250
_MEANING = {
    "normal": "data − model",
    "lognormal": "log ratio",
    "poisson": "residual",
    "negative-binomial": "residual",
}


class ResidualStrip(Plot):
    name = "Residuals"
    zoomable = False

    def __init__(self, main: FitPlot) -> None:
        super().__init__()
        self.lie_under(main)
        self.overlay: Overlay | None = None
        self._reach = 1.0
        self.setToolTip("Residuals: above zero, the data lie above the model")
        self.left.spacing = 17
        main.box.sigRangeChanged.connect(self._line_up)
        main.box.sigResized.connect(self._line_up)

    def show_overlay(self, overlay: Overlay | None, *, moving: bool) -> None:
        """In a drag the scale only grows, so that a better fit looks better."""
        self.overlay = overlay
        if overlay and overlay.comparison:
            self.left.set_title(_MEANING[overlay.request.noise])
            largest = float(np.abs(np.nan_to_num(overlay.comparison.residuals)).max())
            reach = min(max(1.2 * largest, 1e-12), 1e300)
            self._reach = max(reach, self._reach) if moving else reach
        self.left.fixed = None if overlay and overlay.comparison else {}
        self.left.refresh()
        self._line_up()

    def _line_up(self) -> None:
        main = self.main
        self.grid.setContentsMargins(LEFT_MARGIN, 6, RIGHT_MARGIN + main.right.thickness, 6)
        self.fit(main.frame.x_range, (-self._reach, self._reach), afresh=True)
        self.redraw()

    def finding(self) -> str:
        overlay, misses = self.overlay, np.empty(0)
        if overlay and overlay.comparison:
            t = overlay.comparison.t
            misses = overlay.comparison.residuals[:, [each.place for each in overlay.request.drawn]]
        if not np.isfinite(misses).any():
            return "There is no curve to compare with the data."
        row, column = np.unravel_index(np.nanargmax(np.abs(misses)), misses.shape)
        return (
            f"Data above the model: {(misses > 0).sum():,}; below: {(misses < 0).sum():,}. "
            f"The largest residual is {readable(misses[row, column], 3)}, "
            f"at time {t[row]:.10g}."
        )

    def paint_data(self, canvas: Canvas) -> None:
        canvas.line(canvas.frame.x_range, (0, 0), theme.MUTED, 1.0)
        if not (overlay := self.overlay) or not (comparison := overlay.comparison):
            return
        t = comparison.t
        for each in overlay.request.drawn:
            misses, colour = comparison.residuals[:, each.place], theme.species_colour(each.colour)
            if len(t) * len(overlay.request.matches) <= _MOST_STEMS:
                stems = np.column_stack((0 * misses, misses, np.full(len(t), np.nan))).ravel()
                canvas.line(np.repeat(t, 3), stems, theme.paler(colour, 0.5), 1.0)
            canvas.dots(t, misses, colour, 0.75 * dot_size(len(t)))

    def numbers(self) -> Iterator[Rows]:
        if (overlay := self.overlay) and (found := overlay.comparison):
            for name, _, index, _ in overlay.request.drawn:
                known = np.isfinite(found.observed[:, index])
                residual = f"residual ({overlay.request.noise} noise)"
                columns = {
                    "data": found.observed,
                    "model": found.predicted,
                    residual: found.residuals,
                }
                numbers = {key: values[known, index] for key, values in columns.items()}
                yield Rows({"series": name}, {"time": found.t[known], **numbers})
