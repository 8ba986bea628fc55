import itertools
import math

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from popsim_gui.core.language.vocabulary.symbols import printed
from popsim_gui.document.coursework import LessonProgress
from popsim_gui.lessons import course
from popsim_gui.lessons.catalogue import built_in
from popsim_gui.ui.plots.canvas import Canvas
from popsim_gui.ui.self_test.driving import LEFT, pixels_of, shows
from popsim_gui.ui.theme import theme

BLUE = theme.species_colour(0)


@pytest.fixture
def tab(window, user):
    return window.bifurcation


@pytest.fixture
def vary(window, user, tab):
    def choose(model_id, name, low=None, high=None):
        if model_id:
            user.choose_model(model_id)
        user.open_tab(window.tabs, "Bifurcation")
        user.choose(tab.controls.first.name, printed(name))
        for field, end in ((tab.controls.first.low, low), (tab.controls.first.high, high)):
            if end is not None:
                user.enter(field, str(end))
        return tab.diagram

    return choose


def test_the_tab_opens_on_a_parameter_that_matters_and_fits_the_window(window, user, tab):
    user.choose_model("may-predator-prey")
    user.open_tab(window.tabs, "Bifurcation")
    assert "Hopf" in tab.listing.toPlainText()
    assert (window.width(), window.height()) == (1280, 720)
    assert tab.listing.visibleRegion().boundingRect().height() == tab.listing.height() > 80
    assert tab.strip.viewport().visibleRegion().boundingRect().height() > 80


@pytest.mark.parametrize("chosen_before", [False, True])
def test_the_tab_is_laid_out_when_it_is_first_shown(window, user, tab, chosen_before):
    if chosen_before:
        window.lessons.controller.resume(
            "harvesting", LessonProgress(built_in()["harvesting"].source, 2)
        )
        course.respond(window.document, "30")
        user.settle()
    user.open_tab(window.tabs, "Bifurcation")
    assert tab.controls.mapTo(tab, QPoint()).y() > tab.notice.geometry().bottom()
    assert tab.notice.width() > tab.width() - 20
    assert tab.listing.mapTo(tab, tab.listing.rect().bottomLeft()).y() > tab.height() - 10


def test_stable_branches_are_solid_and_unstable_ones_dashed(vary):
    plot = vary("budworm", "rho", 0, 1000)
    for sign, solid in ((1, True), (-1, False)):
        places = [(rho, 375 + sign * math.sqrt(500 * (781.25 - rho))) for rho in range(640, 700, 3)]
        painted = pixels_of(plot, BLUE)
        hits = [abs(painted - plot.point_of(*p).toTuple()).max(axis=1).min() <= 1 for p in places]
        assert any(hits)
        assert all(hits) == solid


def test_dragging_the_cursor_sets_the_slider_and_the_small_plots_but_not_the_diagram(
    window, user, tab, vary
):
    plot = vary("budworm", "rho", 0, 1000)
    diagram = tab.jobs.diagram.result
    list(user.dragging(plot.viewport(), [plot.point_of(rho, 200) for rho in (600, 750, 900)]))
    assert float(window.sidebar.values.rows["rho"].field.text()) == pytest.approx(900, abs=3)
    assert tab.series.active.y[-1, 0] < 1
    assert tab.jobs.diagram.result is diagram
    assert not plot.zoomed
    user.open_tab(window.tabs, "Explore")
    assert window.explore.time_panel.plot.active.y[-1, 0] < 1


def test_another_slider_redraws_the_diagram(window, user, tab, vary):
    plot = vary("budworm", "rho", 0, 1000)
    list(user.sliding(window.sidebar.values.rows["r"].slider, [0.3, 0.25]))
    fold = window.document.setup.value("r") * 781.25 / 2
    assert tab.jobs.diagram.result.points[1].parameter == pytest.approx(fold)
    assert shows(plot, theme.PROBLEM, fold, 375)


def test_the_diagram_and_its_list_are_right_when_a_drag_pauses(window, user, tab, vary):
    plot = vary("budworm", "rho", 0, 1000)
    for _ in user.sliding(window.sidebar.values.rows["r"].slider, [0.3, 0.25]):
        fold = window.document.setup.value("r") * 781.25 / 2
        user.wait_until(lambda: tab.jobs.diagram.current and not plot.awaits_paint)
        assert window.document.dragging and shows(plot, theme.PROBLEM, fold, 375)
        user.wait_until(lambda at=fold: tab.listing.points[1].values["rho"] == pytest.approx(at))


def test_a_click_in_the_list_goes_there(window, user, tab, vary):
    vary("budworm", "rho", 0, 1000)
    assert "Above ρ = 781.25" in tab.listing.toPlainText()
    tab.listing.setFocus()
    for key in (Qt.Key.Key_Tab, Qt.Key.Key_Tab, Qt.Key.Key_Return):
        QTest.keyClick(tab.listing, key)
    assert window.document.setup.value("rho") == pytest.approx(781.25)


def test_cycles_are_drawn_with_their_period(tab, vary):
    plot = vary("may-predator-prey", "c", 0.1, 1)
    assert shows(plot, theme.CYCLE_BRANCH, 0.52, 7.68, within=4)
    assert shows(tab.strip, theme.CYCLE_BRANCH, 0.52, 38.5, within=4)
    assert tab.strip.point_of(0.7, 0).x() == plot.point_of(0.7, 0).x()


