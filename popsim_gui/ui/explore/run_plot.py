"""A plot of a picture's trajectories, on which their starts can be clicked and dragged."""

import html
from collections.abc import Iterator

from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent

from popsim_gui.core.arrays import Floats
from popsim_gui.core.errors import InputError
from popsim_gui.document.document import Document
from popsim_gui.document.picture import Picture, Trajectory
from popsim_gui.document.scales import Range
from popsim_gui.document.setup import Setup
from popsim_gui.ui import theme
from popsim_gui.ui.plots.canvas import HANDLE_RADIUS, Canvas
from popsim_gui.ui.plots.plot import Plot
from popsim_gui.ui.widgets import symbol_html

# A press that wanders no further than this is a click, not a pan.
_CLICK_SLOP = 4
_LONGEST_TITLE = 40


def time_text(setup: Setup) -> str:
    unit = setup.preset.time_unit or ("steps" if setup.model.kind == "map" else "")
    return f"time ({unit})" if unit else "time"


def species_text(setup: Setup, index: int) -> str:
    name = setup.model.states[index]
    meaning = setup.symbol(name).meaning
    return f"{meaning}, {name}" if meaning and meaning != name else name


def species_title(setup: Setup, index: int, suffix: str = "") -> str:
    """Markup for an axis; `suffix` is markup too, and follows the symbol."""
    name = setup.model.states[index]
    symbol = setup.symbol(name)
    title = symbol_html(name) + suffix
    if symbol.meaning and symbol.meaning != name:
        title = f"{html.escape(symbol.meaning[:_LONGEST_TITLE])}, {title}"
    with_unit = symbol.unit and symbol.unit != symbol.meaning
    return f"{title} ({html.escape(symbol.unit)})" if with_unit else title


