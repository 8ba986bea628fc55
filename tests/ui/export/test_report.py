"""The lab report, read back by Poppler."""

import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from PySide6.QtCore import QLocale, QTimer
from PySide6.QtWidgets import QApplication

from popsim_gui.core.sentences.rendering import sentence
from popsim_gui.document import datasets
from popsim_gui.document.coursework import Coursework, LessonProgress, Response
from popsim_gui.document.datasets import from_clipboard
from popsim_gui.document.fit_setup import Dataset, FirstLook, FitSetup
from popsim_gui.document.setup import Span, Sweep
from popsim_gui.ui.export.report import pages
from popsim_gui.ui.export.slices import Slices
from popsim_gui.ui.plots.plot import Plot

pytestmark = pytest.mark.skipif(
    not shutil.which("pdftotext"), reason="Poppler is not installed (Debian: poppler-utils)"
)

LESSON = """format = 1
title = "Rabbits"
[[step]]
title = "Half a year"
question = "How many?"
try = "Look."
hint = "Look again."
scene.model = "exponential"
answer = { find = "value", time = 6 }
"""


def read(path):
    """The words of each page."""
    done = subprocess.run(["pdftotext", "-layout", path, "-"], capture_output=True, check=True)
    return [" ".join(page.split()) for page in done.stdout.decode().split("\f")[:-1]]


@pytest.fixture
def report(window, user, tmp_path):
    def write(student="", meanwhile=lambda: None):
        window.exports.save_report(path := tmp_path / "report.pdf", student)
        meanwhile()
        user.wait_until(lambda: not window.exports.busy)
        return " ".join(read(path))

    return write


def test_it_holds_every_part_though_no_tab_has_shown_it(window, user, report):
    document = window.document
    document.choose_model("harvest-quota")
    document.change(sweep=Sweep(Span("H", 0, 40)))
    document.set_values({"K": 120.0})
    answers = {0: Response("<b>9", ("1", "3644"))}
    document.set_coursework(Coursework({"one": LessonProgress(LESSON, 0, answers)}))
    before = document.state
    text = report("Zoë <i>& Co")
    assert "Name: Zoë <i>& Co" in text
    assert "K 120 tonnes carrying capacity" in text
    assert "Reference: Schaefer, M. B. (1954). Some aspects" in text
    # With r = 1, the equilibria are 60 ± sqrt(1200), and the fold is at rK/4.
    assert re.search(
        r"Algebra Equilibria .* now 94\.641 .*Thresholds Fold.* that is 30, and H", text
    )
    assert "stable at 94.64" in text and "Phase line" in text
    assert re.search(r"1\. fold .{0,30}H = 30\b", text)
    assert "How many? Prediction: <b>9 Earlier answers: 1 Answer: 3644 (right)" in text
    assert document.state is before and window.tab is window.explore


def test_it_is_of_the_moment_at_which_it_was_asked_for(window, report):
    def go_on_working():
        window.document.choose_model("logistic")
        assert all(plot.window() is window for plot in window.findChildren(Plot))

    text = report(meanwhile=go_on_working)
    assert "coexist at 1,000 and 18" in text and "Logistic" not in text
    assert "Name: ____" in text and "Bifurcations" not in text


def test_an_equation_too_long_to_typeset_is_given_whole(window, report):
    terms = " + ".join(f"{k}e-9 t" for k in range(400))
    window.document.open_text(f"N' = {terms}\nN(0) = 1", "Long")
    assert f"N' = {terms}".replace(" ", "") in report().replace(" ", "")


@pytest.mark.lengthy
def test_a_fit_is_given_only_while_it_is_of_these_data(window, user, report):
    document = window.document
    document.choose_model("logistic")
    user.open_tab(window.tabs, "Fit")
    user.pick(window.fit.body.sources.examples, "Yeast")
    user.press(window.fit.body.fit)
    user.open_tab(window.tabs, "Explore")
    document.set_values({"K": 500.0})
    document.set_fit_setup(replace(document.fit_setup, compared=("gompertz", "logistic")))
    text = report()
    assert "K 663 1.7 659 to 667" in text and "95% band" in text and "Carlson" in text
    assert "sliders have since been moved" in text and document.setup.value("K") == 500
    assert "the data favour Logistic growth" in text and "Click" not in text

    document.set_fit_setup(
        replace(document.fit_setup, compared=()).with_fixed("logistic", "K", True)
    )
    text = report()
    assert "There is no fit" in text and "659" not in text
    user.open_tab(window.tabs, "Fit")
    user.press(window.fit.body.fit)
    warning = sentence(window.fit.body.jobs.uncertainty.warnings[0])
    assert f"Warning. {warning[:40]}" in report()


def test_a_life_table_is_given_with_its_rates(window, report):
    window.document.set_fit_setup(from_clipboard("age,lx,mx\n0,1,0\n1,0.5,1\n2,0.25,6"))
    text = report()
    assert "0.405465" in text and "survivorship (log scale)" in text and "2 daughters" in text


