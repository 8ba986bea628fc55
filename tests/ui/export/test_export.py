"""Pictures and numbers of plots, and the menus that lead to them."""

import csv
import math
import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtGui import QContextMenuEvent, QGuiApplication, QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit, QMessageBox

from popsim_gui.core.tables.reading import preview
from popsim_gui.document.fit_setup import Dataset, FitSetup
from popsim_gui.document.setup import Layer, RunFamily, Span, Sweep, euler_or_accurate
from popsim_gui.results.explore.pinning import pin_active
from popsim_gui.ui.export.readiness import plots_on_show
from popsim_gui.ui.plots.plot import Plot
from popsim_gui.ui.self_test.driving import LEFT, PLAIN, RIGHT, SHIFT, pixels_in
from popsim_gui.ui.self_test.exports import drawn_svg
from popsim_gui.ui.theme import palettes

SVG = "{http://www.w3.org/2000/svg}"


def said(window):
    return window.banner.message.text() if window.banner.isVisible() else ""


@pytest.fixture
def saved(window, user, tmp_path):
    def save(plot, suffix):
        path, exports = tmp_path / f"plot{suffix}", window.exports
        path.unlink(missing_ok=True)
        (exports.save_numbers if suffix == ".csv" else exports.save_picture)(plot, path)
        user.wait_until(lambda: not exports.busy)
        return path

    return save


@pytest.fixture
def numbers(saved):
    """A plot's rows whose `what` starts so, as arrays by heading."""

    def read(plot, what=None):
        with saved(plot, ".csv").open(encoding="utf-8-sig") as file:
            rows = [r for r in csv.DictReader(file) if what is None or r["what"].startswith(what)]
        assert rows
        return {name: column([row[name] for row in rows]) for name in rows[0]}

    def column(cells):
        try:
            return np.array([float(cell or "nan") for cell in cells])
        except ValueError:
            return np.array(cells)

    return read


@pytest.fixture
def model(window, user):
    def show(text, until=10.0, **display):
        window.document.open_text(text.replace("; ", "\n"), "Typed")
        window.document.change_afresh(until=until)
        window.document.change_display(**display)
        user.settle()
        return window.explore.state_panel.plot

    return show


def words_of(svg):
    return [text.text for text in ElementTree.parse(svg).iter(f"{SVG}text")]


def rendered(path):
    if path.suffix == ".pdf":
        if not shutil.which("pdftoppm"):
            pytest.skip("Poppler is not installed (Debian: poppler-utils)")
        command = ["pdftoppm", "-r", "250", "-png", "-singlefile", path]
        return QImage.fromData(subprocess.run(command, capture_output=True, check=True).stdout)
    return drawn_svg(path.read_bytes()) if path.suffix == ".svg" else QImage(str(path))


def scale_from_ticks(svg):
    """From data to the picture's units, by where its tick marks and their numbers stand."""
    across, up = {}, {}
    for group in ElementTree.parse(svg).iter(f"{SVG}g"):
        ticks = [line.get("points").split() for line in group.findall(f"{SVG}polyline")]
        ends = np.array([[point.split(",") for point in tick] for tick in ticks], dtype=float)
        if len(ticks) > 2 and np.allclose(np.abs(ends[1:, 1] - ends[1:, 0]).sum(axis=1), 4):
            starts = ends[1:, 0] + [float(n) for n in group.get("transform")[7:-1].split(",")[4:]]
            lying = np.ptp(starts[:, 0]) > 0
            (across if lying else up).update(places=starts[:, 0 if lying else 1])
    labels = [float(w.replace("−", "-")) for w in words_of(svg) if w[-1].isdigit()]
    count = len(up["places"])
    y, x = labels[:count], labels[count : count + len(across["places"])]
    return np.polyfit(x, across["places"], 1), np.polyfit(y, up["places"], 1)


