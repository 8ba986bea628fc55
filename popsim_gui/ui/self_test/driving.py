"""Work the window with real mouse and key events, as the self-test, tests and benchmarks do."""

import time
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QImage, QKeySequence, QMouseEvent, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QLineEdit,
    QListWidget,
    QMenu,
    QTabWidget,
    QWidget,
)

from popsim_gui.results.explore.runs import RunResults
from popsim_gui.ui.app.main_window import MainWindow
from popsim_gui.ui.jobs.background_result import BackgroundResult
from popsim_gui.ui.jobs.live_results import LiveResults
from popsim_gui.ui.jobs.queue import JobQueue
from popsim_gui.ui.plots.plot import Plot
from popsim_gui.ui.widgets.slider import Slider

LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton
PLAIN, SHIFT = Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ShiftModifier
CONTROL = Qt.KeyboardModifier.ControlModifier

# Long enough for a slow computer to compile the kernels.
_PATIENCE_S = 300
_SAME_COLOUR = 40


def expect(holds: object, what: str) -> None:
    """Unlike `assert`, this stays in an optimised bundle."""
    if not holds:
        raise AssertionError(f"expected {what}")


class Driver:
    def __init__(self, window: MainWindow) -> None:
        self.window = window

    def wait_until(self, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + _PATIENCE_S
        QApplication.processEvents()
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError("The window did not get there.")
            time.sleep(0.001)
            QApplication.processEvents()

    @property
    def settled(self) -> bool:
        window = self.window
        workers: list[LiveResults | JobQueue | BackgroundResult[object]]
        workers = [
            window.live,
            *window.findChildren(JobQueue),
            *window.findChildren(BackgroundResult),
        ]
        refining = (plot.hurried for plot in window.findChildren(Plot))
        waiting = window.sidebar.equations.pause.isActive() or window.editor.is_waiting
        return not (any(worker.busy for worker in workers) or any(refining) or waiting)

    def settle(self) -> None:
        self.wait_until(lambda: self.settled)
        QApplication.processEvents()

    @property
    def runs(self) -> RunResults:
        self.settle()
        if self.window.live.runs is None:
            raise RuntimeError(f"Nothing is drawn: {self.window.explore.notice.message.text()}")
        return self.window.live.runs

    def keys(self, *chords: str) -> None:
        """Keys such as "Ctrl+Left", each to whatever has the keyboard by then."""
        # With no window manager, a menu that closes does not hand the keyboard back.
        self.window.activateWindow()
        self.wait_until(self.window.isActiveWindow)
        for chord in chords:
            QTest.keySequence(QApplication.focusWidget() or self.window, QKeySequence(chord))
        self.settle()

    def press(self, button: QAbstractButton) -> None:
        QTest.mouseClick(button, LEFT, PLAIN, QPoint(8, button.height() // 2))
        self.settle()

    def choose_model(self, search: str) -> None:
        QTest.mouseClick(self.window.sidebar.selector, LEFT)
        QTest.keyClicks(self.window.gallery.search, search)
        QTest.keyClick(self.window.gallery.search, Qt.Key.Key_Return)
        self.settle()

    def choose(self, box: QComboBox, text: str) -> None:
        expect(box.findText(text) >= 0, f"{text} among the choices")
        box.showPopup()
        box.view().setCurrentIndex(box.model().index(box.findText(text), 0))
        QTest.keyClick(box.view(), Qt.Key.Key_Return)
        self.settle()

    def new_model(self, template: str) -> None:
        self.pick(self.window.new_menu, template)

    def open_tab(self, tabs: QTabWidget, title: str) -> None:
        index = [tabs.tabText(index) for index in range(tabs.count())].index(title)
        QTest.mouseClick(tabs.tabBar(), LEFT, PLAIN, tabs.tabBar().tabRect(index).center())
        self.settle()

    def pick(self, menu: QMenu, text: str) -> None:
        menu.popup(self.window.mapToGlobal(QPoint(200, 120)))
        action = next(action for action in menu.actions() if action.text().startswith(text))
        QTest.mouseClick(menu, LEFT, PLAIN, menu.actionGeometry(action).center())
        self.settle()

    def tick(self, items: QListWidget, text: str) -> None:
        (item,) = items.findItems(text, Qt.MatchFlag.MatchExactly)
        items.scrollToItem(item)
        QTest.mouseClick(items.viewport(), LEFT, PLAIN, items.visualItemRect(item).center())
        self.settle()

    def enter(self, field: QLineEdit, text: str) -> None:
        field.setFocus()
        QTest.keyClick(field, Qt.Key.Key_A, CONTROL)
        QTest.keyClicks(field, text)
        QTest.keyClick(field, Qt.Key.Key_Return)
        self.settle()

    def type_model(self, text: str) -> None:
        """Replace what is in the open editor."""
        box = self.window.editor.text
        QTest.keyClick(box, Qt.Key.Key_A, CONTROL)
        for line in text.splitlines():
            QTest.keyClicks(box, line)
            QTest.keyClick(box, Qt.Key.Key_Return)
        self.settle()

    def click(
        self,
        plot: Plot,
        x: float,
        y: float,
        modifier: Qt.KeyboardModifier = PLAIN,
        button: Qt.MouseButton = LEFT,
    ) -> None:
        QTest.mouseClick(plot.viewport(), button, modifier, plot.point_of(x, y))
        self.settle()

    def move(
        self, widget: QWidget, point: QPoint, buttons: Qt.MouseButton = Qt.MouseButton.NoButton
    ) -> None:
        # QTest.mouseMove only warps the pointer, which not every platform follows.
        place, screen = QPointF(point), QPointF(widget.mapToGlobal(point))
        kind, no_button = QEvent.Type.MouseMove, Qt.MouseButton.NoButton
        QApplication.sendEvent(widget, QMouseEvent(kind, place, screen, no_button, buttons, PLAIN))

    def scroll(self, plot: Plot, x: float, y: float, notches: int) -> None:
        self.wheel(plot, plot.point_of(x, y), notches)
        self.settle()

    def wheel(self, plot: Plot, point: QPoint, notches: int) -> None:
        viewport = plot.viewport()
        wheel = QWheelEvent(
            QPointF(point),
            QPointF(viewport.mapToGlobal(point)),
            QPoint(),
            QPoint(0, 120 * notches),
            Qt.MouseButton.NoButton,
            PLAIN,
            Qt.ScrollPhase.NoScrollPhase,
            False,
        )
        QApplication.sendEvent(viewport, wheel)

    def dragging(self, widget: QWidget, path: list[QPoint]) -> Iterator[None]:
        """Press at the first point, pause after moving to each other, and release."""
        QTest.mousePress(widget, LEFT, PLAIN, path[0])
        for point in path[1:]:
            self.move(widget, point, LEFT)
            yield
        QTest.mouseRelease(widget, LEFT, PLAIN, path[-1])
        self.settle()

    def sliding(self, slider: Slider, fractions: list[float]) -> Iterator[None]:
        """Drag a slider's handle through these parts of its length."""
        positions = [slider.value(), *(round(part * slider.maximum()) for part in fractions)]
        path = [QPoint(slider.handle_x(position), slider.height() // 2) for position in positions]
        return self.dragging(slider, path)


def pixels_in(image: QImage, colour: QColor | str) -> NDArray[np.int64]:
    """Where an image shows a colour, as rows of x and y."""
    image, wanted = image.convertToFormat(QImage.Format.Format_RGBA8888), QColor(colour)
    channels = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)
    distance = np.zeros(channels.shape[:2], np.int16)
    for index, level in enumerate((wanted.red(), wanted.green(), wanted.blue())):
        distance += np.abs(channels[..., index] - np.int16(level))
    return np.argwhere(distance < _SAME_COLOUR)[:, ::-1]


def pixels_of(plot: Plot, colour: QColor | str) -> NDArray[np.int64]:
    """Where the plotting area shows a colour, as rows of x and y in the viewport."""
    shot = plot.viewport().grab()
    found = pixels_in(shot.toImage(), colour) / shot.devicePixelRatio()
    area = plot.viewportTransform().mapRect(plot.box.sceneBoundingRect())
    inside = (found >= (area.left(), area.top())) & (found < (area.right(), area.bottom()))
    return found[inside.all(axis=1)].astype(np.int64)


def shows(plot: Plot, colour: QColor | str, x: float, y: float, within: float = 2.5) -> bool:
    """Whether the colour is painted at a point of the data."""
    point = plot.point_of(x, y)
    gaps = pixels_of(plot, colour) - (point.x(), point.y())
    return bool((np.hypot(*gaps.T) <= within).any())
