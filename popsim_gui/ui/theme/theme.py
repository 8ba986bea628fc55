"""The colours and sizes now in force.

Both change while the window is open. Read `theme.INK` and the like when painting, and set whatever
must be kept in a function given to `follow`. Style roles and `TextPanel` follow by themselves.
"""

import gc
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import cast

from PySide6.QtCore import QObject, Signal, Slot
from PySide6.QtGui import QColor, QFont, QPalette
from PySide6.QtWidgets import QApplication, QToolTip, QWidget

from popsim_gui.ui.theme import palettes
from popsim_gui.ui.theme.style_sheet import style_sheet

# `_adopt` sets each of these from `palettes.COLOURS`.
INK = MUTED = FAINT = RULE = GRID = PAPER = PANEL = ""
ACCENT = ACCENT_WASH = PROBLEM = PROBLEM_WASH = CAUTION = CAUTION_WASH = ""
PATH = OTHER_PATH = SEPARATRIX = PARAMETER_CURSOR = ""
CYCLE = CYCLE_BRANCH = SWEEP_UP = SWEEP_BACK = ""

dark = False
scale = 1.0
"""How much larger than usual everything is."""
projecting = False

TYPE_SIZE = 12
_MOST_SPECIES = 50
_Channels = tuple[float, float, float, float]
_DRESSED = "dressed"
_TAG, _COLOUR = re.compile("<[^<>]*#[^<>]*>"), re.compile("#[0-9a-f]{6}")


class _Announcer(QObject):
    changed = Signal()


class _Listener(QObject):
    """A child of its owner, so that the connection ends with it."""

    def __init__(self, owner: QObject, restyle: Callable[[], object]) -> None:
        super().__init__(owner)
        self._restyle = restyle
        _announcer.changed.connect(self.hear)

    @Slot()
    def hear(self) -> None:
        self._restyle()


def _adopt(is_dark: bool, size: float) -> None:
    colours = {name: pair[is_dark] for name, pair in palettes.COLOURS.items()}
    globals().update(colours, dark=is_dark, scale=size, projecting=size > 1)


_announcer = _Announcer()
_adopt(False, 1.0)


def follow(owner: QObject, restyle: Callable[[], object]) -> None:
    """Call `restyle` now, and after each change of colours or sizes while `owner` lives."""
    _Listener(owner, restyle).hear()


def px(length: float) -> int:
    """A length of the ordinary window, at the present scale."""
    return round(length * scale)


def font(size: int = TYPE_SIZE) -> QFont:
    """Not scaled, since a plot is enlarged as a whole."""
    result = QApplication.font()
    result.setPixelSize(size)
    return result


def species_colour(index: int) -> QColor:
    return QColor.fromString(palettes.species(index)[dark])


def _mixed(colour: QColor, other: str, amount: float) -> QColor:
    ends = zip(cast(_Channels, colour.getRgbF()), _channels(other), strict=True)
    red, green, blue, _ = (own + amount * (others - own) for own, others in ends)
    return QColor.fromRgbF(red, green, blue)


@cache
def _channels(colour: str) -> _Channels:
    return cast(_Channels, QColor(colour).getRgbF())


def paler(colour: QColor, amount: float) -> QColor:
    """Mixed with the paper; unlike transparency, it does not darken where pieces overlap."""
    return _mixed(colour, PAPER, amount)


def translucent(colour: QColor | str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


def stronger(colour: QColor, amount: float) -> QColor:
    """Further from the paper: toward black on light paper, and toward white on dark."""
    return _mixed(colour, "white" if dark else "black", amount)


@cache
def _translation(to_dark: bool) -> dict[str, str]:
    pairs = (*palettes.COLOURS.values(), *map(palettes.species, range(_MOST_SPECIES)))
    return {pair[not to_dark]: pair[to_dark] for pair in pairs}


def recoloured(markup: str) -> str:
    """HTML or SVG that was written in either theme's colours, in the present ones."""
    known = _translation(dark)
    return _TAG.sub(lambda tag: _COLOUR.sub(lambda c: known.get(c[0], c[0]), tag[0]), markup)


def change(*, is_dark: bool | None = None, size: float | None = None) -> None:
    """What is not given stays. Any size above 1 is projector mode."""
    is_dark, size = dark if is_dark is None else is_dark, size or scale
    if (is_dark, size) != (dark, scale):
        _adopt(is_dark, size)
        if isinstance(application := QApplication.instance(), QApplication):
            _restyle_application(application)
        _announcer.changed.emit()


@contextmanager
def on_paper() -> Iterator[None]:
    """Light colours and ordinary sizes for what is painted or written inside."""
    on_screen = (dark, scale)
    _adopt(False, 1.0)
    try:
        yield
    finally:
        if on_screen != (dark, scale):
            _adopt(*on_screen)
            _announcer.changed.emit()  # in case the window was brought up to date meanwhile


def apply_theme(application: QApplication, *, is_dark: bool) -> None:
    _adopt(is_dark, scale)
    application.setStyle("Fusion")
    _restyle_application(application)


@contextmanager
def _no_collection() -> Iterator[None]:
    """Qt restyles from a list of all widgets, and crashes if Python frees one meanwhile."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_no_collection()
def dress(window: QWidget) -> None:
    """Give a window that has no parent the style sheet, once it is built. Under one that is set
    for the whole application, Qt restyles a part each time that it is put into a larger one."""
    window.setProperty(_DRESSED, True)
    window.setStyleSheet(_style_sheet())


@_no_collection()
def _restyle_application(application: QApplication) -> None:
    palette = QPalette(QColor(PANEL if dark else PAPER), QColor(PANEL))
    roles = QPalette.ColorRole
    for role, colour in (
        (roles.Base, PAPER),
        (roles.AlternateBase, PANEL),
        (roles.WindowText, INK),
        (roles.Text, INK),
        (roles.ButtonText, INK),
        (roles.PlaceholderText, MUTED),
        (roles.Highlight, ACCENT),
        (roles.Accent, ACCENT),
        (roles.HighlightedText, PAPER),
        (roles.Link, ACCENT),
        (roles.LinkVisited, ACCENT),
    ):
        palette.setColor(role, QColor(colour))
    for role in (roles.WindowText, roles.Text, roles.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(FAINT))
    # Widgets under a style sheet keep the palette and font that they had when it was set.
    for widget in application.allWidgets():
        widget.ensurePolished()  # one that has yet to be shown would be passed over
    windows = [each for each in application.topLevelWidgets() if each.property(_DRESSED)]
    for window in windows:
        window.setStyleSheet("")
    application.setPalette(palette)
    # Fusion outlines these in a darker shade of the window, which a dark window would hide.
    palette.setColor(roles.Window, QColor(MUTED if dark else PANEL))
    for kind in ("QCheckBox", "QRadioButton", "QSpinBox"):
        application.setPalette(palette, kind)  # type: ignore[arg-type]
    application.setFont(font(px(TYPE_SIZE)))
    QToolTip.setFont(application.font())
    # Some keep an old size even so, and which ones depends on the order that Qt restyles them in.
    for widget in application.allWidgets():
        if (own := widget.font()).pixelSize() != px(TYPE_SIZE):
            own.setPixelSize(px(TYPE_SIZE))
            widget.setFont(own)
    for window in windows:
        dress(window)


def _style_sheet() -> str:
    return style_sheet({name: pair[dark] for name, pair in palettes.COLOURS.items()}, scale)
