"""What the report says, in order."""

import html
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QDate, QLocale, QRectF
from PySide6.QtGui import QPainter

from popsim_gui import __version__
from popsim_gui.core.analysis.quantities import helper_nodes
from popsim_gui.core.errors import InputError
from popsim_gui.core.language.tokens import split_lines
from popsim_gui.core.numbers import readable
from popsim_gui.document.setup import Setup
from popsim_gui.lessons.transcript import LessonRecord, StepRecord
from popsim_gui.results.bifurcation.listing import held_values
from popsim_gui.results.explore.findings import findings
from popsim_gui.results.wording import time_unit
from popsim_gui.ui.bifurcation.regimes import shown_regimes
from popsim_gui.ui.bifurcation.tab import BifurcationTab
from popsim_gui.ui.explore.chance.processes_page import assumed, assumption_cells
from popsim_gui.ui.explore.tab import ExploreTab
from popsim_gui.ui.export.figure import Figure
from popsim_gui.ui.export.readiness import check_plot, report_title
from popsim_gui.ui.export.report.algebra import algebra_blocks
from popsim_gui.ui.export.report.contents import PART_NAMES, ReportContents
from popsim_gui.ui.export.report.landscape import landscape_blocks
from popsim_gui.ui.export.report.pages import (
    WIDTH,
    Block,
    heading,
    paint_svg,
    paragraph,
    pdf_steps,
    table,
)
from popsim_gui.ui.export.report.quoting import quoted, warning
from popsim_gui.ui.export.slices import Steps
from popsim_gui.ui.fit.tab import FitTab
from popsim_gui.ui.jobs.tab import Tab
from popsim_gui.ui.plots.plot import Plot
from popsim_gui.ui.widgets.basic import symbol_html
from popsim_gui.ui.widgets.rich_text import muted
from popsim_gui.ui.widgets.typesetter import Line

if TYPE_CHECKING:
    from popsim_gui.ui.fit.several.table import SeriesCells

_PLOT, _STATE_VIEW, _DIAGRAM = (WIDTH, 280), (460, 350), (WIDTH, 350)
_EQUATION_SCALE, _INDENT = 0.95, 20
_LONGEST_CELL = 300
_VERDICTS = {True: "right", False: "not right", None: "not marked"}

escape = html.escape


def report_steps(contents: ReportContents, student: str) -> Steps[bytes]:
    student, title, blocks = " ".join(student.split()), report_title(contents.state), []
    for block in _report(contents, title, student):
        blocks.append(block)
        yield
    footer = " · ".join(filter(None, (student, title)))
    return (yield from pdf_steps(blocks, f"Lab report: {title}", footer))


def _report(contents: ReportContents, title: str, student: str) -> Iterator[Block]:
    setup = contents.state.setup
    date = QLocale("en_GB").toString(QDate.currentDate(), "d MMMM yyyy")
    yield from heading(title, 24)
    yield from paragraph(muted(f"Lab report, {date}. Made with PopSim {__version__}."), above=2)
    yield from paragraph(f"<b>Name:</b> {escape(student) or '_' * 50}", above=16)
    for part in contents.skipped:
        yield from warning(f"This report was saved without waiting for {PART_NAMES[part]}.")
    if contents.lessons.problem:
        yield from warning(
            escape(f"The answers to lessons are left out. {contents.lessons.problem}")
        )
    for lesson in contents.lessons.result or ():
        yield from _lesson(lesson)
    if contents.is_only_answers:
        words = "The model and its results are left out until this step's prediction is made."
        yield from paragraph(muted(words), above=16)
        return
    yield from _model(setup, contents.equations.result or [], title)
    yield from _values(setup)
    if tabs := contents.tabs.get("run"):
        yield from (
            landscape_blocks(tabs.landscape, _figure) if setup.model.space else _run(tabs.explore)
        )
    yield from algebra_blocks(contents.algebra.result, contents.algebra.problem)
    if tabs := contents.tabs.get("sweep"):
        yield from _sweep(tabs.bifurcation)
    if tabs := contents.tabs.get("fit"):
        yield from _fit(tabs.fit, setup)
    if (tabs := contents.tabs.get("viability")) and tabs.fit.body.jobs.request:
        yield from _viability(tabs.fit)
    if (tabs := contents.tabs.get("ranking")) and (body := tabs.fit.body).jobs.request:
        yield from heading("Comparison of models")
        if body.compare.ranking.places:
            yield from _figure(tabs.fit, body.plot)
        yield from quoted(body.compare.text)


def _figure(
    tab: Tab, plot: Plot, size: tuple[int, int] = _PLOT, *, has_strip: bool = False
) -> Iterator[Block]:
    try:
        check_plot(tab, plot)
    except InputError as error:
        yield from warning(escape(f"A plot is left out. {error}"))
        return
    figure = Figure(plot, *size)

    def paint(painter: QPainter) -> None:
        painter.translate((WIDTH - size[0]) / 2, 0)
        figure.paint(painter)

    yield from heading(figure.title, 13, 12)
    yield Block(figure.size.height(), paint, keeps_next=has_strip)