@pytest.mark.parametrize("suffix", [".png", ".svg", ".pdf"])
def test_a_zoomed_circle_lies_where_its_axes_say_and_is_clipped(window, user, model, saved, suffix):
    plane = model("x' = -y; y' = x; x(0) = -3; y(0) = 0", 7, layers=frozenset())
    window.appearance.choose_theme("Dark")
    try:
        user.scroll(plane, 3, 1, 5)
        user.move(plane.viewport(), plane.point_of(2, 1))
        svg = saved(plane, ".svg")
        (to_x, to_y), words = scale_from_ticks(svg), words_of(svg)
        image = rendered(saved(plane, suffix))
    finally:
        window.appearance.choose_theme("Light")
    places = (pixels_in(image, palettes.COLOURS["PATH"].light) + 0.5) * 520 / image.width()
    places = places[places[:, 1] > 6 + 17]  # under the margin and the legend, which has a path too
    x, y = (places[:, 0] - to_x[1]) / to_x[0], (places[:, 1] - to_y[1]) / to_y[0]
    (left, right), (bottom, top) = plane.frame.x_range, plane.frame.y_range
    assert left > -2.5 and len(x) > 2000
    # Arrowheads are the widest part of the path.
    misses = np.abs(np.hypot(x, y) - 3) * -to_y[0]
    assert np.median(misses) < 0.8 and misses.max() < 7
    assert left < x.min() and x.max() < right
    assert (y.min(), y.max()) == pytest.approx((bottom, top), abs=0.01)
    assert image.pixelColor(3, 3).name() == "#ffffff"
    assert not any("=" in word for word in words)


def test_drawings_are_vectors_with_text(window, saved, plane):
    svg = saved(plane, ".svg")
    assert "<image" not in svg.read_text(encoding="utf-8") and 'width="160mm"' in svg.read_text(
        encoding="utf-8"
    )
    assert {"stable", "2,000"} <= set(words_of(svg))
    pdf = saved(plane, ".pdf")
    assert b"/Subtype /Image" not in pdf.read_bytes()
    rendered(pdf)
    text = subprocess.run(["pdftotext", pdf, "-"], capture_output=True, text=True).stdout
    assert "rabbits, R (animals)" in text


def test_every_kind_of_plot_has_numbers():
    def kinds(base):
        own = [kind for kind in base.__subclasses__() if kind.__module__.startswith("popsim_gui")]
        return {leaf for kind in own for leaf in kinds(kind)} or {base}

    assert [kind for kind in kinds(Plot) if kind.numbers is Plot.numbers] == []


def test_one_run_is_a_table_that_reads_back(window, model, saved, numbers, series):
    model("N' = -N/2; N(0) = 8")
    table = preview(saved(series, ".csv").read_bytes()).reading.table
    assert_allclose(np.diff(table.t), 0.01)
    assert_allclose(table.columns["N"], 8 * np.exp(-table.t / 2), rtol=1e-6)
    model("N' = if(5.0001 < t < 5.0002, 1e4, 0) - if(5.0002 < t < 5.0003, 1e4, 0); N(0) = 1")
    assert numbers(series)["N"].max() == pytest.approx(2)


def test_compared_runs_are_named(window, user, model, saved, series):
    model("what' = r what; r = 1; what(0) = 1", 1)
    window.document.set_pinned_runs((pin_active(user.runs),))
    window.document.set_values({"r": 2.0})
    window.document.change(family=RunFamily("r", 3, 4, 2), flow_method=euler_or_accurate(0.5))
    heading, *rows = csv.reader(saved(series, ".csv").read_text(encoding="utf-8").splitlines())
    assert heading == ["what", "t", "what"]
    assert {what: float(size) for what, t, size in rows if t == "1.0"} == pytest.approx(
        {
            "start 1, Euler's method": 4,
            "accurate solution": math.e**2,
            "r = 3, Euler's method": 6.25,
            "r = 4, Euler's method": 9,
            "pinned: accurate, r = 1": math.e,
        }
    )


def test_the_phase_planes_numbers(window, user, model, numbers):
    text = "x' = x (1 - x - 2y); y' = y (1 - y - 2x); x(0) = 1; y(0) = 0.8"
    plane = model(text, layers=frozenset(Layer))
    line = numbers(plane, "nullcline of x")
    x, y = line["x"], line["y"]
    assert np.nanmax(np.abs(x * (1 - x - 2 * y))) < 1e-3 < np.nanmax(x)
    stable = numbers(plane, "stable equilibrium")
    assert sorted(zip(stable["x"], stable["y"], strict=True)) == [(0, 1), (1, 0)]
    system, basin = numbers(plane, "separatrix"), numbers(plane, "goes to x = 1")
    assert_allclose(system["x"], system["y"], atol=1e-4)
    assert (basin["x"] > basin["y"] - 0.02).all() and len(basin["x"]) > 1000
    user.open_tab(window.explore.details, "Equilibria")
    assert_allclose(numbers(window.explore.details.equilibria.plane)["real part"], [-1, -1])


