"""Axes with few, round, readable ticks."""

import math

import pyqtgraph as pg
from PySide6.QtGui import QColor, QFontMetrics

from popsim_gui.core.numbers import power_of_ten, readable, round_step
from popsim_gui.ui import theme

_TITLE_WIDTH, _WIDTH_STEP, _USUAL_HEIGHT = 26, 12, 420
_BOTTOM_HEIGHT = 42


def ticks(low: float, high: float, count: float, *, log: bool, whole: bool = False) -> list[float]:
    """At most about `count` positions; on a log scale, as powers of ten."""
    if not 0 < high - low < math.inf:
        return []
    if log and high - low < 1:
        return [math.log10(v) for v in ticks(10**low, 10**high, count, log=False) if v > 0]
    if log and 3 * (high - low) <= count:
        powers = range(math.floor(low), math.ceil(high))
        found = [power + math.log10(figure) for power in powers for figure in (1, 2, 5)]
        return [value for value in found if low <= value <= high]
    step = max(round_step(max((high - low) / max(count, 1), 1e-305)), log or whole)
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return [index * step for index in range(first, last + 1)]


class Axis(pg.AxisItem):
    def __init__(self, side: str) -> None:
        self.log = False
        self.is_time = False
        self.whole = False
        self.spacing = 42
        """The fewest pixels between two ticks of an upright axis."""
        self._aligned = [self]
        self._needed = 0
        self.factor = 1.0
        """What one unit of this axis is on the plot's own scale."""
        self.fixed: dict[float, str] | None = None
        self._title: tuple[str, str] | None = None
        super().__init__(side, pen=theme.FAINT, textPen=theme.MUTED, maxTickLength=4)
        self.enableAutoSIPrefix(False)
        self.setStyle(tickTextOffset=4, hideOverlappingLabels=False, tickAlpha=255)
        if side == "bottom":
            self.setHeight(_BOTTOM_HEIGHT)

    def set_title(self, markup: str, colour: QColor | str = theme.INK) -> None:
        title = (markup, QColor(colour).name())
        if title != self._title:
            self._title = title
            self.setLabel(markup, color=title[1])
            self.resizeEvent()  # centres the title
            self.refresh()

    def setRange(self, low: float, high: float) -> None:
        super().setRange(low, high)
        self._make_room()

    def _make_room(self) -> None:
        """Be as wide as the ticks need, in coarse steps so that the plot seldom moves."""
        if self.orientation != "bottom" and self.isVisible():
            low, high = self.range
            texts = self.tickStrings(self.positions(low, high, _USUAL_HEIGHT), 1, 1)
            needed = max(map(QFontMetrics(self.font()).horizontalAdvance, texts), default=0)
            self._needed = _TITLE_WIDTH + _WIDTH_STEP * max(2, -(-needed // _WIDTH_STEP))
            width = max(axis._needed for axis in self._aligned)
            for axis in self._aligned:
                if width != axis.fixedWidth:
                    axis.setWidth(width)

    def share_width_with(self, other: "Axis") -> None:
        """So that one plot lines up under another."""
        self._aligned = other._aligned = [self, other]

    def refresh(self) -> None:
        self._make_room()
        self.picture = None
        self.update()

    def positions(self, low: float, high: float, pixels: float) -> list[float]:
        if self.fixed is not None:
            return list(self.fixed)
        room = self.spacing
        if self.orientation == "bottom":
            widest = readable(max(abs(low), abs(high)), 1)
            room = 34 + 5 * len(widest) + 7 * max(0, _digits(low, high) - 4)
        low, high = low / self.factor, high / self.factor
        found = ticks(low, high, pixels / room, log=self.log, whole=self.whole)
        return [value * self.factor for value in found]

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        return [(1.0, self.positions(low, high, size))]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self.fixed is not None:
            return [self.fixed.get(value, "") for value in values]
        digits = _digits(*self.range)
        if self.log:
            powers = max(map(abs, values), default=0) > 5 and all(v == round(v) for v in values)
            return [
                power_of_ten(round(v)) if powers else readable(10.0 ** min(v, 308), digits)
                for v in values
            ]
        texts = [readable(value / self.factor, digits) for value in values]
        # Years are written 1990, not 1,990.
        is_years = self.is_time and max(map(abs, self.range)) < 10_000
        return [text.replace(",", "") for text in texts] if is_years else texts


def _digits(low: float, high: float) -> int:
    """How many figures tell neighbouring ticks apart."""
    ratio = max(abs(low), abs(high)) / (high - low) if high > low else 1.0
    return min(15, 3 + max(0, math.ceil(math.log10(ratio))))
