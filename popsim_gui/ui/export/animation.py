"""A plot of a run in space as an animated GIF, made a few frames at a time."""

import itertools
import math
import time

import numpy as np
from numpy.typing import NDArray
from PySide6.QtGui import QColor, QImage, QPainter

from popsim_gui.core.drawing.gif import AnimatedGif
from popsim_gui.core.errors import InputError
from popsim_gui.results.space.colour_scale import COLOURS
from popsim_gui.ui.export.figure import Figure
from popsim_gui.ui.plots.plot import Plot
from popsim_gui.ui.space.plots.base import LandscapePlot
from popsim_gui.ui.space.plots.maps import ColourPlot
from popsim_gui.ui.theme import theme

_ENLARGEMENT = 1.5
_MOST_FRAMES = 200
# In hundredths of a second.
_FRAME, _STEP, _LAST = 5, 10, 150
# The window stays alive between stretches of work of this length.
_STRETCH_S = 0.03
# Their distances from the palette then stay in the processor's cache.
_COLOURS_AT_ONCE = 256
_GREYS, _MOST_SPECIES = 32, 9


class Animation:
    def __init__(self, plot: Plot) -> None:
        assert isinstance(plot, LandscapePlot)
        self._plot, self.begun = plot, False

    def _begin(self) -> None:
        plot, self.begun = self._plot, True
        self._run = run = plot.run
        count, is_map = len(run.times), run.setup.model.is_discrete
        self._delay = _STEP if is_map else _FRAME
        # A map's every step may differ from the last, so its end is shown and none is skipped.
        self._indices = list(range(max(count - _MOST_FRAMES, 0), count))
        if not is_map:
            self._indices = [*range(0, count - 1, math.ceil(count / _MOST_FRAMES)), count - 1]
        self._done = 0
        with theme.on_paper():
            self._palette = _palette(plot)
        # Zeros take no time or memory until they are written to.
        self._nearest = np.zeros(1 << 24, np.int16)
        """One more than the place in the palette of each colour that has been met."""
        self._gif = AnimatedGif(self._palette.tolist())

    def advance(self) -> str:
        """Says how far it is, or nothing once it is finished."""
        if not self.begun:
            self._begin()
        plot, ends = self._plot, time.monotonic() + _STRETCH_S
        if not plot.ready or (plot.run.inputs, plot.setup.display) != (
            self._run.inputs,
            self._run.setup.display,
        ):
            raise InputError("The model or its view was changed before it was finished.")
        on_show = plot.index
        try:
            with theme.on_paper():
                while self._done < len(self._indices) and time.monotonic() < ends:
                    plot.index = self._indices[self._done]
                    self._done += 1
                    is_last = self._done == len(self._indices)
                    self._gif.add(self._picture(), _LAST if is_last else self._delay)
        finally:
            plot.index = on_show
        return "Making the animation…" if self._done < len(self._indices) else ""

    def contents(self) -> bytes:
        return self._gif.contents()

    def _picture(self) -> NDArray[np.uint8]:
        figure = Figure(self._plot)
        image = QImage((figure.size * _ENLARGEMENT).toSize(), QImage.Format.Format_RGB32)
        image.fill(theme.PAPER)
        with QPainter(image) as painter:
            painter.scale(_ENLARGEMENT, _ENLARGEMENT)
            figure.paint(painter)
        pixels = np.frombuffer(image.constBits(), np.uint32).reshape(image.height(), -1) & 0xFFFFFF
        if len(new := np.sort(pixels[self._nearest[pixels] == 0])):
            new = new[np.append(True, new[1:] != new[:-1])]  # np.unique takes ten times as long
            ours = _channels(self._palette)
            for some in np.array_split(new, 1 + len(new) // _COLOURS_AT_ONCE):
                distances = (ours**2).sum(axis=1) - 2 * _channels(some) @ ours.T
                self._nearest[some] = 1 + distances.argmin(axis=1)
        return (self._nearest[pixels] - 1).astype(np.uint8)


def _channels(colours: NDArray[np.uint32]) -> NDArray[np.float32]:
    return (colours[:, None] >> np.array([16, 8, 0], np.uint32) & 255).astype(np.float32)


def _palette(plot: LandscapePlot) -> NDArray[np.uint32]:
    """The colours of the data, and the shades in which ink meets paper."""

    def shades(colour: QColor, count: int) -> list[int]:
        return [theme.paler(colour, part).rgb() for part in np.linspace(0, 1, count)]

    room, greys = 256 - _GREYS, shades(QColor(theme.INK), _GREYS)
    if isinstance(plot, ColourPlot):
        own = COLOURS[np.linspace(0, len(COLOURS) - 1, room).round().astype(int)].tolist()
    else:
        count = min(len(plot.setup.model.states), _MOST_SPECIES)
        colours = map(theme.species_colour, range(count))
        own = list(itertools.chain.from_iterable(shades(each, room // count) for each in colours))
    return np.array([*greys, *own], np.uint32) & np.uint32(0xFFFFFF)
