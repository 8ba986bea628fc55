import math

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF
from PySide6.QtTest import QTest

from popsim_gui.ui.self_test.driving import LEFT, PLAIN, SHIFT, pixels_of, shows
from popsim_gui.ui.theme import theme

BLUE, ORANGE = theme.species_colour(0), theme.species_colour(1)


def test_rabbits_and_foxes_are_both_readable(series):
    for colour in (BLUE, ORANGE):
        assert np.ptp(pixels_of(series, colour)[:, 1]) > 0.4 * series.frame.height
    assert [key.text for key in series.legend.keys] == ["rabbits, R", "foxes, F (right axis)"]


def test_the_right_axis_reads_the_foxes(series):
    frame = series.frame
    positions = series.right.positions(*frame.y_range, frame.height)
    labels = series.right.labels(positions)
    peak = np.interp(29.6924, [float(text) for text in labels], positions)
    assert shows(series, ORANGE, 30.6318, peak)


def test_the_second_axis_can_be_turned_off(window, user, series):
    user.press(window.explore.time_panel.second_axis)
    assert not series.right.isVisible()
    assert shows(series, ORANGE, 30.6318, 29.6924)


def test_a_click_on_the_legend_hides_a_species(user, series):
    place = series.mapFromScene(series.legend.mapToScene(series.legend.boxes[0].center()))
    QTest.mouseClick(series.viewport(), LEFT, PLAIN, place)
    user.settle()
    assert len(pixels_of(series, BLUE)) == 0
    assert series.frame.y_range[1] < 40


def test_on_a_log_scale_exponential_growth_is_straight_and_clicks_land(window, user, series):
    user.choose_model("exponential")
    user.press(window.explore.time_panel.log_scale)
    for time in (3, 12, 21):
        assert shows(series, BLUE, time, 2000 * math.exp(0.1 * time))
    ends, middle = [series.point_of(t, 2000 * math.exp(0.1 * t)).y() for t in (0, 24)], 12
    assert series.point_of(middle, 2000 * math.exp(1.2)).y() == pytest.approx(np.mean(ends), abs=1)
    user.click(series, 10, 4000)
    assert user.runs.trajectories[0].y[0, 0] == pytest.approx(4000, rel=0.01)


def test_a_log_scale_shows_a_deep_crash(window, user, series, typed):
    run = typed("N' = N (1 - N(t - 4)/1083); N(0) = 500", until=150)
    user.press(window.explore.time_panel.log_scale)
    lowest = run.y[:, 0].argmin()
    assert run.y[lowest, 0] == pytest.approx(1.64e-17, rel=0.02)
    assert shows(series, BLUE, run.t[lowest], 1.64e-17, within=4)


def test_hovering_reads_the_solution(user, series):
    user.choose_model("logistic")
    user.move(series.viewport(), series.point_of(2, 50))
    _, time, state = series.reading(series.hover)
    assert time == pytest.approx(2, abs=0.05)
    assert state[0] == pytest.approx(80 / (1 + 3 * math.exp(-time)), rel=1e-7)


def test_a_map_is_points_and_is_read_at_whole_steps(user, series):
    user.choose_model("fibonacci")
    assert shows(series, ORANGE, 12, 144)
    assert not shows(series, ORANGE, 11.5, (89 + 144) / 2)
    across, down = series.frame.pixels(9.8, 50)
    _, time, state = series.reading(QPointF(across, down))
    assert (time, *state) == (10, 34, 55)


def test_pan_zoom_and_reset(window, user, series):
    fitted = series.frame
    start = series.point_of(200, 1500)
    list(user.dragging(series.viewport(), [start, start + QPoint(30, 0), start + QPoint(80, 0)]))
    assert series.frame.x_range[0] == pytest.approx(fitted.x_range[0] - 80 / fitted.x_scale, abs=2)
    user.scroll(series, 100, 1000, notches=4)
    zoomed = series.frame
    assert zoomed.x_scale > 1.5 * fitted.x_scale
    user.enter(window.sidebar.values.rows["R"].field, "4000")
    assert series.frame.y_range == zoomed.y_range
    user.press(window.explore.time_panel.reset)
    assert series.frame.x_range == fitted.x_range
    assert series.frame.y_range[1] > 4000


def test_axes_hold_still_during_a_drag_and_fit_after_it(window, user, series, plane):
    before, seen = (series.frame, series.right.factor, plane.frame), set()
    for _ in user.sliding(window.sidebar.values.rows["d"].slider, [0.25, 0.15, 0.08]):
        seen.add(user.runs.parameters[3])
        assert (series.frame, series.right.factor, plane.frame) == before
    assert len(seen) == 3
    assert series.frame.y_range[1] > user.runs.trajectories[0].y[:, 0].max() > 4000


def test_with_one_species_clicks_set_starts_over_a_slope_field(user, series):
    user.choose_model("logistic")
    assert len(pixels_of(series, theme.FAINT)) > 300
    user.click(series, 6, 40)
    user.click(series, 3, 90, SHIFT)
    starts = [run.y[0, 0] for run in user.runs.trajectories]
    assert starts == pytest.approx([40, 90], abs=0.3)


def test_with_two_species_a_click_on_the_time_series_changes_nothing(user, series):
    user.click(series, 100, 500)
    assert list(user.runs.trajectories[0].y[0]) == [2000, 10]


@pytest.mark.parametrize("size", [1e-200, 1e-12, 1e15, 1e250])
@pytest.mark.sampled
def test_any_size_of_population_is_drawn(series, typed, size):
    typed(f"N' = -0.1 N; N(0) = {size}", until=30)
    assert shows(series, BLUE, 10, size / math.e)
    assert series.frame.y_range[1] < 2 * size


def test_the_picture_and_the_findings_are_right_when_a_drag_pauses(window, user):
    user.choose_model("logistic")
    window.document.add_start({"N": 30})
    plot, findings = window.explore.time_panel.plot, window.explore.details.findings.text
    for _ in user.sliding(window.sidebar.values.rows["N"].slider, [0.1, 0.2]):
        user.settle()
        start = window.document.setup.value("N")
        assert window.document.dragging and shows(plot, theme.PATH, 0, start, within=6)
    for _ in user.sliding(window.sidebar.values.rows["K"].slider, [0.3, 0.2]):
        user.settle()
        level = window.document.setup.value("K")
        assert shows(plot, theme.species_colour(0), plot.active.t[-1], plot.active.y[-1, 0])
        user.wait_until(lambda level=level: f"at {level:g}" in findings.toPlainText())
