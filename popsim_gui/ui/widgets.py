"""Small controls used throughout the window. Text given to them is never read as markup."""

import html
import re
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import (
    QFocusEvent,
    QFontMetrics,
    QHideEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QSlider,
    QStyle,
    QVBoxLayout,
    QWidget,
)

from popsim_gui.core.errors import InputError
from popsim_gui.core.language.latex import symbol_parts
from popsim_gui.core.language.rewriting import number_text
from popsim_gui.core.numbers import read_number
from popsim_gui.ui import theme
from popsim_gui.ui.style_sheet import handle_width, small_type

STRETCH = None
"""In `row` and `column`, empty space that takes up the slack."""
TIGHT = 0.7
"""What projector mode keeps of a panel's room, before enlarging it, to spare the plots."""

_FIELD_PADDING = 11
_MOST_NOTICE_LINES = 4


def _fill(box: QBoxLayout, items: tuple[QWidget | QLayout | None, ...], spacing: int) -> None:
    box.setContentsMargins(0, 0, 0, 0)
    box.setSpacing(spacing)
    for item in items:
        if item is None:
            box.addStretch(1)
        elif isinstance(item, QLayout):
            box.addLayout(item)
        else:
            box.addWidget(item)


def row(*items: QWidget | QLayout | None, spacing: int = 6) -> QHBoxLayout:
    _fill(box := QHBoxLayout(), items, spacing)
    return box


def column(*items: QWidget | QLayout | None, spacing: int = 6) -> QVBoxLayout:
    _fill(box := QVBoxLayout(), items, spacing)
    return box


def set_role(widget: QWidget, role: str) -> None:
    """Choose among the looks that the theme offers."""
    if (widget.property("role") or "") != role:
        widget.setProperty("role", role)
        for part in (widget, *widget.findChildren(QLabel)):
            part.style().unpolish(part)
            part.style().polish(part)


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    result = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    result.setProperty("role", role)
    return result


def button(text: str, action: Callable[[], object], tip: str = "") -> QPushButton:
    result = QPushButton(text)
    result.setToolTip(tip)
    result.clicked.connect(lambda: action())
    return result


def toggle(text: str, tip: str) -> QPushButton:
    result = QPushButton(text)
    result.setCheckable(True)
    result.setToolTip(tip)
    return result


def scrolling(layout: QLayout) -> QScrollArea:
    """A frameless area that scrolls up and down when `layout` is too tall for it."""
    area, body = QScrollArea(widgetResizable=True), QWidget()
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    body.setLayout(layout)
    area.setWidget(body)
    return area


def room(length: int) -> int:
    """The pixels for a panel that has this many in the ordinary window."""
    return theme.px(length * TIGHT) if theme.projecting else length


def fix_width(widget: QWidget, width: int, scaled: Callable[[int], int] = theme.px) -> None:
    theme.follow(widget, lambda: widget.setFixedWidth(scaled(width)))


def not_for_lectures(*widgets: QWidget) -> None:
    """Hide them in projector mode."""

    def show_or_hide(widget: QWidget) -> None:
        if theme.projecting or widget.parentWidget():
            widget.setVisible(not theme.projecting)

    for widget in widgets:
        theme.follow(widget, partial(show_or_hide, widget))


def fix_height(widget: QWidget, height: int) -> None:
    """Also for a widget whose size hint is ignored, which a layout would otherwise give nothing."""
    widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    theme.follow(widget, lambda: widget.setFixedHeight(room(height)))


def plain_tip(text: str) -> str:
    return f"<qt>{html.escape(text)}</qt>" if text else ""


def symbol_html(name: str) -> str:
    base, subscript = map(html.escape, symbol_parts(name))
    return (f"<i>{base}</i>" if len(base) == 1 else base) + f"<sub>{subscript}</sub>"


def offer(box: QComboBox, choices: list[str], current: int) -> None:
    """Fill a drop-down list, leaving it alone if it already holds these choices."""
    if [box.itemText(index) for index in range(box.count())] != choices:
        box.clear()
        box.addItems(choices)
    box.setCurrentIndex(current)


class RichLabel(QLabel):
    """Markup whose colours follow the theme. Callers escape users' text."""

    def __init__(self, markup: str = "") -> None:
        super().__init__(markup, textFormat=Qt.TextFormat.RichText)
        theme.follow(self, lambda: self.setText(theme.recoloured(self.text())))


class ElidedLabel(QLabel):
    """One line that ends in … where it is too long, with the whole as its tool tip."""

    def __init__(self, role: str = "") -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.setProperty("role", role)

    def show_text(self, text: str) -> None:
        self.setText(text)
        self.setToolTip(plain_tip(text))

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(
            self.text(), Qt.TextElideMode.ElideRight, self.width() + 1
        )
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), text)


