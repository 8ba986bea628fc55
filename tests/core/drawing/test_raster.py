import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from popsim_gui.core.drawing.raster import Raster

WHITE = 0xFFFFFFFF


def black(width=60, height=40):
    raster = Raster(width, height)
    raster.pixels[:] = 0xFF000000
    return raster


def ink(raster):
    return (raster.pixels & 0xFF) / 255


@given(
    st.lists(st.tuples(st.floats(-30, 90), st.floats(-30, 70)), min_size=2, max_size=5),
    st.floats(1, 7),
)
def test_every_pixel_is_covered_by_its_distance_from_the_whole_line(points, width):
    raster, points = black(), np.array(points)
    raster.line(points, WHITE, width)
    centres = np.dstack(np.meshgrid(np.arange(60), np.arange(40))) + 0.5
    distance = np.full((40, 60), np.inf)
    for a, b in pairwise(points):
        along = np.clip((centres - a) @ (b - a) / max((b - a) @ (b - a), 1e-300), 0, 1)
        gaps = centres - a - along[..., None] * (b - a)
        distance = np.minimum(distance, np.hypot(gaps[..., 0], gaps[..., 1]))
    assert ink(raster) == pytest.approx(np.clip((width + 1) / 2 - distance, 0, 1), abs=0.03)


def test_a_circle_has_the_area_and_centre_of_its_ring_at_any_scale():
    raster, turn = black(90, 90), np.linspace(0, 2 * math.pi, 100)
    raster.scale, raster.shift = 1.5, (40.25, 45.0)
    raster.line(20 * np.column_stack((np.cos(turn), np.sin(turn))), WHITE, 2)
    weights = ink(raster)
    assert weights.sum() == pytest.approx(2 * math.pi * 30 * 3, rel=0.01)
    centre = [np.average(np.arange(90) + 0.5, weights=weights.sum(axis)) for axis in (0, 1)]
    assert centre == pytest.approx(raster.shift, abs=0.05)


def test_gaps_stay_open_and_wild_points_touch_nothing():
    raster = black()
    points = [(5, 5), (9, 5), (np.nan,) * 2, (50, 5), (55, 5), (np.inf, 0), (1e300, 1e300)]
    raster.line(np.array([*points, (2e300, -1e300)]), WHITE, 1)
    assert not ink(raster)[:, 11:48].any() and not ink(raster)[7:].any() and ink(raster)[4, 52]


def test_a_second_line_is_painted_over_the_first_and_alpha_thins_it():
    raster, line = black(), np.array([(0, 10.5), (60, 10.5)])
    raster.line(line, 0xFFFF0000, 3)
    raster.line(line, 0x800000FF, 3)
    assert list(raster.pixels[10, 30].tobytes()) == pytest.approx([128, 0, 127, 255], abs=2)


def test_a_triangle_has_its_area():
    raster = black()
    raster.triangles(np.array([(10.0, 5), (50, 20), (10, 35), (-9, -9), (-1, -9), (-9, -1)]), WHITE)
    assert ink(raster).sum() == pytest.approx(600, rel=0.01)


def test_dashes_have_flat_ends_and_go_on_round_corners():
    raster = black()
    raster.line(np.array([(2, 5), (30, 5), (30, 40)]), WHITE, 2, dashes=(4, 3, 1, 2))
    along = np.r_[ink(raster)[4, 2:28], ink(raster)[7:, 29]]
    distance = np.r_[0:26, 30:63] % 20
    is_on = (distance < 8) | ((distance >= 14) & (distance < 16))
    assert along == pytest.approx(1.0 * is_on, abs=0.01)


def test_dots_have_their_area_and_are_not_joined():
    raster = black()
    raster.dots(np.array([(10.3, 20), (40, 20.6), (np.nan, 1), (-1e5, 20), (1e300, 9)]), WHITE, 6)
    assert ink(raster).sum() == pytest.approx(2 * math.pi * 9, rel=0.02)


def test_two_bands_side_by_side_give_the_pixels_of_strokes_painted_one_by_one():
    together, apart = black(200, 150), black(200, 150)
    for seed in range(12):
        points = 75 + np.random.default_rng(seed).normal(0, 6, (200, 2)).cumsum(axis=0)
        for raster in (together, apart):
            raster.line(points, 0xFF000000 + 21 * seed, 1 + seed % 3, (4, 3) if seed % 2 else None)
            raster.dots(points[:5], 0x80FF0000, 5)
            raster.triangles(points[0] + [(0, 0), (9, 4), (0, 8)], WHITE)
        apart.finish()
    assert ink(together) == pytest.approx(ink(apart), abs=0.01)