class RunPlot(Plot):
    refused = Signal(str)

    picture: Picture

    def __init__(self, name: str, document: Document) -> None:
        super().__init__(name)
        self.document = document
        self.cursor_time: float | None = None
        self._subject: object = None
        self._pressed_at: QPointF | None = None
        self._held_by: QPointF | None = None
        """While a start is dragged, the way from the mouse to its centre."""

    # For subclasses

    def subject(self) -> object:
        """What the axes stand for. When it changes they are fitted afresh."""
        return None

    def prepare(self, *, afresh: bool) -> tuple[Range, Range]:
        """Set the titles and the legend, and return the ranges that suit the picture."""
        raise NotImplementedError

    def paint_picture(self, canvas: Canvas) -> None:
        raise NotImplementedError

    def paint_moment(self, canvas: Canvas, time: float) -> None:
        """Mark the time cursor."""
        raise NotImplementedError

    def paint_readout(self, canvas: Canvas, pixel: QPointF) -> None:
        raise NotImplementedError

    def place_of_start(self, state: Floats) -> tuple[float, float] | None:
        """Where a start is drawn, or None if this plot cannot set starts."""
        return None

    def start_at(self, x: float, y: float) -> dict[int, float]:
        """The initial values, by state, that a click here asks for."""
        return {}

    def follows_cursor(self) -> bool:
        """Whether `paint_picture` depends on the time cursor."""
        return False

    # Showing

    @property
    def ready(self) -> bool:
        return self._subject is not None

    @property
    def setup(self) -> Setup:
        return self.picture.setup

    @property
    def active(self) -> Trajectory:
        return self.picture.trajectories[self.setup.active]

    @property
    def signed(self) -> bool:
        """Whether the states are meant to take negative values."""
        return self.setup.below_zero or any(t.y[0].min() < 0 for t in self.picture.trajectories)

    @property
    def moment(self) -> float:
        return self.setup.start if self.cursor_time is None else self.cursor_time

    def in_painting_order(self) -> Iterator[tuple[Trajectory, bool]]:
        """Each trajectory and whether it is the active one, which comes last."""
        yield from ((t, False) for t in self.picture.trajectories if t is not self.active)
        yield self.active, True

    def show_picture(self, picture: Picture) -> None:
        self.picture = picture
        subject = (picture.setup.key, picture.setup.scene, self.subject())
        afresh, self._subject = subject != self._subject, subject
        if afresh or not self.document.dragging:
            self.fit(*self.prepare(afresh=afresh), afresh=afresh)
        if not afresh:
            self.hurry()
        self.redraw()

    def set_cursor_time(self, time: float | None) -> None:
        self.cursor_time = time
        if self.ready and self.follows_cursor():
            self.hurry()
            self.redraw()
        else:
            self.redraw_overlay()

    def paint_data(self, canvas: Canvas) -> None:
        if self.ready:
            self.paint_picture(canvas)

    def paint_overlay(self, canvas: Canvas) -> None:
        if not self.ready:
            return
        places = self._places()
        for index, place in places.items():
            number = str(index + 1) if len(places) > 1 else ""
            canvas.handle(*place, number, active=index == self.setup.active)
        if self.cursor_time is not None:
            self.paint_moment(canvas, self.cursor_time)
        if self.hover is not None and not self.dimmed:
            self.paint_readout(canvas, self.hover)

    def paint_state(self, canvas: Canvas, x: float, y: float) -> None:
        canvas.disc(x, y, theme.ACCENT, theme.PAPER, 6)

    def _places(self) -> dict[int, tuple[float, float]]:
        """Each start's place, the active one last so that it lies on top."""
        trajectories = self.picture.trajectories
        order = sorted(range(len(trajectories)), key=lambda index: index == self.setup.active)
        places = {index: self.place_of_start(trajectories[index].y[0]) for index in order}
        return {index: place for index, place in places.items() if place is not None}

    # Setting starts

    def _can_edit(self) -> bool:
        """Not while the picture is of other equations than the document's."""
        current = self.document.setup
        return self.ready and self.setup.model is current.model and bool(self._places())

    def _start_under(self, pixel: QPointF) -> tuple[int, QPointF] | None:
        if not self._can_edit() or len(self.setup.starts) != len(self.document.setup.starts):
            return None
        for index, place in reversed(self._places().items()):
            across, down = self.frame.pixels(*place)
            way = QPointF(float(across), float(down)) - pixel
            if max(abs(way.x()), abs(way.y())) <= HANDLE_RADIUS + 1:
                return index, way
        return None

    def _values_at(self, pixel: QPointF) -> dict[str, float]:
        frame = self.frame
        across = min(max(pixel.x(), 0), frame.width)
        down = min(max(pixel.y(), 0), frame.height)
        # A slip past an axis means zero.
        return {
            self.setup.model.states[index]: value if self.signed else max(value, 0.0)
            for index, value in self.start_at(*frame.picked(across, down)).items()
        }

    def mousePressEvent(self, event: QMouseEvent) -> None:
        pixel = self._pressed_at = self.pixel_of(event)
        adding = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        under = None if adding else self._start_under(pixel)
        if under is None:
            super().mousePressEvent(event)
            return
        self._pressed_at = None
        if event.button() == Qt.MouseButton.RightButton:
            self.document.remove_start(under[0])
        elif event.button() == Qt.MouseButton.LeftButton:
            self._held_by, self.hover = under[1], None
            self.document.set_dragging(True)
            self.document.change(active=under[0])

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        pixel = self.pixel_of(event)
        if self._held_by is not None:
            self.document.set_values(self._values_at(pixel + self._held_by))
            return
        pressed = self._pressed_at
        if pressed is not None and (pixel - pressed).manhattanLength() > _CLICK_SLOP:
            self._pressed_at = None
        shape = Qt.CursorShape.CrossCursor if self._can_edit() else Qt.CursorShape.ArrowCursor
        over_start = self._start_under(pixel) is not None
        self.viewport().setCursor(Qt.CursorShape.SizeAllCursor if over_start else shape)
        super().mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._held_by is not None:
            self._held_by = None
            self.document.set_dragging(False)
            return
        super().mouseReleaseEvent(event)
        pixel, self._pressed_at = self._pressed_at, None
        if pixel is None or event.button() != Qt.MouseButton.LeftButton or not self._can_edit():
            return
        if not self.frame.holds(pixel.x(), pixel.y()):
            return
        if not event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self.document.set_values(self._values_at(pixel))
            return
        try:
            self.document.add_start(self._values_at(pixel))
        except InputError as error:
            self.refused.emit(str(error))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self.document.remove_start(self.document.setup.active)
        else:
            super().keyPressEvent(event)