class Slider(QSlider):
    """Jumps to a click, and leaves the wheel to the panel that it scrolls with."""

    def __init__(self, name: str) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._grip = 0

    @property
    def _handle(self) -> int:
        return handle_width(theme.scale)

    def handle_x(self, position: int) -> int:
        travel = self.width() - self._handle
        along = QStyle.sliderPositionFromValue(0, self.maximum(), position, travel)
        return along + self._handle // 2

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.setSliderDown(True)
            grip = round(event.position().x()) - self.handle_x(self.value())
            self._grip = grip if abs(grip) <= self._handle // 2 else 0
            if self._grip != grip:
                self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.isSliderDown():
            along = round(event.position().x()) - self._grip - self._handle // 2
            travel = self.width() - self._handle
            self.setValue(QStyle.sliderValueFromPosition(0, self.maximum(), along, travel))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.setSliderDown(False)

    def hideEvent(self, event: QHideEvent) -> None:
        """A shortcut can take it away in mid-drag, and then no release comes."""
        self.setSliderDown(False)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self.setSliderDown(False)
        super().focusOutEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class NumberField(QLineEdit):
    """An exact number. What cannot be read stays in the field, and `problem` says why."""

    entered = Signal(float)
    problem = Signal(str)

    def __init__(self, name: str, width: int = 84) -> None:
        super().__init__(alignment=Qt.AlignmentFlag.AlignRight)
        self.setAccessibleName(name)
        self._value: float | None = None
        fix_width(self, width)
        self.editingFinished.connect(self._commit)

    def show_value(self, value: float | None) -> None:
        if value != self._value:
            self._value = value
            self._revert()

    def _revert(self) -> None:
        self.setText("" if self._value is None else self._fitting(self._value))
        self.setCursorPosition(0)
        self._report("")

    def _fitting(self, value: float) -> str:
        """A number that is cut off reads as another, so it is rounded or written as 8e9."""
        space, metrics = self.width() - theme.px(_FIELD_PADDING), self.fontMetrics()
        for digits in range(10, 0, -1):
            mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
            short = f"{number_text(float(mantissa))}e{int(exponent)}"
            for text in (number_text(float(short)), short):
                if metrics.horizontalAdvance(text) <= space:
                    return text
        return short

    def _report(self, problem: str) -> None:
        set_role(self, "problem" if problem else "")
        self.problem.emit(problem)

    def _commit(self) -> None:
        if not self.isModified():
            return
        try:
            self._value = read_number(self.text())
        except InputError as error:
            self._report(str(error))
        else:
            self._revert()
            self.entered.emit(self._value)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if not self.isModified() and self._value is not None:
            self.setText(self._fitting(self._value))
            self.setCursorPosition(0)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and self.isModified():
            self._revert()
        else:
            super().keyPressEvent(event)


class ProblemLabel(QLabel):
    """Takes no room until there is something to say."""

    def __init__(self) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        self.setProperty("role", "problem")
        self.hide()

    def say(self, text: str) -> None:
        self.setText(text)
        self.setVisible(bool(text))


class Notice(QFrame):
    """A strip for a hint or a message, with at most one thing to do about it. It has room for
    two lines, so that only a message that would otherwise be cut off moves the plots."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("notice")
        self.message = label(wrap=True)
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._action: Callable[[], object] | None = None
        self.button = button("", lambda: self._action and self._action())
        self.button.hide()
        self.progress = QProgressBar(textVisible=False)
        self.progress.setAccessibleName("Progress")
        self.progress.hide()
        layout = row(self.message, self.progress, self.button)
        layout.setStretch(0, 1)
        layout.setContentsMargins(10, 0, 6, 0)
        self.setLayout(layout)
        self._said = self._keys = ""
        self._gives_way = True
        theme.follow(self, self._restyle)

    def _restyle(self) -> None:
        line = QFontMetrics(theme.font(small_type(theme.scale))).lineSpacing()
        self.setMinimumHeight(2 * line + 6)
        self.setMaximumHeight(_MOST_NOTICE_LINES * line + 6)
        self.progress.setFixedSize(room(140), theme.px(10))

    def show_keys(self, keys: str) -> None:
        """The keys of the plot that has the keyboard. They cover a hint, but never a warning."""
        self._keys = keys
        self.message.setText(self._keys if self._keys and self._gives_way else self._said)

    def hint(self, text: str, remedy: tuple[str, Callable[[], object]] | None = None) -> None:
        """What could be done next; unlike news, it does not displace the keys."""
        keys = self._keys
        self.say(text, remedy=remedy)
        self.show_keys(keys)

    def say(
        self,
        text: str,
        role: str = "",
        remedy: tuple[str, Callable[[], object]] | None = None,
        progress: float | None = None,
    ) -> None:
        self.progress.setVisible(progress is not None)
        self.progress.setValue(round(100 * (progress or 0)))
        text = re.sub("`([^`]*)`", r"“\1”", text)
        keys, self._gives_way = self._keys * (text == self._said), not role and progress is None
        self._said = text
        self.show_keys(keys)
        self.message.setToolTip(plain_tip(text) if role else "")
        set_role(self, role)
        caption, self._action = remedy or ("", None)
        self.button.setText(caption)
        self.button.setVisible(remedy is not None)
