"""How events show on the plots of a run: a jump is dotted, since no state lies along it."""

import numpy as np
from PySide6.QtGui import QColor

from popsim_gui.core.arrays import Floats, Integers
from popsim_gui.core.language.model import Model
from popsim_gui.results.explore.runs import RunResults, Trajectory
from popsim_gui.ui.plots.canvas import DOTS, Canvas
from popsim_gui.ui.plots.legend import Key
from popsim_gui.ui.theme import theme

# With more jumps than these, first their ends and then their dots would only clutter the curve.
_MOST_ENDS, _MOST_DOTTED = 60, 150
# In pixels: marks that are nearer together than this are drawn as one.
_MARK_SPACING, _MARK_HEIGHT = 3, 7


def jump_rows(run: Trajectory) -> Integers:
    """The rows of `run.t` that come just after an event. A map has no path to break."""
    if run.quantities.model.is_discrete or not run.curve.jumps:
        return np.empty(0, dtype=np.int64)
    rows = np.searchsorted(run.t, run.event_times)
    return rows[rows > 0]


def broken(values: Floats, rows: Integers) -> Floats:
    return np.insert(values, rows, np.nan) if len(rows) else values


def paint_jumps(
    canvas: Canvas, x: Floats, y: Floats, rows: Integers, colour: QColor, *, active: bool
) -> None:
    if not len(rows):
        return
    across, up = (
        np.column_stack((v[rows - 1], v[rows], np.full(len(rows), np.nan))) for v in (x, y)
    )
    (left, right), (bottom, top) = canvas.frame.x_range, canvas.frame.y_range
    if canvas.frame.log_y:
        up = np.maximum(up, 1e-300)  # so that a fall to zero is seen to leave the plot
    seen = np.count_nonzero(
        (left <= x[rows]) & (x[rows] <= right) & (bottom <= y[rows]) & (y[rows] <= top)
    )
    if seen > _MOST_DOTTED:
        canvas.line(across.ravel(), up.ravel(), theme.paler(colour, 0.5), 1.0)
    else:
        canvas.line(across.ravel(), up.ravel(), colour, 1.5 if active else 1.0, dashes=DOTS)
    if active and seen <= _MOST_ENDS:
        canvas.dots(x[rows], y[rows], colour, 5.5)


def paint_event_times(canvas: Canvas, run: Trajectory) -> None:
    """Arrowheads along the top of a plot against time."""
    across = np.atleast_1d(canvas.frame.pixels(run.event_times, 1)[0])
    across = across[(across >= 0) & (across <= canvas.frame.width)]
    across = across[np.unique(across // _MARK_SPACING, return_index=True)[1]]
    if len(across):
        places = np.column_stack((across, np.full(len(across), _MARK_HEIGHT)))
        canvas.arrowheads(places, np.tile((0.0, 1.0), (len(across), 1)), theme.MUTED)


def paint_cobweb_events(
    canvas: Canvas, run: Trajectory, count: int, colour: QColor
) -> tuple[Floats, Floats]:
    """Paint the jumps along the diagonal in the first `count` rows, and give the web between."""
    jumps, after = run.curve.jumps, run.y[:count, 0]
    assert jumps
    index, is_at = jumps.latest(run.t[:count])
    before, gaps = np.where(is_at, jumps.before[index, 0], after), np.full(count, np.nan)
    leaps = np.column_stack((before, after, gaps))[is_at].ravel()
    canvas.line(leaps, leaps, colour, 2.4, dashes=DOTS)
    x = np.column_stack((after[:-1], after[:-1], before[1:], np.where(is_at, gaps, before)[1:]))
    y = np.column_stack((np.append(0, after[1:])[:-1], before[1:], before[1:], x[:, 3]))
    return x.ravel(), y.ravel()


def time_keys(runs: RunResults) -> list[Key]:
    return [Key("event", theme.MUTED, mark="event")] if runs.setup.model.events else []


def jump_keys(model: Model) -> list[Key]:
    has_jumps = model.events and not model.is_discrete
    return [Key("jump at an event", theme.PATH, dashes=DOTS)] if has_jumps else []


def rule_caption(model: Model) -> str:
    """What curves that come from the equations alone leave out."""
    changed = [name for name in model.parameters if name in model.set_by_events]
    if changed:
        return f"For {', '.join(changed[:4])} as at the start"
    return "Between events" if model.events else ""
