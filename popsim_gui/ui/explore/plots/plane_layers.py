"""What lies under the trajectories of a phase plane."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtGui import QColor

from popsim_gui.core.analysis.basins import UNKNOWN, Basins
from popsim_gui.core.analysis.equilibria import Equilibrium
from popsim_gui.core.analysis.fates import Cycle
from popsim_gui.core.analysis.nullclines import Plane, nullcline
from popsim_gui.core.analysis.separatrices import Separatrix
from popsim_gui.core.analysis.weighing import Weigher, change_program
from popsim_gui.core.drawing.directions import grid
from popsim_gui.document.scales import Range
from popsim_gui.ui import theme
from popsim_gui.ui.plots.canvas import DASHES, DOTS, Canvas

_SEED_SPACING = 9


def paint_nullclines(canvas: Canvas, plane: Plane, ranges: tuple[Range, Range]) -> None:
    if all(low < high for low, high in ranges):
        # The first is wider, so that both show where they coincide.
        for state, width in zip(plane.pair, (2.6, 1.6), strict=True):
            x, y = nullcline(plane, state, *ranges).T
            canvas.line(x, y, theme.paler(theme.species_colour(state), 0.2), width, keep_width=True)


def paint_separatrices(canvas: Canvas, paths: Sequence[Separatrix], pair: tuple[int, int]) -> None:
    for path in paths:
        x, y = path.points[:, pair].T
        drawn = canvas.line(x, y, theme.SEPARATRIX, 1.8, dashes=DASHES if path.incoming else DOTS)
        canvas.arrows_along(drawn, theme.SEPARATRIX, backward=path.incoming, most=1)


def paint_lines_of_equilibria(canvas: Canvas, plane: Plane, points: Sequence[Equilibrium]) -> None:
    """Carry a grid of states onto the line, so that it shows at any zoom."""
    frame, model = canvas.frame, plane.model
    seeds = np.empty((0, 2))
    for point in points:
        if point.dimension == 1:
            spacing = _SEED_SPACING * (3 if point.point.all() else 0.5)
            x, y = frame.data(*grid(frame.width, frame.height, spacing))
            on_face = np.column_stack((x, y)[:: 1 if plane.pair == (0, 1) else -1]) * (
                point.point > 0
            )
            seeds = np.vstack((seeds, np.unique(on_face[(on_face >= 0).all(axis=1)], axis=0)))
    if len(seeds):
        states, _, found = Weigher(model, change_program(model), plane.parameters).balance(seeds)
        x, y = states[found][:, plane.pair].T
        canvas.dots(x, y, theme.MUTED, 5)


def paint_cycle(
    canvas: Canvas, cycle: Cycle, pair: tuple[int, int], *, is_map: bool, current: bool
) -> None:
    x, y = cycle.orbit[:, pair].T
    colour = theme.paler(QColor(theme.CYCLE), 0 if current else 0.7)
    if is_map:
        canvas.dots(x, y, colour, 13)
    else:
        canvas.line(x, y, colour, 7, keep_width=True)


def basin_colour(index: int) -> QColor:
    return theme.paler(theme.species_colour(index + 2), 0.8)


def paint_basins(canvas: Canvas, basins: Basins, *, current: bool) -> None:
    palette = np.zeros(len(basins.attractors) + 1, dtype=np.uint32)
    for index in range(len(basins.attractors)):
        colour = basin_colour(index)
        colour.setAlpha(255 if current else 90)
        palette[index] = colour.rgba()
    palette[UNKNOWN] = 0
    canvas.image(palette[basins.cells], basins.x_range, basins.y_range)
