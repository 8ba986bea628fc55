"""The random walk, with errands to the features that single clicks would seldom find."""

import time
from collections import Counter

from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QTextCursor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QInputDialog, QTextBrowser, QWidget
from walking import Walk

from popsim_gui.core.library import entries
from popsim_gui.results.explore.chance.ensemble import ChanceInputs
from popsim_gui.ui.jobs.background_result import BackgroundResult
from popsim_gui.ui.self_test.driving import LEFT, PLAIN
from popsim_gui.ui.space.plots.base import PaintablePlot

MISTAKES = ("N' = rN - aNP; P' = baNP - mP", "N[t+1] = RNt", "S' = -betaSI; I' = betaSI - gammaI")
EVENTS = (
    "N' = r N (1 - N/K); every 1: N = (1 - h) N; r = 0.5; K = 100; h = 0.3; N(0) = 20",
    "N' = r N; when N > 80: N = 40; r = 0.5; N(0) = 20",
    "N[t+1] = R N; at t = 10, 25: R = R/2; R = 1.2; N(0) = 5",
    "x' = y; y' = -g; when x < 0: y = -0.8 y; g = 1; x(0) = 1; y(0) = 0",
)
CHANCE = (
    "N' = r N (1 - N/K) + s N noise(); r = 1; K = 50; s = 0.4; N(0) = 5",
    "N[t+1] = poisson(R N/(1 + N/K)); R = 1.3; K = 20; N(0) = 3",
    "S -> I: b S I; I -> R: g I; b = 0.004; g = 0.2; S(0) = 200; I(0) = 2; R(0) = 0",
)
FOREIGN = {
    "swing.ode": "x'=y\ny'=-k*x\npar k=2\ninit x=1\n@ total=30",
    "pulse.ode": "n'=r*n*(1-n)\nglobal 1 n-0.8 {n=0.2}\npar r=1\ninit n=0.1",
    "broken.ode": "x'=(",
    "broken.xml": "<sbml><model>",
}
LIFE_TABLE = "age,lx,mx\n0,1,0\n1,0.6,0.5\n2,0.4,1.5\n3,0.2,2\n4,0.1,1"
FLASKS = "t,a,b,c\n0,4,3,6\n1,9,7,12\n2,17,13,24\n3,30,22,39\n4,41,30,55\n5,47,35,62\n6,49,37,66"
LONGEST_STAY_S = 2.5

FEATURES = {
    *("Algebra", "ChanceRuns", "RiskPage", "ProcessesPage", "LandscapeRun", "Gallery"),
    *("BifurcationDiagram", "CycleBranches", "OrbitDiagram", "RegimeMap", "BifurcationCurves"),
    *("AssessedFit", "AgePlot", "SeriesTable", "LessonPanel", "HelpWindow"),
    *("events", "paint", "quick fix", "link", "glossary.md", "opened .ode", "opened .xml"),
    *(f"saved {suffix}" for suffix in (".png", ".csv", ".py", ".R", ".xml", ".pdf", ".gif")),
}
"""Classes of results and of widgets on show, and other things that a whole walk must meet."""


