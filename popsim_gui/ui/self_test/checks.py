"""The self-test runs each `check_` function in the order written. Each goes on from the last."""

import functools
import math
import sys
from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication

from popsim_gui.core import parse_model
from popsim_gui.core.engine.solving import make_problem
from popsim_gui.core.engine.stochastic.births_and_deaths import IndividualRuns
from popsim_gui.core.engine.stochastic.method import Stochastic
from popsim_gui.core.library import entries
from popsim_gui.results.explore.findings import findings
from popsim_gui.ui.self_test import appearance, exports, lessons, manual, native, saving, space
from popsim_gui.ui.self_test.driving import SHIFT, Driver, expect, pixels_of, shows
from popsim_gui.ui.theme import theme


def check_first_launch(user: Driver) -> None:
    (run,) = user.runs.trajectories
    # The reference values are from SciPy's DOP853 at a tolerance of 1e-12.
    expect(np.allclose(run.curve.at(300), (967.238, 15.4422), rtol=1e-5), "the known solution")
    series = user.window.explore.time_panel.plot
    expect(shows(series, theme.species_colour(0), 8.9642, 2310.348), "the rabbits' peak drawn")
    foxes = 29.6924 * series.right.factor
    expect(shows(series, theme.species_colour(1), 30.6318, foxes), "the foxes' peak drawn")
    expect(all(line.svg for line in user.window.sidebar.equations.lines), "typeset equations")


def check_equilibria(user: Driver) -> None:
    details, plane = user.window.explore.details, user.window.explore.state_panel.plot
    words = "coexist at 1,000 and 18, approached in damped cycles of about 105 months"
    expect(words in details.findings.text.toPlainText(), "the finding")
    user.click(plane, 1000, 18)
    expect("−0.005 ± 0.0597913i" in details.equilibria.text.toPlainText(), "the eigenvalues")


def check_algebra(user: Driver) -> None:
    details = user.window.explore.details
    user.open_tab(details, "Algebra")
    body = details.algebra.body
    expect("exists if b > e/d" in body.text.accessibleDescription(), "formulas from SymPy")
    expect(all(line.svg for line in body.text.pictures.values()), "typeset formulas")


def check_measure(user: Driver) -> None:
    details = user.window.explore.details
    user.open_tab(details, "Measure")
    expect("2,310.35 at t = 8.964" in details.measure.text.toPlainText(), "the rabbits' peak")


def check_compare(user: Driver) -> None:
    details = user.window.explore.details
    user.open_tab(details, "Compare")
    user.press(details.compare.pin)
    user.choose(details.compare.varied, "b")
    expect(len(user.runs.family) == 5, "a family of five")
    user.choose(details.compare.varied, "nothing")
    user.press(details.compare.unpin)


def check_euler(user: Driver) -> None:
    details = user.window.explore.details
    user.open_tab(details, "Euler's method")
    expect("settled" in details.euler.verdict.text(), "a table of approximations")


def check_slider(user: Driver) -> None:
    user.open_tab(user.window.explore.details, "Findings")
    row = user.window.sidebar.values.rows["b"]
    for _ in user.sliding(row.slider, [0.2, 0.1]):
        user.settle()
    user.enter(user.window.sidebar.time_span.until, "1200")
    value = user.window.document.setup.value
    expect(value("b") < 5000, "the slider to lower b")
    rabbits = value("e") / value("d")
    foxes = value("a") * (1 - rabbits / value("b")) / value("c")
    end = user.runs.trajectories[0].y[-1]
    expect(np.allclose(end, (rabbits, foxes), rtol=1e-4), "the run to end at the equilibrium")
    user.choose(user.window.sidebar.presets, user.window.sidebar.presets.itemText(0))


def check_three_starts(user: Driver) -> None:
    plane, wanted = user.window.explore.state_panel.plot, [(1800, 18), (1400, 22), (700, 12)]
    user.click(plane, *wanted[0])
    for start in wanted[1:]:
        user.click(plane, *start, SHIFT)
    starts = [run.y[0] for run in user.runs.trajectories]
    expect(len(starts) == 3 and np.allclose(starts, wanted, rtol=0.03), "starts at the clicks")


def check_play(user: Driver) -> None:
    playback, plane = user.window.explore.playback, user.window.explore.state_panel.plot
    user.press(playback.play)
    user.wait_until(lambda: (playback.time or 0) > 12)
    user.press(playback.play)
    x, y = user.runs.trajectories[-1].curve.at(playback.time or 0)[0]
    expect(shows(plane, theme.ACCENT, x, y), "the cursor on the trajectory")


def check_bifurcation(user: Driver) -> None:
    tab = user.window.bifurcation
    user.choose_model("budworm")
    user.open_tab(user.window.tabs, "Bifurcation")
    user.choose(tab.controls.first.name, "ρ")
    user.press(tab.controls.up_and_back)
    expect("781.25" in tab.listing.toPlainText(), "the fold in the list")
    expect(shows(tab.diagram, theme.PROBLEM, 781.25, 375), "the fold marked")
    user.click(tab.diagram, 200, 300)
    expect(abs(user.window.document.setup.value("rho") - 200) < 5, "a click to set the slider")