def test_the_orbit_diagram_is_made_again_on_zoom(user, tab, vary):
    plot = vary("logistic-map", "r", 2.5, 4)
    assert all(text in tab.listing.toPlainText() for text in ("3.44949", "3.54409"))
    assert len(pixels_of(plot, theme.PATH)) > 1000
    user.scroll(plot, 3.85, 0.5, notches=8)
    orbits = tab.jobs.orbits.result
    assert orbits.parameter_range == pytest.approx(plot.frame.x_range)
    assert orbits.density.shape[1] == round(plot.frame.width)
    assert len(pixels_of(tab.strip, theme.PROBLEM)) > 5


def test_a_typed_delay_is_varied_and_its_peaks_are_labelled_as_simulated(
    window, user, tab, vary, typed
):
    typed("N' = N (1 - N(t - lag)); lag = 1 in [0, 2.5]; N(0) = 0.5")
    user.press(window.editor.done)
    plot = vary(None, "lag")
    assert shows(plot, theme.PROBLEM, math.pi / 2, 1)
    assert "peaks and troughs (simulated)" in [key.text for key in plot.legend.keys]


def test_the_sweep_jumps_at_different_values_going_up_and_back(user, tab, vary):
    plot = vary("budworm-sigmoid", "r", 0.2, 0.7)
    user.press(tab.controls.up_and_back)
    assert shows(plot, theme.SWEEP_UP, 0.5595, 4, within=6)
    assert shows(plot, theme.SWEEP_BACK, 0.384, 2.5, within=6)


@pytest.mark.lengthy
def test_a_click_on_the_map_sets_both_sliders(window, user, tab, vary):
    vary("budworm-sigmoid", "K", 2, 12)
    user.choose(tab.controls.second.name, "r")
    assert shows(tab.map, theme.PROBLEM, 5.196152, 0.649519)
    assert tab.map.outcome_at(10, 0.47) != tab.map.outcome_at(10, 0.3) == tab.map.outcome_at(3, 0.6)
    user.click(tab.map, 8, 0.3)
    assert [window.document.setup.value(name) for name in "Kr"] == pytest.approx([8, 0.3], rel=0.02)


def test_long_work_shows_progress_and_can_be_cancelled(window, user, tab, vary):
    vary("may-predator-prey", "c")
    tab.controls.second.name.setFocus()
    QTest.keyClick(tab.controls.second.name, Qt.Key.Key_Down)
    user.wait_until(tab.notice.progress.isVisible)
    QTest.mouseClick(tab.notice.button, LEFT)
    user.settle()
    assert "Cancelled" in tab.notice.message.text()
    assert not tab.jobs.regimes.current


@pytest.mark.parametrize(("low", "high", "words"), [(900, 100, "reversed"), (100, 100, "empty")])
def test_a_bad_range_gets_a_message(user, tab, vary, low, high, words):
    vary("budworm", "rho", low, high)
    assert words in tab.notice.message.text()
    user.enter(tab.controls.first.high, "1000")
    assert words not in tab.notice.message.text()
    assert tab.jobs.diagram.result


def test_a_model_that_depends_on_time_is_simulated(tab, vary):
    plot = vary("seasonal-logistic", "K")
    assert "depends on time" in tab.notice.message.text()
    assert shows(plot, theme.PATH, 40000, 40000, within=4)


def test_with_no_parameter_the_tab_says_so(window, user, tab):
    user.choose_model("fibonacci")
    user.open_tab(window.tabs, "Bifurcation")
    assert "no parameter" in tab.notice.message.text()


def test_editing_away_the_varied_parameter_and_the_shown_state(window, user, tab, vary):
    vary("budworm", "rho")
    user.press(window.sidebar.edit)
    user.type_model("x' = a x - x^3\na = 1 in [-1, 1]\nx(0) = 1")
    assert "pitchfork" in tab.listing.toPlainText()


def test_labels_of_crowded_points_are_left_out_and_never_hang(window, user, typed, vary, tab):
    typed("x' = r - sin(9 x) - x; r = 1 in [0, 12]; x(0) = 1")
    vary("", "r")
    assert len(tab.jobs.diagram.result.points) > 25
    user.scroll(tab.diagram, 6, 6, -12)
    assert len(pixels_of(tab.diagram, theme.PROBLEM))


def test_negative_branches_are_drawn_when_a_start_is_negative(typed, vary, tab):
    typed("x' = a x - x^3; a = 1; x(0) = -0.5")
    plot = vary(None, "a", -1, 4)
    assert shows(plot, BLUE, 2.25, -1.5)
    assert shows(plot, BLUE, 2.25, 1.5)
    assert "1. pitchfork" in tab.listing.toPlainText()


def test_the_threshold_follows_the_total_of_the_start(window, user, typed, vary, tab):
    typed("S' = g I - b S I; I' = b S I - g I; b = 0.002; g = 0.5; S(0) = 990; I(0) = 10")
    vary(None, "b", 0, 0.004)
    assert [point.values["b"] for point in tab.listing.points] == pytest.approx([0.5 / 1000])
    user.enter(window.sidebar.values.rows["S"].field, "240")
    assert [point.values["b"] for point in tab.listing.points] == pytest.approx([0.5 / 250])


def test_the_window_of_three_is_marked_and_no_label_covers_another(vary, tab, monkeypatch):
    plot, boxes = vary("logistic-map", "r", 2.8, 4), []
    (fold,) = (point for point in tab.listing.points if "fold of cycles" in point.title)
    assert fold.values["r"] == pytest.approx(1 + math.sqrt(8))
    assert shows(plot, theme.PROBLEM, 3.82843, 0.95632)
    assert "too narrow to see" in tab.listing.toPlainText()
    monkeypatch.setattr(Canvas, "tag", lambda _, box, *__: boxes.append(box))
    plot.redraw()
    plot.grab()
    assert len(boxes) > 4
    assert not any(a.intersects(b) for a, b in itertools.combinations(boxes, 2))
