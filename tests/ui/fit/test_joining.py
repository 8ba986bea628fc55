import numpy as np

from popsim_gui.ui.fit.plots.joining import joined
from popsim_gui.ui.plots.frame import Frame


def test_a_crowded_line_keeps_every_pixels_extremes_and_its_gaps():
    t = np.delete(np.arange(100_000.0), slice(40_000, 40_020))
    y = np.random.default_rng(0).normal(size=len(t))
    frame = Frame((10_000, 90_000), (-5, 5), 200, 100)
    times, heights = joined(t, y, frame)
    (gap,) = np.flatnonzero(np.isnan(times))
    assert len(times) < 3000 and (times[gap - 1], times[gap + 1]) == (39_999, 40_020)
    for left in range(10_000, 90_000, 400):
        every, kept = (v[(x >= left) & (x < left + 400)] for x, v in ((t, y), (times, heights)))
        assert (kept.min(), kept.max()) == (every.min(), every.max())


def test_once_zoomed_in_every_count_in_view_is_joined():
    t = np.arange(100_000.0)
    times, _ = joined(t, np.sin(t), Frame((500, 600), (-1, 1), 200, 100))
    assert set(range(499, 602)) <= set(times.tolist())