def check_orbit_diagram(user: Driver) -> None:
    user.choose_model("logistic-map")
    orbits = user.window.bifurcation.jobs.orbits.result
    expect(orbits and 0.6 < orbits.exponents[-1] < 0.72, "an exponent near ln 2 at r = 4")


def check_two_parameters(user: Driver) -> None:
    tab = user.window.bifurcation
    user.choose_model("competition")
    user.choose(tab.controls.first.name, "a₁₂")
    user.choose(tab.controls.second.name, "a₂₁")
    outcomes = {tab.map.outcome_at(x, y) for x in (0.5, 1.5) for y in (0.5, 1.5)}
    expect(len(outcomes) == 4, "the four outcomes of competition")


def check_events(user: Driver) -> None:
    user.open_tab(user.window.tabs, "Explore")
    user.choose_model("A harvest once a year")
    series = user.window.explore.time_panel.plot
    before, after = user.runs.active.curve.at((20 - 1e-9, 20))[:, 0]
    expect(math.isclose(after, 0.7 * before, rel_tol=1e-7), "a harvest of 30%")
    expect(shows(series, theme.species_colour(0), 20, after), "the stock after it drawn")
    expect("event" in [key.text for key in series.legend.keys], "a key to its mark")
    said = " ".join(each.text for each in findings(series.results))
    expect("33.94 just before each event and 23.76 just after" in said, "the periodic state")


def check_epidemic(user: Driver) -> None:
    user.open_tab(user.window.tabs, "Explore")
    user.choose_model("SIR")
    explore = user.window.explore
    expect("R₀" in explore.details.findings.text.toPlainText(), "the reproduction number")
    total = user.runs.active.y[0].sum()
    user.click(explore.state_panel.plot, 0.6 * total, 0.1 * total)
    expect(math.isclose(user.runs.active.y[0].sum(), total), "a click to keep the total")


def check_three_dimensions(user: Driver) -> None:
    panel = user.window.explore.state_panel
    user.choose(panel.view, "3-D view")
    before, middle = pixels_of(panel.plot, theme.PATH), panel.plot.viewport().rect().center()
    for _ in user.dragging(panel.plot.viewport(), [middle, middle + QPoint(40, 10)]):
        user.settle()
    after = pixels_of(panel.plot, theme.PATH)
    expect(len(after) and not np.array_equal(before, after), "the box to turn")


def check_fit_yeast(user: Driver) -> None:
    user.open_tab(user.window.tabs, "Fit")
    body = user.window.fit.body
    user.pick(body.sources.examples, "Yeast")
    user.press(body.fit)
    capacity = user.window.document.setup.value("K")
    expect(math.isclose(capacity, 663.022, rel_tol=1e-5), "the known optimum on the sliders")
    expect("659 to 667" in body.result.text.toPlainText(), "the interval of K")
    expect(shows(body.plot, theme.species_colour(0), 7.5, 303.6), "the curve between two points")


def check_rank_models(user: Driver) -> None:
    body = user.window.fit.body
    user.open_tab(body.pages, "Compare")
    for title in ("Gompertz growth", "Logistic growth"):
        user.tick(body.compare.models, title)
    expect("favour Logistic growth" in body.compare.text.toPlainText(), "the ranking")


def check_replicates(user: Driver) -> None:
    body, rise = user.window.fit.body, (6, 13, 28, 55, 98, 150, 187, 205, 216, 219)
    rows = (f"{day}\t{count}\t{2 * count}\n" for day, count in enumerate(rise))
    QApplication.clipboard().setText("day\tflask A\tflask B\n" + "".join(rows))
    user.pick(body.sources.menu, "Paste")
    user.choose_model("logistic")
    user.choose(body.grouping, "Pool 2 series")
    user.press(body.fit)
    pooled = user.window.document.setup.value("K")
    expect(math.isclose(pooled, 1.5 * 222.764, rel_tol=1e-4), "the pooled optimum on the sliders")
    user.choose(body.grouping, "Each of 2 series")
    each = [round(row.estimates["K"].value) for row in body.jobs.each.rows]
    expect(each == [223, 446] and body.each.isVisible(), "a table with the optimum of each")


def check_look_first(user: Driver) -> None:
    body = user.window.fit.body
    user.pick(body.sources.examples, "Lynx")
    user.open_tab(body.pages, "Look first")
    expect("delayed density dependence" in body.look.text.toPlainText(), "the verdict")
    user.choose(body.look.question, "Risk of extinction")
    # mu is the whole change in ln N over the whole time: ln(3396/269)/113.
    expect("0.02244" in body.look.text.toPlainText(), "the mean log growth")
    user.choose(body.look.question, "Density dependence")


def check_life_table(user: Driver) -> None:
    body = user.window.fit.body
    user.pick(body.sources.examples, "Halley")
    expect("no births" in body.life.text.toPlainText(), "a life table without births")
    curve = body.life.survivorship
    expect(shows(curve, theme.species_colour(0), 2, 0.855), "855 of 1,000 alive at age 2")
    user.keys("Ctrl+Z")
    expect(body.fit.isVisible(), "the steps of a fit back")


