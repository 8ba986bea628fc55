"""One model with everything the user has chosen for it."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from popsim_gui.core.engine.adaptive.method import Adaptive
from popsim_gui.core.engine.euler import Euler
from popsim_gui.core.engine.iteration import Iteration
from popsim_gui.core.engine.problem import Method
from popsim_gui.core.errors import InputError, ModelError
from popsim_gui.core.formats.draft import without_unit
from popsim_gui.core.language.model import Model
from popsim_gui.core.language.parsing import parse_model
from popsim_gui.core.library import ChanceOptions, Entry, Preset, Symbol
from popsim_gui.document.painting import Place, Stroke

Values = Mapping[str, float]

MAX_TRAJECTORIES = 20

ACCURATE = Adaptive(1e-8)
"""Read-outs show five digits, which must hold after many cycles."""

new_scene = itertools.count(1).__next__


class Layer(StrEnum):
    FIELD = "field"
    EQUILIBRIA = "equilibria"
    NULLCLINES = "nullclines"
    SEPARATRICES = "separatrices"
    OUTGOING = "outgoing"
    CYCLES = "cycles"
    BASINS = "basins"


@dataclass(frozen=True)
class Display:
    """Choices that change how results are shown, and need no new run."""

    log_scale: bool = False
    second_axis: bool | None = None
    """None leaves it to the sizes of the populations."""
    hidden: frozenset[str] = frozenset()
    state_view: str = ""
    """One of `view.STATE_VIEWS`. Any other means the first that suits the model."""
    axes: tuple[str, str] = ("", "")
    space_axes: tuple[str, ...] = ()
    """Of the 3-D view: across, in depth, and up."""
    view_angles: tuple[float, float] = (-35.0, 22.0)
    """Its azimuth and elevation, in degrees."""
    layers: frozenset[Layer] = frozenset(Layer) - {Layer.BASINS, Layer.OUTGOING}
    species: str = ""
    """In space, the state that is shown in colour. Any other name means the first."""
    place: Place = ()
    """In space, the place whose time series is shown. By default it is the middle."""
    units: tuple[str, ...] = ()
    """On the Algebra page: the parameters that the chosen scaling sets to 1."""
    solved_for: str = ""
    """There too: the parameter that thresholds are given for."""


@dataclass(frozen=True)
class RunFamily:
    """Runs over evenly spaced values of a parameter or an initial value."""

    name: str
    low: float
    high: float
    count: int = 5

    @property
    def values(self) -> list[float]:
        parts = (index / (self.count - 1) for index in range(self.count))
        return [float(f"{self.low * (1 - part) + self.high * part:.12g}") for part in parts]


class Span(NamedTuple):
    name: str
    low: float
    high: float


@dataclass(frozen=True)
class Sweep:
    """What the Bifurcation tab shows."""

    first: Span
    second: Span | None = None
    state: str = ""
    up_and_back: bool = False
    simulate: bool | None = None
    """None leaves it to the kind of model."""

    def state_in(self, model: Model) -> str:
        return self.state if self.state in model.states else model.states[0]

    def simulates(self, usually: bool) -> bool:
        return usually if self.simulate is None else self.simulate

    @property
    def spans(self) -> tuple[Span, ...]:
        return (self.first, self.second) if self.second else (self.first,)

    def fits(self, model: Model) -> bool:
        return all(span.name in model.parameters for span in self.spans)


@dataclass(frozen=True)
class Setup:
    key: str
    title: str
    text: str
    model: Model
    """From the last text that had no mistake."""
    preset: Preset
    """Where the user began: what Reset goes back to, and the source of units."""
    start: float
    until: float
    entry: Entry | None = None
    """None for the user's own model."""
    typed: bool = False
    """Whether the text is the user's writing, not a template's or the grid's."""
    mistake: ModelError | None = None
    parameters: Values = field(default_factory=dict)
    starts: tuple[Values, ...] = ({},)
    """For each trajectory, the initial values that differ from the model's own."""
    active: int = 0
    """The trajectory that a click moves and the sidebar shows."""
    flow_method: Method = ACCURATE
    """Kept, but not used, while the equations are those of a map."""
    below_zero: bool = False
    """Whether to go on drawing after a state turns negative."""
    plotted: tuple[str, ...] = ()
    """Helpers that the time series shows."""
    family: RunFamily | None = None
    sweep: Sweep | None = None
    strokes: tuple[Stroke, ...] = ()
    """What has been painted on a landscape, in the order of painting."""
    display: Display = Display()
    scene: int = 0
    """Changes when the plots should forget their zoom and fit afresh."""
    provisional: tuple[str, ...] = ()
    """The parameters and states for which `text` gives no value. The model's text has them."""
    chance: ChanceOptions = field(default_factory=ChanceOptions)

    @property
    def on_preset(self) -> bool:
        """Whether the parameters and the first start are still the preset's."""
        same = all(value == self.default(name) for name, value in self.values(0).items())
        return same and not self.strokes

    @property
    def strokes_in_force(self) -> tuple[Stroke, ...]:
        """Those that suit the present equations and time span, in order of time."""
        model = self.model
        dimensions = len(model.space.landscape.axes) if model.space else 0
        suited = (
            stroke
            for stroke in self.strokes
            if stroke.state in model.states and len(stroke.path[0]) == dimensions
            if self.start <= stroke.time <= self.until
            if not model.is_discrete or stroke.time == self.start + round(stroke.time - self.start)
        )
        return tuple(sorted(suited, key=lambda stroke: stroke.time))

    @property
    def series(self) -> tuple[str, ...]:
        return (*self.model.states, *self.plotted)

    @property
    def method(self) -> Method:
        return Iteration() if self.model.is_discrete else self.flow_method

    @property
    def by_chance(self) -> bool:
        """Whether Explore shows runs by chance. `method` still gives the curve beneath them."""
        if self.method.is_rough or self.model.space or self.chance.method == "off":
            return False
        return self.chance.method == "individuals" or self.model.has_chance

    @property
    def uses_seed(self) -> bool:
        return self.by_chance or (self.model.space is not None and self.model.has_chance)

    @property
    def in_individuals(self) -> bool:
        """Processes are births and deaths already, wherever chance is asked for."""
        wanted = self.chance.method == "individuals" or bool(self.model.processes)
        return self.by_chance and wanted and not self.model.varies_its_numbers

    @property
    def euler_step(self) -> float | None:
        return self.flow_method.step if isinstance(self.flow_method, Euler) else None

    @property
    def usual_euler_step(self) -> float:
        """A power of ten that gives from 10 to 100 steps: few enough to see the corners."""
        span = max(abs(self.until - self.start), 1e-9)
        return float(f"1e{math.ceil(math.log10(span)) - 2}")

    @cached_property
    def signed(self) -> bool:
        """Whether the states are meant to take negative values."""
        given = (value for start in self.starts for value in start.values())
        return self.below_zero or min((*self.model.initial_values.values(), *given)) < 0

    def values(self, trajectory: int) -> Values:
        return {**self.parameters, **self.starts[trajectory]}

    def value(self, name: str) -> float:
        """A parameter, or an initial value of the active trajectory."""
        values = self.values(self.active)
        if name in values:
            return values[name]
        if name in self.model.derived_initials:
            try:
                return self.model.resolve(values)[1][self.model.states.index(name)]
            except InputError:
                pass  # the run reports it
        return self.default(name)

    def default(self, name: str) -> float:
        own = self.model.parameters if name in self.model.parameters else self.model.initial_values
        return self.preset.values.get(name, own[name])

    def value_label(self, name: str) -> str:
        return f"{name}(0)" if name in self.model.states else name

    def symbol(self, name: str) -> Symbol:
        """In a typed model, the comment on a name's line is its meaning."""
        symbol = self.preset.symbols.get(name, Symbol())
        comment = "" if self.entry else self.model.comments.get(name)
        return Symbol(without_unit(comment, symbol.unit), symbol.unit) if comment else symbol


def euler_or_accurate(step: float | None) -> Method:
    return Euler(step) if step else ACCURATE


def own_setup(key: str, title: str, text: str, until: float, time_unit: str = "") -> Setup:
    """A model that is not built in. Raises `ModelError`."""
    preset = Preset("", "", until, time_unit, {})
    return Setup(key, title, text, parse_model(text), preset, 0.0, until, scene=new_scene())


def from_preset(entry: Entry, index: int) -> Setup:
    preset, model = entry.presets[index], entry.model
    first = {name: value for name, value in preset.values.items() if name in model.states}
    return Setup(
        key=entry.id,
        title=entry.title,
        text=entry.equations,
        model=model,
        preset=preset,
        start=preset.start,
        until=preset.until,
        entry=entry,
        parameters={name: value for name, value in preset.values.items() if name not in first},
        starts=(first, *({**first, **more} for more in preset.more_starts)),
        flow_method=euler_or_accurate(preset.euler_step),
        plotted=preset.plotted,
        chance=preset.chance,
        display=Display(log_scale=preset.log_scale, state_view=preset.view),
        scene=new_scene(),
    )