def test_the_other_state_views_numbers(model, numbers):
    text = "N' = 2 N - N^2; N(0) = 1"
    for view, what, rule in (
        ("phase-line", "dN/dt", lambda n: 2 * n - n**2),
        ("per-capita-growth", "per individual", lambda n: 2 - n),
        ("gains-and-losses", "losses", lambda n: n**2),
    ):
        found = numbers(model(text, state_view=view), what)
        assert_allclose(found["rate of change"], rule(found["N"]), atol=1e-12)
    found = numbers(model("N[t+1] = N/2 + 1; N(0) = 10"))
    assert_allclose(
        *(side[~np.isnan(found["next N"])] for side in (found["next N"], found["N"] / 2 + 1))
    )
    found = numbers(model("N' = 1 + 0 N(t - 2); N(0) = 1"), "start")
    assert_allclose(found["N(t - 2)"], np.maximum(found["N"] - 2, 1))
    matrix = "a[t+1] = 3 b; b[t+1] = a/2; a(0) = 2; b(0) = 3"
    assert_allclose(numbers(model(matrix, 1))["share (%)"], [90, 10])
    found = numbers(model(matrix, state_view="life-cycle"))
    assert list(zip(*found.values(), strict=True)) == [("a", "b", 0.5), ("b", "a", 3)]


def sweep(window, user, *spans):
    window.document.change(sweep=Sweep(*(Span(*span) for span in spans)))
    user.open_tab(window.tabs, "Bifurcation")
    return window.bifurcation


@pytest.mark.lengthy
def test_the_bifurcation_tabs_numbers(window, user, model, numbers, saved):
    model("N[t+1] = r N (1 - N); r = 2; N(0) = 0.3", 50)
    tab = sweep(window, user, ("r", 2, 3.3))
    assert numbers(tab.diagram, "flip")["r"] == pytest.approx([3])
    orbit, exponents = numbers(tab.diagram, "orbit"), numbers(tab.strip)
    steady = orbit["r"] < 2.9
    assert_allclose(orbit["N"][steady], 1 - 1 / orbit["r"][steady], atol=0.005)
    r, exponent = (
        side[(exponents["r"] > 2.1) & (exponents["r"] < 2.9)] for side in exponents.values()
    )
    assert_allclose(exponent, np.log(r - 2), atol=0.01)
    assert {"2.4", "r"} <= set(words_of(saved(tab.strip, ".svg")))

    model("N' = N (a - b - N); a = 1; b = 0.5; N(0) = 1")
    tab = sweep(window, user, ("a", 0, 1), ("b", 0, 1))
    cells = numbers(tab.map, "cell")
    clear = np.abs(cells["a"] - cells["b"]) > 0.1
    outcomes = set(zip((cells["a"] > cells["b"])[clear], cells["outcome"][clear], strict=True))
    assert len(outcomes) == 2
    assert all(label in "".join(words_of(saved(tab.map, ".svg"))) for _, label in outcomes)


