"""The Export menu, and the menu that a plot opens."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QAction, QContextMenuEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QInputDialog, QMenu

from popsim_gui.core.errors import InputError
from popsim_gui.core.formats.files import export_remarks
from popsim_gui.core.language.parsing import parse_model
from popsim_gui.core.language.rewriting import with_values
from popsim_gui.document.document import Document
from popsim_gui.document.foreign import setting_of
from popsim_gui.results.wording import without_chance
from popsim_gui.ui.editor.panel import EditorPanel
from popsim_gui.ui.export.job import ExportJob, Saving
from popsim_gui.ui.export.readiness import check_plot, check_run, plots_on_show, report_title
from popsim_gui.ui.files.recent import usual_folder
from popsim_gui.ui.plots.plot import Plot
from popsim_gui.ui.plots.rows import csv_bytes
from popsim_gui.ui.space.without_space import OFFER, open_without_space
from popsim_gui.ui.system.save_dialog import ask_for_file
from popsim_gui.ui.system.writing import file_stem, write_file
from popsim_gui.ui.tabs.main_tabs import MainTabs
from popsim_gui.ui.widgets.menus import add_action, literal, native_keys
from popsim_gui.ui.widgets.notice import Banner

_COPY_KEYS, _SAVE_KEYS = "Ctrl+Shift+C", "Ctrl+E"
_PICTURES = {".png": "PNG picture", ".svg": "SVG drawing", ".pdf": "PDF drawing"}
_SCRIPTS = {".py": "Python script", ".R": "R script"}
_NOT_IN_SPACE = (
    "Scripts and SBML can be made only of a model without space. To take this run elsewhere, "
    "right-click a plot and choose Save numbers."
)


class ExportMenu(QObject):
    """What does the exporting is imported when it is first needed."""

    def __init__(
        self, menu: QMenu, document: Document, tabs: MainTabs, editor: EditorPanel, banner: Banner
    ) -> None:
        super().__init__(menu)
        self.menu, self._document, self._tabs = menu, document, tabs
        self._editor, self._banner, self._live = editor, banner, tabs.live
        self._popup: QMenu | None = None
        self._plot_menus: list[QMenu] = []
        self._folder: Path | None = None
        self._picture_suffix, self._student = ".png", ""
        self._divider = menu.addSeparator()
        add_action(menu, "Lab &report (PDF)…", "Ctrl+P", self.ask_for_report)
        add_action(menu, "&Python script (SciPy)…", "", partial(self._ask_for_script, ".py"))
        add_action(menu, "R &script (deSolve)…", "", partial(self._ask_for_script, ".R"))
        add_action(menu, "SB&ML model…", "", self._ask_for_sbml)
        menu.aboutToShow.connect(self._list_plots)
        for keys, action in ((_COPY_KEYS, self.copy), (_SAVE_KEYS, self._ask_for_picture)):
            shortcut = QAction(self, shortcut=QKeySequence(keys))
            shortcut.triggered.connect(partial(self._on_present_plot, action))
            tabs.addAction(shortcut)
        # No plot answers a request for a menu, so it rises to the tabs.
        tabs.installEventFilter(self)

    @property
    def busy(self) -> bool:
        return any(job.under_way for job in self.findChildren(ExportJob))

    # Menus

    def _present_plot(self) -> Plot | None:
        """The one ringed for the keyboard, under the mouse, last clicked, or else the largest."""
        plots = plots_on_show(self._tabs.current)
        return max(
            plots,
            key=lambda p: (p.by_keyboard, p.underMouse(), p.hasFocus(), p.width() * p.height()),
            default=None,
        )

    def _on_present_plot(self, action: Callable[[Plot], None], *_: object) -> None:
        if plot := self._present_plot():
            action(plot)
        else:
            self._tabs.say("There is no plot on show to export.", "caution")

    def _plot_menu(self, plot: Plot, *, with_keys: bool) -> QMenu:
        menu = QMenu(literal(plot.name), self._tabs.window())
        for text, keys, action in (
            ("&Copy picture", _COPY_KEYS, self.copy),
            ("Save &picture…", _SAVE_KEYS, self._ask_for_picture),
            ("Save &numbers…", "", self._ask_for_numbers),
        ):
            caption = f"{text}\t{native_keys(keys)}" if with_keys and keys else text
            add_action(menu, caption, "", partial(action, plot))
        if plot.is_animated:
            add_action(menu, "Save &animation…", "", partial(self._ask_for_animation, plot))
        return menu

    def _list_plots(self) -> None:
        for old in self._plot_menus:
            self.menu.removeAction(old.menuAction())
            old.deleteLater()
        present, plots = self._present_plot(), plots_on_show(self._tabs.current)
        self._plot_menus = [self._plot_menu(plot, with_keys=plot is present) for plot in plots]
        for submenu in self._plot_menus:
            self.menu.insertMenu(self._divider, submenu)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Hide and not event.spontaneous():
            # The window has been closed, not merely minimised.
            for job in self.findChildren(ExportJob):
                job.end()
        if not isinstance(event, QContextMenuEvent):
            return False
        by_mouse = event.reason() == QContextMenuEvent.Reason.Mouse
        place = self._tabs.childAt(event.pos()) if by_mouse else self._tabs.focusWidget()
        plots = plots_on_show(self._tabs.current)
        if (plot := next((p for p in plots if place and p.isAncestorOf(place)), None)) is None:
            return False
        used, plot.right_click_used = plot.right_click_used, False
        if not (used and by_mouse):
            # The menu takes the release, and pyqtgraph would mistake the next drag for this press.
            plot.scene().clickEvents.clear()
            # If a dialog follows the menu, the plot never hears that the mouse has left.
            QApplication.sendEvent(plot, QEvent(QEvent.Type.Leave))
            if self._popup:
                self._popup.deleteLater()
            self._popup = self._plot_menu(plot, with_keys=True)
            self._popup.popup(
                event.globalPos() if by_mouse else plot.mapToGlobal(plot.rect().center())
            )
        return True

    # Asking

    def _ask(
        self, title: str, name: str, kinds: Mapping[str, str], suffix: str = "", subject: str = ""
    ) -> Path | None:
        subject = file_stem(subject or self._document.setup.title)
        stem = " - ".join(filter(None, (subject, name)))
        suggestion = (self._folder or usual_folder()) / (stem + (suffix or next(iter(kinds))))
        if path := ask_for_file(self._tabs.window(), title, suggestion, kinds):
            self._folder = path.parent
        return path

    def _job(self, what: str) -> ExportJob:
        self._editor.finish_typing()
        self._banner.clear()
        return ExportJob(self, what, self._tabs, self._banner)

    def _allowed(self, what: str, check: Callable[[], object]) -> bool:
        """So that no one chooses a file for what will be refused."""
        job = self._job(what)
        job.deleteLater()
        return job.allows(check)

    def _ask_for_plot(
        self, plot: Plot, title: str, kinds: Mapping[str, str], suffix: str = ""
    ) -> Path | None:
        allowed = self._allowed("The plot", partial(check_plot, self._tabs.current, plot))
        return self._ask(title, plot.name.lower(), kinds, suffix) if allowed else None

    def _ask_for_picture(self, plot: Plot) -> None:
        if path := self._ask_for_plot(plot, "Save picture", _PICTURES, self._picture_suffix):
            self._picture_suffix = path.suffix.lower()
            self.save_picture(plot, path)

    def _ask_for_numbers(self, plot: Plot) -> None:
        if path := self._ask_for_plot(plot, "Save numbers", {".csv": "CSV table"}):
            self.save_numbers(plot, path)

    def _ask_for_animation(self, plot: Plot) -> None:
        if path := self._ask_for_plot(plot, "Save animation", {".gif": "Animated GIF"}):
            self.save_animation(plot, path)

    def _refuses_space(self) -> bool:
        if in_space := bool(self._document.setup.model.space):
            offer = partial(open_without_space, self._document, self._banner)
            self._banner.tell(_NOT_IN_SPACE, "caution", {OFFER: offer})
        return in_space

    def _ask_for_script(self, suffix: str) -> None:
        if self._refuses_space():
            return
        allowed = self._allowed("The script", partial(check_run, self._live))
        if allowed and (path := self._ask("Save script", "", {suffix: _SCRIPTS[suffix]})):
            self.save_script(path)

    def _ask_for_sbml(self) -> None:
        if self._refuses_space():
            return
        allowed = self._allowed("The model", self._sbml)
        if allowed and (path := self._ask("Save SBML", "", {".xml": "SBML model"})):
            self.save_sbml(path)

    def ask_for_report(self) -> None:
        if not self._allowed("The report", partial(check_run, self._live)):
            return
        words = "Your name, for the first page. Leave it empty for a line to write on."
        known = self._document.coursework.student or self._student
        student, agreed = QInputDialog.getText(self._tabs.window(), "Lab report", words, text=known)
        subject, kinds = report_title(self._document.state), {".pdf": "PDF document"}
        if agreed and (path := self._ask("Save lab report", "report", kinds, subject=subject)):
            self._student = student
            if student and self._document.coursework.lessons:
                self._document.name_student(student)
            self.save_report(path, student)

    # Exporting

    def _once_finished(self, plot: Plot, deliver: Callable[[], str | Saving]) -> None:
        def awaited() -> str:
            check_plot(tab := self._tabs.current, plot)
            return "The plot will be exported once it is complete." if tab.busy else ""

        self._job("The plot").run(awaited, deliver)

    def copy(self, plot: Plot) -> None:
        from popsim_gui.ui.export.pictures import copy_picture

        def deliver() -> str:
            copy_picture(plot)
            return f"Copied a picture: {plot.name}. Paste it into a slide or a document."

        self._once_finished(plot, deliver)

    def save_picture(self, plot: Plot, path: Path) -> None:
        from popsim_gui.ui.export.pictures import paint_picture

        self._once_finished(plot, lambda: _saving(path, paint_picture(plot, path.suffix)))

    def save_numbers(self, plot: Plot, path: Path) -> None:
        self._once_finished(plot, lambda: _saving(path, partial(csv_bytes, [*plot.numbers()])))

    def save_animation(self, plot: Plot, path: Path) -> None:
        from popsim_gui.ui.export.animation import Animation

        animation = Animation(plot)

        def awaited() -> str:
            check_plot(tab := self._tabs.current, plot)
            is_early = tab.busy and not animation.begun
            return (
                "The animation will be made once the run is complete."
                if is_early
                else animation.advance()
            )

        self._job("The animation").run(awaited, lambda: _saving(path, animation.contents))

    def save_script(self, path: Path) -> None:
        from popsim_gui.exchange.scripts.python import python_script
        from popsim_gui.exchange.scripts.r import r_script

        if self._refuses_space():
            return
        live, script = self._live, python_script if path.suffix.lower() == ".py" else r_script

        def awaited() -> str:
            check_run(live)
            return "The script will be saved once the run is complete." if live.busy else ""

        def deliver() -> str:
            assert live.runs
            said = _write(path, script(live.runs).encode())
            return f"{said} {without_chance(live.runs.setup)}".strip()

        self._job("The script").run(awaited, deliver)

    def _sbml(self) -> tuple[str, list[str]]:
        """With the values on the sliders, and what the user should know of it."""
        from popsim_gui.core.formats.sbml.writing import sbml_text

        setup = self._document.setup
        if setup.mistake:
            raise InputError("The equations have a mistake. Mend it first.")
        model = parse_model(with_values(setup.model.text, setup.values(setup.active)))
        return sbml_text(model, setting_of(setup)), export_remarks(model, setting_of(setup))

    def save_sbml(self, path: Path) -> None:
        def deliver() -> str:
            text, remarks = self._sbml()
            return " ".join((_write(path, text.encode()), *remarks))

        self._job("The model").run(lambda: "", deliver)

    def save_report(self, path: Path, student: str = "") -> None:
        from popsim_gui.ui.export.report.contents import WRITING, ReportContents
        from popsim_gui.ui.export.report.writing import report_steps
        from popsim_gui.ui.export.slices import Slices

        job = self._job("The report")
        if job.allows(partial(check_run, self._live)):
            contents = ReportContents(self, self._document.state, self._tabs.view())
            writing = Slices(report_steps(contents, student))
            job.ended.connect(writing.abandon)
            job.ended.connect(contents.close)
            job.run(
                lambda: contents.awaited() or ("" if writing.advance() else WRITING),
                lambda: _saving(path, lambda: writing.result),
                {"Leave that out": contents.skip},
            )


def _saving(path: Path, contents: Callable[[], bytes]) -> Saving:
    return lambda: _write(path, contents())


def _write(path: Path, contents: bytes) -> str:
    write_file(path, contents)
    return f"Saved {path}."