def check_typed_delay(user: Driver) -> None:
    user.open_tab(user.window.tabs, "Explore")
    user.new_model("With a delay")
    user.type_model("dN/dt = -a N(t - tau)\na = 0.2\ntau = 1\nN(0) = 100")
    # By the method of steps, N(2) = N(0) (1 - 2a + a²/2).
    value = user.runs.trajectories[0].curve.at(2)[0, 0]
    expect(math.isclose(value, 62, rel_tol=1e-7), "the closed form")


def check_equations_alone(user: Driver) -> None:
    user.type_model(r"\frac{dN}{dt} = r N \left(1 - \frac{N}{K}\right)")
    row, editor = user.window.sidebar.values.rows["K"], user.window.editor
    capacity = user.runs.setup.value("K")
    expect(row.provisional.isVisible(), "a value marked as provisional")
    expect(math.isclose(user.runs.active.y[-1, 0], capacity, rel_tol=0.02), "a run that reaches K")
    user.press(editor.notice.button)
    expect(f"K = {capacity:g}" in editor.text.toPlainText(), "the value in the text")


def check_chance(user: Driver) -> None:
    explore, span = user.window.explore, user.window.sidebar.time_span
    user.new_model("In steps")
    user.type_model("N[t+1] = 0.9 N\nN(0) = 10")
    user.choose(span.method, "Individuals, by chance")
    found = explore.results.chance if explore.results else None
    # Poisson offspring: q becomes exp(0.9 (q - 1)) each step, and all ten lines must end.
    exact = functools.reduce(lambda q, _: math.exp(0.9 * (q - 1)), range(30), 0.0) ** 10
    expect(found and abs(found.risk.chance[30] - exact) < 0.07, "the chance of extinction")
    expect("of 200 runs" in explore.time_panel.plot.finding(), "that chance in words")


def check_native_births(_: Driver) -> None:
    """Gillespie's loop is made as the app runs, so the bundle must hold all that it takes."""
    model = parse_model("N -> 2 N at N\nN -> 0 at N N/50\nN(0) = 50")
    problem, times = make_problem(model, 5, method=Stochastic()), np.arange(6.0)
    fast, plain = (IndividualRuns(problem, 0, 1.0, exact=True, native=n) for n in (True, False))
    native.expect_made(fast.go_native())
    made, expected = (runs.block(0, 20, times, []).values for runs in (fast, plain))
    expect(np.array_equal(made, expected) and 4 < made[:, -1].std() < 11, "the interpreter's runs")


def check_native_flows(_: Driver) -> None:
    native.check_flows()


def check_mistake(user: Driver) -> None:
    text = "dN/dt = rN\nr = 0.1\nN(0) = 5"
    user.type_model(text)
    editor = user.window.editor
    expect("“r N”" in editor.notice.message.text(), "a remedy")
    expect(editor.text.toPlainText().strip() == text, "the text kept")
    expect(user.window.explore.time_panel.plot.dimmed, "the old plots dimmed")


def check_matrix(user: Driver) -> None:
    user.new_model("Age or stage matrix")
    user.press(user.window.editor.add_class)
    cells = np.array([row[1:] for row in user.window.editor.grid.cells()], dtype=float)
    expected = np.linalg.matrix_power(cells[:, :-1], 10) @ cells[:, -1]
    tenth = user.runs.trajectories[0].y[10]
    expect(len(tenth) == 4 and np.allclose(tenth, expected), "powers of the grid's matrix")


def _library_model(model_id: str) -> Callable[[Driver], None]:
    def check(user: Driver) -> None:
        if entries()[model_id].model.space:
            space.expect_a_landscape(user, model_id)
            return
        user.choose_model(model_id)
        expect(user.runs.setup.key == model_id, "the model chosen")
        explore = user.window.explore
        series = pixels_of(explore.time_panel.plot, theme.species_colour(0))
        expect(len(series) > 20, "a curve in the time series")
        expect(not explore.state_panel.plot.dimmed, "a current state view")

    return check


def all_checks() -> dict[str, Callable[[Driver], None]]:
    modules = (sys.modules[__name__], lessons, saving, exports, manual, appearance, space)
    checks = {
        name.removeprefix("check_").replace("_", "-"): check
        for module in modules
        for name, check in vars(module).items()
        if name.startswith("check_")
    }
    checks["new-work"] = _new_work
    return checks | {f"model-{model_id}": _library_model(model_id) for model_id in entries()}


def check_undo(user: Driver) -> None:
    field = user.window.sidebar.time_span.until
    before = field.text()
    user.enter(field, "12")
    user.keys("Ctrl+Z")
    expect(field.text() == before and user.runs.setup.until != 12, "the time span put back")


def _new_work(user: Driver) -> None:
    files = user.window.files
    user.keys("Ctrl+N")
    expect(prompt := files.save_prompt, "a question about the unsaved work")
    if prompt:
        user.press(prompt.button(prompt.StandardButton.Discard))
    expect(not user.window.document.own_models, "a fresh start")
