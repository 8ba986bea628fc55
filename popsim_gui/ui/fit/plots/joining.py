"""The line from count to count."""

import numpy as np

from popsim_gui.core.arrays import Floats
from popsim_gui.ui.plots.canvas import PAPER_FINENESS
from popsim_gui.ui.plots.frame import Frame

# Counts are not joined across a gap of so many usual intervals.
_GAP = 3.5
# With more counts than this to a strip, the line only fills it from the lowest to the highest.
_CROWDED = 8


def joined(t: Floats, y: Floats, frame: Frame) -> tuple[Floats, Floats]:
    """Broken at long gaps. Repeated counts have no order, so none."""
    t, y = t[np.isfinite(y)], y[np.isfinite(y)]
    gaps = np.diff(t)
    if not len(gaps) or not gaps.all():
        return t[:0], y[:0]
    is_break = gaps > _GAP * np.median(gaps)
    if len(t) > _CROWDED * PAPER_FINENESS * frame.width:
        # Strips are as narrow as the grain of paper, and all that is out of view is in two.
        across = np.clip(frame.pixels(t, 1.0)[0], -1, frame.width + 1)
        opens = np.append(True, is_break | (np.diff(np.floor(PAPER_FINENESS * across)) != 0))
        firsts, strips = np.flatnonzero(opens), np.cumsum(opens) - 1
        kept = opens | np.append(opens[1:], True)
        for extreme in (np.minimum, np.maximum):
            places = np.flatnonzero(y == extreme.reduceat(y, firsts)[strips])
            kept[places[np.diff(strips[places], prepend=-1) > 0]] = True
        t, y, is_break = t[kept], y[kept], is_break[kept[1:]]
    breaks = np.flatnonzero(is_break) + 1
    return np.insert(t, breaks, np.nan), np.insert(y, breaks, np.nan)