def _model(setup: Setup, lines: Sequence[Line], title: str) -> Iterator[Block]:
    name = " ".join(setup.title.split())
    yield from heading("The model" if name == title else f"The model: {name}")
    if setup.entry:
        yield from paragraph(escape(setup.entry.explanation))
        yield from paragraph(escape(f"Reference: {setup.entry.reference}"))
    for line, following in zip(lines, [*lines[1:], Line()], strict=False):
        indent = _INDENT * (1 + line.continued)
        if not line.svg:
            # The sidebar shows only the beginning of a very long equation.
            written = map(str.strip, split_lines(setup.model.text))
            whole = next(text for text in written if text.startswith(line.text))
            yield from paragraph(escape(whole), indent=indent)
            continue
        scale = min(_EQUATION_SCALE, (WIDTH - indent) / line.width)
        place = QRectF(indent, 0, scale * line.width, scale * line.height)
        paint = partial(paint_svg, line.svg, place)
        yield Block(place.height(), paint, 4 if line.continued else 9, following.continued)
    for caution in setup.model.cautions:
        yield from warning(escape(caution.replace("`", "")))
    if names := ", ".join(map(setup.value_label, setup.provisional)):
        yield from warning(escape(f"These values are provisional, and chosen by PopSim: {names}."))


def _exact(value: float) -> str:
    return readable(value, 12)


def _values(setup: Setup) -> Iterator[Block]:
    model = setup.model

    def row(name: str, suffix: str, value: str) -> list[str]:
        symbol = setup.symbol(name)
        words = (escape(text[:_LONGEST_CELL]) for text in (symbol.unit, symbol.meaning))
        return [symbol_html(name) + suffix, value, *words]

    rows = [row(name, "", _exact(setup.value(name))) for name in model.parameters]
    starts = [model.resolve(setup.values(index))[1] for index in range(len(setup.starts))]
    for name, value in zip(model.states, starts[0], strict=True):
        rows.append(row(name, "(0)", "varies" if name in model.uneven_starts else _exact(value)))
    rows += [row(name, "", "") for name in helper_nodes(model) if setup.symbol(name).meaning]
    used = [index for index in range(4) if any(cells[index] for cells in rows)]
    rows.insert(0, ["symbol", "value", "unit", "meaning"])
    yield from heading("Values")
    yield from table([[cells[index] for index in used] for cells in rows], flush_right=[1])
    for number, start in enumerate([] if model.space else starts[1:], 2):
        values = zip(model.states, start, starts[0], strict=True)
        own = [f"{symbol_html(name)}(0) = {_exact(v)}" for name, v, first in values if v != first]
        yield from paragraph(f"Start {number}: {'; '.join(own) or 'the same values'}.", above=4)
    span = f"Time runs from {setup.start:.12g} to {setup.until:.12g} {time_unit(setup)}"
    words = f"{span}."
    if setup.method.is_rough and not model.space:
        words = f"{span}, by Euler's method with a step of {setup.euler_step:g}."
    yield from paragraph(escape(words), above=8)


def _run(tab: ExploreTab) -> Iterator[Block]:
    yield from heading("The run")
    yield from _figure(tab, tab.time_panel.plot)
    yield from _figure(tab, tab.state_panel.plot, _STATE_VIEW)
    if tab.document.setup.by_chance:
        yield from _chance(tab)
    yield from heading("Findings")
    if tab.live.analysis.problem:
        yield from warning(escape(tab.live.analysis.problem))
    for finding in findings(tab.results) if tab.results else ():
        if finding.current:
            yield from paragraph(escape(finding.text))


def _chance(tab: ExploreTab) -> Iterator[Block]:
    setup, page = tab.document.setup, tab.details.risk
    if tab.chance.problem:
        yield from warning(escape(f"There are no runs by chance. {tab.chance.problem}"))
        return
    yield from heading("Risk")
    tab.details.setCurrentWidget(page)
    yield from quoted(page.text)
    for plot in (page.curve, page.distribution):
        yield from _figure(tab, plot, (WIDTH, 220))
    if setup.in_individuals and (rows := assumed(setup)):
        yield from heading("The processes that were assumed", 13, 12)
        yield from table(list(assumption_cells(setup, rows)))


def _sweep(tab: BifurcationTab) -> Iterator[Block]:
    setup = tab.document.setup
    if not (sweep := setup.sweep):
        return
    spans = sweep.spans
    varied = ", and ".join(
        f"{symbol_html(name)} from {_exact(low)} to {_exact(high)}" for name, low, high in spans
    )
    others = " The other values are as above." if held_values(setup, *spans) else ""
    marks = "The purple line marks the present value."
    if sweep.second:
        marks = "The purple lines mark the present values."
    yield from heading("Bifurcations")
    yield from paragraph(f"Varying {varied}. {marks}{others}", keeps_next=True)
    yield from _figure(tab, tab.plot, _DIAGRAM, has_strip=tab.strip.isVisible())
    if tab.strip.isVisible():
        yield from _figure(tab, tab.strip)
    # The figure carries the key to a map of outcomes, with which the list begins.
    regimes = tab.jobs.regimes.result if sweep.second else None
    yield from quoted(tab.listing, skip=len(shown_regimes(regimes)) if regimes else 0)