class WalkWithErrands(Walk):
    def __init__(self, window, seed, folder):
        super().__init__(window, seed, folder)
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
        self.met = Counter()
        self._out = folder / "exports"
        self._out.mkdir()
        self._saved = None
        for name, text in FOREIGN.items():
            (folder / name).write_text(text, encoding="utf-8")

    @property
    def errands(self):
        return {
            self.derive: 0.4,
            self.mend: 0.3,
            self.run_by_chance: 0.6,
            self.run_events: 0.4,
            self.paint: 0.4,
            self.import_model: 0.4,
            self.export: 0.8,
            self.browse: 0.2,
            self.follow_link: 0.6,
            self.read_life_table: 0.2,
            self.fit_series: 0.4,
            self.vary_two: 0.4,
        }

    def weights(self):
        return super().weights() | self.errands

    def look(self):
        for background in self.window.findChildren(BackgroundResult):
            self.met[type(background.result).__name__] += 1
        for top in filter(QWidget.isVisible, QApplication.topLevelWidgets()):
            shown = filter(QWidget.isVisible, (top, *top.findChildren(QWidget)))
            self.met.update({type(widget).__name__ for widget in shown})
        setup, runs = self.window.document.setup, self.window.live.runs
        self.met["paint"] += bool(setup.strokes)
        self.met["events"] += bool(runs and runs.active.curve.jumps)
        if self._saved and self._saved.exists():
            self.met[f"saved {self._saved.suffix}"] += 1
            self._saved = None

    def _stay(self):
        """Until the work is done, unless it is long."""
        end = time.monotonic() + LONGEST_STAY_S
        self._wait(0.02)
        while (not self.user.settled or self.window.exports.busy) and time.monotonic() < end:
            self._wait(0.02)
        self.look()

    def _answer(self):
        dialog = QApplication.activeModalWidget()
        if isinstance(dialog, QInputDialog):
            dialog.accept()
        elif isinstance(dialog, QFileDialog) and (path := self._file_for(dialog)):
            self._trail.append(path.name)
            dialog.setProperty("answered", True)
            (dialog.focusWidget() or dialog).clearFocus()  # a name being typed is not replaced
            dialog.selectFile(str(path))
            dialog.accept()
        else:
            super()._answer()

    def _file_for(self, dialog):
        """Always in the walk's own folder. None if the dialog has refused one already."""
        if dialog.property("answered"):
            return None
        if dialog.fileMode() == QFileDialog.FileMode.Directory:
            return self.folder
        if dialog.acceptMode() == QFileDialog.AcceptMode.AcceptOpen:
            return self.random.choice(sorted([*self.folder.glob("*.*"), *self._out.iterdir()]))
        suffix = self.random.choice(dialog.nameFilters()).partition("(*")[2].rstrip(")")
        self._saved = self._out / f"last{suffix or '.toml'}"
        self._saved.unlink(missing_ok=True)
        return self._saved

    def _turn_to(self, pages, key):
        bar, index = pages.tabBar(), pages.keys.index(key)
        if bar.isVisible() and bar.isTabVisible(index):
            QTest.mouseClick(bar, LEFT, PLAIN, bar.tabRect(index).center())
        elif bar.isTabVisible(index):
            pages.turn_to(key)  # as a link does, which unfolds them
        self._wait(0)

    def _click(self, button):
        if is_offered := button.isVisible() and button.isEnabled():
            QTest.mouseClick(button, LEFT, PLAIN, QPoint(8, button.height() // 2))
            self._until_free()
        return is_offered

    def _step_down(self, box):
        for _ in range(self.random.randint(1, 2) if box.isVisible() else 0):
            QTest.keyClick(box, Qt.Key.Key_Down)

    def _choose_where(self, suits):
        self._turn_to(self.window.tabs, "explore")
        self.choose_model([key for key, entry in entries().items() if suits(entry.model)])

    def _type(self, texts):
        self._turn_to(self.window.tabs, "explore")
        self.type_model(texts)
        self._stay()

    def _close_editor(self):
        if self.window.editor.isVisible():
            self._keys("Ctrl+T")

    def _open_details(self, key):
        self._turn_to(self.window.tabs, "explore")
        self._close_editor()
        self._turn_to(self.window.explore.details, key)
        self._stay()

    def derive(self):
        self._open_details("algebra")
        self.click_item()

    def mend(self):
        self._type(MISTAKES)
        self.met["quick fix"] += self._click(self.window.editor.notice.button)

    def run_by_chance(self):
        if self.random.random() < 0.5:
            self._type(CHANCE)
        else:
            self._choose_where(lambda model: not model.space)
        # The first method has the chance that is written, and the last has whole individuals.
        if (method := self.window.sidebar.time_span.method).isVisible():
            QTest.keyClick(method, self.random.choice([Qt.Key.Key_Home, Qt.Key.Key_End]))
        self._stay()
        for page in self.random.sample(["risk", "processes"], 2):
            self._open_details(page)

    def run_events(self):
        self._type(EVENTS)

    def paint(self):
        self._choose_where(lambda model: model.space)
        self._stay()
        if (tab := self.window.tabs.landscape).isVisible():
            self._step_down(tab.body.landscape.tool)
            if plot := self._any(PaintablePlot):
                middle = plot.rect().center()
                self._drag(plot.viewport(), [middle, self._point(plot), self._point(plot)])
            self._click(tab.playback.play)
            if plot and plot.is_animated and self.random.random() < 0.3:
                self._saved = self._out / "last.gif"
                self._saved.unlink(missing_ok=True)
                self.window.exports.save_animation(plot, self._saved)
                self._stay()
            self._stay()

    def import_model(self):
        """Among them what PopSim has exported."""
        paths = [*self.folder.glob("*.ode"), *sorted(self.folder.rglob("*.xml")) * 2]
        path, before = self.random.choice(sorted(paths)), self.window.document.setup.key
        contents = QMimeData()
        contents.setUrls([QUrl.fromLocalFile(str(path))])
        self.window.dropEvent(
            QDropEvent(QPointF(), Qt.DropAction.CopyAction, contents, LEFT, PLAIN)
        )
        self.met[f"opened {path.suffix}"] += self.window.document.setup.key != before

    def export(self):
        if self.random.random() < 0.25:
            self._keys("Ctrl+E")
        else:
            self.window.exports.menu.popup(self.window.mapToGlobal(QPoint(200, 120)))
            self._until_free()
        self._stay()

    def browse(self):
        self.window.gallery.open()
        self._stay()
        for _ in range(self.random.randrange(30)):
            QTest.keyClick(self.window.gallery.search, Qt.Key.Key_PageDown)
            self._wait(0)
        QTest.keyClick(self.window.gallery.search, Qt.Key.Key_Return)
        self._until_free()

    def follow_link(self):
        """In the window or in Help. Only links within PopSim are followed."""
        tops = sorted(QApplication.topLevelWidgets(), key=lambda top: type(top).__name__)
        if self.random.random() < 0.5:
            self._choose_where(lambda model: not model.space)
            self._open_details("findings")
            tops = [self.window]
        panels = [p for top in tops for p in top.findChildren(QTextBrowser) if p.isVisible()]
        links = [(panel, *link) for panel in panels for link in _links(panel) if ":" not in link[1]]
        if links:
            panel, position, address = self.random.choice(links)
            self._trail.append(address)
            cursor = QTextCursor(panel.document())
            cursor.setPosition(position)
            panel.setTextCursor(cursor)
            place = panel.cursorRect(cursor).center() + QPoint(3, 0)
            QTest.mouseClick(panel.viewport(), LEFT, PLAIN, place)
            self._until_free()
            self.met.update(["link", address.partition("#")[0]])

    def read_life_table(self):
        self.choose_model(["logistic"])
        self.paste([LIFE_TABLE])
        self._stay()

    def fit_series(self):
        self.choose_model(["logistic", "gompertz", "ricker"])
        self.paste([FLASKS])
        self._stay()
        if (tab := self.window.fit).isVisible():
            if self.random.random() < 0.5:
                self._step_down(tab.body.grouping)
            self._click(self.random.choice([tab.notice.button, tab.body.fit]))
            self._stay()

    def vary_two(self):
        self._choose_where(lambda model: len(model.states) < 3 and not model.space)
        self._turn_to(self.window.tabs, "bifurcation")
        self._stay()
        if (tab := self.window.bifurcation).isVisible():
            self._step_down(tab.controls.second.name)
            self._stay()

    def _check_picture(self):
        super()._check_picture()
        explore, setup = self.window.explore, self.window.document.setup
        if (
            explore.isVisible()
            and explore.chance.work.current
            and not self.window.live.stale_reason
        ):
            shown = explore.chance.shown_for(setup)
            if shown and shown.inputs != ChanceInputs.of(setup):
                self._fault("The runs by chance are stale.")


def _links(panel):
    block = panel.document().begin()
    while block.isValid():
        for part in block.textFormats():
            if address := part.format.toCharFormat().anchorHref():
                yield block.position() + part.start, address
        block = block.next()