def test_the_fit_tabs_numbers_and_a_heading_that_stays_text(window, user, model, numbers, saved):
    name, counts = "=1+1 <b>&é\x01", [2.1, 3.9, 8.2, 15.8, 32.3, 63.9, 128.0, 256.4]
    model("N' = r N; r = 0.5; N(0) = 1")
    source = f"time,{name}\n" + "".join(f"{t},{n}\n" for t, n in enumerate(counts))
    window.document.set_fit_setup(FitSetup(Dataset("Counts", source)))
    user.open_tab(window.tabs, "Fit")
    body = window.fit.body
    assert "not a best fit" in "".join(words_of(saved(body.plot, ".svg")))
    user.press(body.fit)
    words = "".join(words_of(saved(body.plot, ".svg")))
    assert "=1+1 <b>&é" in words and "not a best fit" not in words
    data, band, misses = (
        numbers(body.plot, "data"),
        numbers(body.plot, "95% band"),
        numbers(body.strip),
    )
    assert data["series"][0].startswith("'=1+1") and data["value"].tolist() == counts
    assert saved(body.plot, ".csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert (band["low"] < band["value"]).all() and (band["value"] < band["high"]).all()
    assert_allclose(misses["model"] + misses["residual (normal noise)"], counts)
    profile = numbers(body.result.profile)
    assert profile["r"][profile["loss of fit"].argmin()] == pytest.approx(math.log(2), abs=0.01)
    assert "click" not in saved(body.result.profile, ".svg").read_text(encoding="utf-8")

    user.open_tab(body.pages, "Look first")
    lagged, growth = numbers(body.look.lagged, "data"), numbers(body.look.growth)
    assert [key[0] for key in lagged] == ["w", "t", "'", "'"]
    assert list(lagged.values())[3].tolist() == counts[1:]
    assert_allclose(growth["per-capita growth rate"], np.diff(np.log(counts)))
    assert numbers(body.look.correlogram)["correlation"][0] > 0.99


def test_an_export_waits_for_the_present_values(window, model, numbers, series):
    model("N' = r; r = 1; N(0) = 0")
    window.document.set_values({"r": 3.0})
    assert window.live.busy
    assert numbers(series)["N"][-1] == pytest.approx(30)


def test_what_is_out_of_date_is_refused(window, user, model, saved, series, tmp_path):
    model("N' = r N (1 - N); r = 1; N(0) = 2")
    window.document.edit_text("N' = r N (")
    for suffix in (".png", ".csv"):
        assert not saved(series, suffix).exists()
        assert said(window).startswith("The plot was not exported. The equations have a mistake")
    window.exports.save_script(tmp_path / "run.py")
    window.exports.save_report(tmp_path / "report.pdf")
    assert said(window).startswith("The report was not") and not list(tmp_path.iterdir())

    window.document.undo()
    tab = sweep(window, user, ("r", 0.5, 2))
    window.document.change(sweep=replace(window.document.setup.sweep, up_and_back=True))
    tab.jobs.cancel()
    assert not saved(tab.diagram, ".svg").exists() and "cancelled" in said(window)


def test_a_picture_carries_its_cautions(window, user, model, saved, series):
    model("N' = -1; N(0) = 3")
    window.document.change(flow_method=euler_or_accurate(0.7))
    words = " ".join(words_of(saved(series, ".svg")))
    assert "Euler's method with a step of 0.7" in words and "falls below zero" in words
    window.document.choose_model("food-chain")
    user.settle()
    text = saved(window.explore.state_panel.plot, ".svg").read_text(encoding="utf-8")
    assert "Arrows change with z" in text and "Play" not in text


def test_a_failure_to_write_is_told(window, user, plane, tmp_path):
    window.exports.save_picture(plane, tmp_path / "gone" / "plot.png")
    user.settle()
    assert "plot.png was not saved" in said(window) and not window.exports.busy


def in_dialogs(*steps):
    """Each works the next dialog to open."""

    def take(step, rest, tries=500):
        if (dialog := QApplication.activeModalWidget()) is None and tries:
            QTimer.singleShot(2, lambda: take(step, rest, tries - 1))
            return
        if rest:
            QTimer.singleShot(0, lambda: take(rest[0], rest[1:]))
        step(dialog)

    QTimer.singleShot(0, lambda: take(steps[0], steps[1:]))


def naming(path):
    def type_it(dialog):
        field = dialog.findChild(QLineEdit, "fileNameEdit") or dialog.findChild(QLineEdit)
        field.setText(str(path))
        QTest.keyClick(field, Qt.Key.Key_Return)

    return type_it


def test_the_menu_lists_the_plots_on_show(window, user, tmp_path):
    def listed():
        window.exports.menu.aboutToShow.emit()
        return {a.text(): a.menu() for a in window.exports.menu.actions() if a.menu()}

    assert list(listed()) == ["Time series", "Phase plane"]
    user.pick(listed()["Phase plane"], "&Copy picture")
    assert QGuiApplication.clipboard().image().width() == 1890
    assert "Phase plane" in window.explore.notice.message.text()
    window.document.choose_model("logistic")
    user.settle()
    in_dialogs(naming(tmp_path / "line"))
    user.pick(listed()["Phase line"], "Save &numbers")
    assert (tmp_path / "line.csv").read_text(encoding="utf-8").startswith("what,N,rate of change")
    in_dialogs(naming(tmp_path / "run"))
    user.pick(window.exports.menu, "R &script")
    assert "library(deSolve)" in (tmp_path / "run.R").read_text(encoding="utf-8")
    in_dialogs(naming("Zoë"), naming(tmp_path / "lab"))
    user.keys("Ctrl+P")
    user.wait_until(lambda: not window.exports.busy)
    assert (tmp_path / "lab.pdf").read_bytes().startswith(b"%PDF")
    user.open_tab(window.tabs, "Fit")
    assert not listed() and not plots_on_show(window.tab)
    user.keys("Ctrl+Shift+C")
    assert "no plot" in window.fit.notice.message.text()


def test_a_suffix_is_added_and_nothing_is_overwritten_unasked(window, user, plane, tmp_path):
    plane.setFocus()
    in_dialogs(naming(tmp_path / "plane.SVG"))
    user.keys("Ctrl+E")
    assert "<title>Phase plane" in (tmp_path / "plane.SVG").read_text(encoding="utf-8")

    def answering(button):
        return lambda box: QTest.mouseClick(box.button(button), LEFT)

    (other := tmp_path / "r = 0.5.svg").write_text("mine")
    buttons = QMessageBox.StandardButton
    in_dialogs(naming(tmp_path / "r = 0.5"), answering(buttons.No), lambda dialog: dialog.reject())
    user.keys("Ctrl+E")
    assert other.read_text(encoding="utf-8") == "mine"
    in_dialogs(naming(tmp_path / "r = 0.5"), answering(buttons.Yes))
    user.keys("Ctrl+E")
    assert "<svg" in other.read_text(encoding="utf-8") and len(list(tmp_path.iterdir())) == 2


def test_a_plots_menu_takes_the_read_out_away(user, plane):
    user.move(plane.viewport(), plane.point_of(500, 5))
    assert plane.hover is not None
    press = QContextMenuEvent(QContextMenuEvent.Reason.Mouse, *[plane.point_of(500, 5)] * 2)
    QApplication.sendEvent(plane.viewport(), press)
    hover = plane.hover
    QApplication.activePopupWidget().close()
    assert hover is None


def test_a_right_click_opens_a_menu_unless_it_removes_a_start(window, user, plane, series):
    def right_click(x, y):
        place = plane.viewport().mapTo(window, plane.point_of(x, y))
        QTest.mouseClick(window.windowHandle(), RIGHT, PLAIN, place)
        user.settle()
        return QApplication.activePopupWidget()

    user.click(plane, 1500, 25, SHIFT)
    assert right_click(1500, 25) is None and len(window.document.setup.starts) == 1
    menu = right_click(500, 5)
    assert menu.title() == plane.name == "Phase plane" and len(menu.actions()) == 3
    menu.close()

    press = QContextMenuEvent(QContextMenuEvent.Reason.Mouse, *[plane.point_of(500, 5)] * 2)
    QTest.mousePress(plane.viewport(), RIGHT, PLAIN, press.pos())
    QApplication.sendEvent(plane.viewport(), press)
    QTest.mouseRelease(menu := QApplication.activePopupWidget(), RIGHT, PLAIN, QPoint(-9, -9))
    menu.close()
    before = plane.frame.x_range
    for _ in user.dragging(plane.viewport(), [plane.point_of(x, 3) for x in (600, 900, 1200)]):
        QTest.qWait(20)
    assert plane.frame.x_range[0] < before[0] - 200

    series.setFocus()
    key = QContextMenuEvent(QContextMenuEvent.Reason.Keyboard, QPoint(), QPoint())
    QApplication.sendEvent(series, key)
    assert QApplication.activePopupWidget().title() == "Time series"
    QApplication.activePopupWidget().close()