def _fit(tab: FitTab, setup: Setup) -> Iterator[Block]:
    body, fit_setup = tab.body, tab.document.fit_setup
    if not (data := fit_setup.data):
        return
    jobs = body.jobs
    yield from heading("Data and fit" if jobs.fit or jobs.each.request else "Data")
    yield from paragraph(f"<b>{escape(data.title)}.</b> {escape(data.credit)}", keeps_next=True)
    if data.remark:
        yield from paragraph(escape(data.remark), keeps_next=True)
    if jobs.is_life_table and jobs.table:
        yield from _life_table(tab)
        return
    if not jobs.request:
        cause = jobs.preview.error if jobs.preview else jobs.problem
        yield from warning(escape(f"These data cannot be read. {cause}"))
        return
    if jobs.each.request:
        yield from _each_series(body.each.cells, fit_setup.noise, jobs.problem)
        return
    has_residuals = bool(body.strip.overlay and body.strip.overlay.comparison)
    yield from _figure(tab, body.plot, has_strip=has_residuals)
    if has_residuals:
        yield from _figure(tab, body.strip)
    if not (jobs.fit and jobs.fit_result):
        error = f" {jobs.overlay.error_text}." if jobs.overlay else ""
        words = "There is no fit of the present model, with the present options, to these data."
        yield from paragraph(escape(words + error))
        return
    first, last = jobs.request.used
    method = f"{fit_setup.noise} noise"
    if jobs.request.one_step:
        method = f"{fit_setup.noise} noise, one step ahead"
    yield from heading("No result" if jobs.fit.flaw else "Estimates", 13, 12)
    words = f"From times {first:.12g} to {last:.12g}, with {method}."
    if not jobs.fit_result.is_on(setup):
        words += " The sliders have since been moved, so the values above are not these."
    yield from paragraph(words, keeps_next=True)
    body.result.write_out()
    yield from quoted(body.result.text)
    if jobs.problem:
        yield from warning(escape(jobs.problem))


def _viability(tab: FitTab) -> Iterator[Block]:
    page = tab.body.look
    yield from heading(f"Risk of extinction: {page.series.currentText()}")
    for plot in filter(Plot.isVisible, (page.viability.futures, page.viability.risk)):
        yield from _figure(tab, plot)
    yield from quoted(page.text)


def _life_table(tab: FitTab) -> Iterator[Block]:
    page = tab.body.life
    if page.results:
        for name, value, unit in page.results.headlines:
            yield from paragraph(f"{name}: <b>{readable(value, 6)}</b> {escape(unit)}", above=2)
        for plot in (page.survivorship, *page.small_plots):
            yield from _figure(tab, plot)
    yield from quoted(page.text)


def _each_series(cells: "SeriesCells", noise: str, problem: str) -> Iterator[Block]:
    if not (request := cells.request):
        return
    first, last = request.used
    method = f"{noise} noise, one step ahead" if request.one_step else f"{noise} noise"
    yield from heading("Each series by itself", 13, 12)
    words = (
        f"{', '.join(request.matches[0])} was fitted from times {first:.12g} to {last:.12g}, with "
        f"{method}. These are estimates ± standard errors; the small plots are not included."
    )
    yield from paragraph(escape(words), keeps_next=True)
    yield from table([[escape(text) for text in row] for row in cells.texts()])
    named: dict[str, list[str]] = {}
    for row in cells.rows:
        for text in row.warnings:
            named.setdefault(text, []).append(row.series)
    remarks = (f"{', '.join(names)}: {text}" for text, names in named.items())
    for text in filter(None, (problem, *request.table.warnings, *remarks)):
        yield from warning(escape(text))


def _lesson(lesson: LessonRecord) -> Iterator[Block]:
    yield from heading(f"Lesson: {lesson.title}")
    if lesson.problem:
        yield from warning(escape(lesson.problem))
    for number, step in enumerate(lesson.steps, 1):
        if step.question or step.prediction or step.answers:
            yield from heading(f"{number}. {step.title}", 13, 12)
            yield from paragraph(escape(step.question), above=2, keeps_next=True)
            yield from paragraph("<br>".join(_responses(step)), above=3, indent=_INDENT)


def _responses(step: StepRecord) -> Iterator[str]:
    if step.prediction:
        yield f"{muted('Prediction:')} {escape(step.prediction)}"
    if step.answers[:-1]:
        yield f"{muted('Earlier answers:')} {escape('; '.join(step.answers[:-1]))}"
    if step.answers:
        yield f"{muted('Answer:')} {escape(step.answers[-1])} <b>({_VERDICTS[step.right]})</b>"
    else:
        yield muted("Not answered.")
