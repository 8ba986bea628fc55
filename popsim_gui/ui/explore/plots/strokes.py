"""How a run is drawn, the same in every plot; also pinned runs, families and the accurate one."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from PySide6.QtGui import QColor

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.curves import SteppedCurve
from popsim_gui.core.engine.outcomes import Outcome
from popsim_gui.core.numbers import readable
from popsim_gui.document.pinned_runs import PinnedRun
from popsim_gui.results.explore.pinning import pinned_label
from popsim_gui.results.explore.runs import RunResults, Trajectory
from popsim_gui.ui.explore.plots.event_marks import broken, jump_rows, paint_jumps
from popsim_gui.ui.plots.canvas import Canvas
from popsim_gui.ui.plots.legend import Key
from popsim_gui.ui.theme import theme

ACTIVE_WIDTH, OTHER_WIDTH = 2.2, 1.0
# With more steps in view than this, the lines that join a map's points hide the points.
_MOST_JOINED = 400
_MOST_EULER_DOTS = 150
PINNED_DASHES = ((4.0, 3.0), (1.0, 2.0), (7.0, 2.0, 1.5, 2.0), (11.0, 4.0))
ACCURATE_WIDTH = 5.0


def path_colour(active: bool) -> QColor:
    return QColor.fromString(theme.PATH if active else theme.OTHER_PATH)


def stroke(
    canvas: Canvas,
    trajectory: Trajectory,
    x: Floats,
    y: Floats,
    colour: QColor,
    *,
    active: bool,
    arrows: bool = False,
) -> None:
    """A flow is a line, Euler's method a line with its corners marked, and a map is points."""
    in_view, is_map = 0, trajectory.quantities.model.is_discrete
    if isinstance(trajectory.curve, SteppedCurve):
        low, high = canvas.frame.x_range
        in_view = int(np.count_nonzero((low <= x) & (x <= high)))
    drawn = None
    if not is_map:
        rows, width = jump_rows(trajectory), ACTIVE_WIDTH if active else OTHER_WIDTH
        paint_jumps(canvas, x, y, rows, colour, active=active)
        drawn = canvas.line(broken(x, rows), broken(y, rows), colour, width)
    elif in_view <= _MOST_JOINED:
        drawn = canvas.line(x, y, theme.paler(colour, 0.5), 1.0)
    if arrows and drawn is not None:
        canvas.arrows_along(drawn, colour, backward=trajectory.t[-1] < trajectory.t[0])
    if is_map or 0 < in_view <= _MOST_EULER_DOTS:
        size = 6.0 if in_view <= 70 else 4.5 if in_view <= _MOST_JOINED else 2.0
        canvas.dots(x, y, colour, size if active or size == 2 else 0.75 * size)
    if trajectory.outcome is not Outcome.DONE:
        canvas.cross(x[-1], y[-1], theme.PROBLEM)


def paint_paths(
    canvas: Canvas,
    runs: RunResults,
    pinned_runs: Sequence[PinnedRun],
    states: Sequence[int],
    projected: Callable[[Floats], Iterable[Floats]] = np.transpose,
) -> None:
    """Every run in the space of those states, with the active one on top."""
    grey = QColor(theme.OTHER_PATH)
    for pinned_run, dashes in zip(pinned_runs, PINNED_DASHES, strict=False):
        partners = pinned_run.partners(runs.setup)
        if all(index in partners for index in states):
            x, y = projected(pinned_run.y[:, [partners.index(index) for index in states]])
            canvas.line(x, y, grey, 1.8, dashes=dashes)
    if runs.accurate:
        x, y = projected(runs.accurate.y[:, states])
        canvas.line(x, y, accurate_shade(QColor(theme.PATH)), ACCURATE_WIDTH)
    for place, run in enumerate(runs.family):
        x, y = projected(run.y[:, states])
        stroke(canvas, run, x, y, family_shade(grey, place, len(runs.family)), active=False)
    for run, active in runs.in_painting_order():
        x, y = projected(run.y[:, states])
        stroke(canvas, run, x, y, path_colour(True) if active else grey, active=active, arrows=True)


def _palest() -> float:
    """A colour is lost sooner in dark paper than in light."""
    return 0.55 if theme.dark else 0.72


def family_shade(colour: QColor, index: int, count: int) -> QColor:
    """From pale to strong, so that the order shows and a species keeps its hue."""
    along = index / (count - 1)
    return (
        theme.paler(colour, _palest() * (1 - 2 * along))
        if along < 0.5
        else theme.stronger(colour, 1.06 * along - 0.53)
    )


def accurate_shade(colour: QColor) -> QColor:
    return theme.paler(colour, _palest())


def comparison_keys(
    runs: RunResults, pinned_runs: Sequence[PinnedRun], colour: QColor
) -> list[Key]:
    setup, keys = runs.setup, []
    if runs.accurate:
        keys.append(Key("accurate solution", accurate_shade(colour).name()))
    if family := setup.family:
        for index, value in enumerate(family.values):
            text = (
                readable(value)
                if index
                else f"{setup.value_label(family.name)} = {readable(value)}"
            )
            keys.append(Key(text, family_shade(colour, index, family.count).name()))
    for pinned_run, dashes in zip(pinned_runs, PINNED_DASHES, strict=False):
        keys.append(Key(f"pinned: {pinned_label(pinned_run, setup)}", theme.MUTED, dashes=dashes))
    return keys