@pytest.mark.lengthy
def test_a_slow_part_can_be_left_out_or_the_report_cancelled(window, user, report, tmp_path):
    window.document.choose_model("food-chain")
    first, second = list(window.document.setup.model.parameters)[:2]
    window.document.change(sweep=Sweep(Span(first, 1, 5), Span(second, 1, 5)))

    def press(caption):
        user.wait_until(lambda: "bifurcation diagram" in window.banner.message.text())
        window.banner.offered[caption].click()

    text = report(meanwhile=lambda: press("Leave that out"))
    assert "without waiting for the bifurcation diagram" in text and "Map of" not in text
    window.exports.save_report(tmp_path / "never.pdf")
    press("Cancel")
    user.settle()
    assert not window.exports.busy and not (tmp_path / "never.pdf").exists()
    window.exports.save_report(tmp_path / "never.pdf")
    window.shut()
    assert not window.exports.busy


@pytest.mark.parametrize(("locale", "size"), [("en_US", "612 x 792"), ("de_DE", "595 x 842")])
def test_pages_break_between_rows_and_keep_headings_with_their_text(themed, tmp_path, locale, size):
    blocks = []
    for part in range(12):
        blocks += pages.heading(f"Heading{part}")
        blocks += pages.table(
            [["name", "value"], *([f"row{part}.{k}", "x"] for k in range(4 * part + 1))]
        )
    blocks += pages.paragraph(" ".join(f"word{k}" for k in range(1500)))
    usual = QLocale()
    QLocale.setDefault(QLocale(locale))
    try:
        writing = Slices(pages.pdf_steps(blocks, "Title", "Foot"))
        while not writing.advance():
            pass
        (path := tmp_path / "pages.pdf").write_bytes(writing.result)
    finally:
        QLocale.setDefault(usual)
    assert size in subprocess.run(["pdfinfo", path], capture_output=True, text=True).stdout
    texts = read(path)
    for number, text in enumerate(texts, 1):
        assert re.match(r"Heading\d+ name value row|name value row|word", text)
        assert re.search(rf"(x|word\d+) Foot Page {number} of {len(texts)}$", text)
    whole = " ".join(texts)
    assert len(re.findall(r"row\d", whole)) == sum(4 * part + 1 for part in range(12))
    assert re.findall(r"word(\d+)", whole) == [str(k) for k in range(1500)]


def test_a_lesson_in_hand_names_the_report_and_comes_first(window, user, report):
    answers = {0: Response("9", ("3644",))}
    window.document.set_coursework(
        Coursework({"Rabbits": LessonProgress(LESSON, 1, answers)}, "Rabbits")
    )
    window.document.choose_model("logistic")
    text = report()
    assert text.startswith("Rabbits Lab report")
    assert text.index("Answer: 3644") < text.index("The model: Logistic growth")
    asked = []

    def decline():
        asked.append(QApplication.activeModalWidget().windowTitle())
        QApplication.activeModalWidget().reject()

    QTimer.singleShot(0, decline)
    window.lessons.controller.panel.summary.report.click()
    assert asked == ["Lab report"]


def test_before_a_prediction_it_holds_only_the_answers(window, user, report):
    lesson = LESSON + LESSON[LESSON.index("[[step]]") :]
    progress = LessonProgress(lesson, 1, {0: Response("9", ("3644",))})
    window.lessons.controller.resume("Rabbits", progress)
    text = report()
    assert "Answer: 3644" in text and "left out until" in text and "The model:" not in text


@pytest.mark.lengthy
def test_replicates_are_reported_with_every_warning_and_nothing_to_click(window, user, report):
    rise, document = (6, 13, 28, 55, 98, 150, 187, 205, 216, 219), window.document
    rows = "".join(f"{day},{count},{2 * count}\n" for day, count in enumerate(rise))
    document.choose_model("logistic")
    data = Dataset("Flasks", f"day,flask A,flask B\n{rows}")
    document.set_fit_setup(FitSetup(data, grouping="each"))
    assert re.search(r"flask B 0.9009 ± 0.017 445.5 ± 2.5", report())

    document.set_fit_setup(FitSetup(data, grouping="pooled"))
    user.open_tab(window.tabs, "Fit")
    user.press(window.fit.body.fit)
    text = report()
    assert "residuals of flask A" in text and "residuals of flask B" in text
    assert "K 334.1" in text and "Show " not in text and "Work out" not in text


def test_it_holds_the_viability_analysis_while_that_is_chosen(window, report):
    data = datasets.from_clipboard("year,birds\n1,100\n2,50\n3,80\n4,40\n5,25")
    window.document.set_fit_setup(replace(data, look=FirstLook("viability", threshold=4)))
    text = report()
    assert "Risk of extinction: birds" in text and "falling from 25 to 4 within 5 years" in text
    assert "0.3466" in text and "There are only 5 counts" in text  # mu is ln(1/4)/4


def test_it_holds_the_runs_by_chance_and_what_they_assume(window, report):
    window.document.choose_model("sir")
    window.document.change_chance(method="individuals", runs=40, seed=7)
    text = report()
    assert "From 40 runs of whole individuals, with seed 7" in text and "Risk by each time" in text
    assert re.search(r"By t = 160, the infection has fallen to 0 in (\d+ of|all) 40 runs", text)
    assert "of 40 runs the infection dies out early" in text and "gamma I A loss" in text
