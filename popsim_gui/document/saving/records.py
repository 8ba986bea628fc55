"""Format 1, as docs/saving.md describes it. These classes are the promise: the document's own may
change freely, but a change here needs a new format number and a migration from the old one."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from popsim_gui.core.tables.grid import MAX_COLUMNS, MAX_LINES
from popsim_gui.document.setup import MAX_TRAJECTORIES

FORMAT = 1

Values = dict[str, float]
Ends = tuple[float, float]
OpenEnds = tuple[float | None, float | None]
Count = Annotated[int, Meta(ge=0, le=10**9)]
Noise = Literal["normal", "lognormal", "poisson"]
Layer = Literal["field", "equilibria", "nullclines", "separatrices", "outgoing", "cycles", "basins"]
Edit = tuple[
    Annotated[int, Meta(ge=0, le=MAX_LINES)], Annotated[int, Meta(ge=0, le=MAX_COLUMNS)], str
]


class Heading(Struct):
    """What every format begins with."""

    kind: str
    format: Annotated[int, Meta(ge=1)]


class _Record(Struct, forbid_unknown_fields=True):
    pass


class Symbol(_Record):
    meaning: str
    unit: str


class Preset(_Record):
    name: str
    note: str
    until: float
    time_unit: str
    symbols: dict[str, Symbol]
    start: float
    values: Values
    ranges: dict[str, Ends]
    more_starts: tuple[Values, ...]
    log_scale: bool
    plotted: tuple[str, ...]
    euler_step: float | None


class Family(_Record):
    name: str
    low: float
    high: float
    count: Annotated[int, Meta(ge=2, le=50)]


class Sweep(_Record):
    first: tuple[str, float, float]
    second: tuple[str, float, float] | None
    state: str
    up_and_back: bool
    simulate: bool | None


class Display(_Record):
    log_scale: bool
    second_axis: bool | None
    hidden: list[str]
    state_view: str
    axes: tuple[str, str]
    layers: list[Layer]


class Model(_Record):
    key: Annotated[str, Meta(min_length=1)]
    title: str
    built_in: bool
    equations: str
    """Those that run."""
    text: str | None
    """What the editor holds, where that differs."""
    typed: bool
    parameters: Values
    starts: Annotated[tuple[Values, ...], Meta(min_length=1, max_length=MAX_TRAJECTORIES)]
    active: Count
    start: float
    until: float
    euler_step: Annotated[float, Meta(gt=0)] | None
    below_zero: bool
    plotted: tuple[str, ...]
    family: Family | None
    sweep: Sweep | None
    display: Display
    preset: Preset


class Pinned(_Record):
    model: Model
    rows: bytes
    """Time and each state, row by row, as little-endian doubles."""
    highs: tuple[float, ...]


class Choices(_Record):
    sheet: str | None
    encoding: str | None
    separator: Annotated[str, Meta(max_length=1)] | None
    transposed: bool | None
    header_row: Count | None
    time: str | None
    groups: tuple[str, ...] | None
    decimal: Literal[".", ","] | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    blanks: Literal["above", "skip"] | None
    skip_unreadable: bool


class Data(_Record):
    name: str
    file: bytes | None
    text: str
    choices: Choices
    edits: list[Edit]
    credit: str
    units: str
    time_unit: str
    simulated: bool


class Options(_Record):
    match: dict[str, str] | None
    fixed: list[str]
    bounds: dict[str, OpenEnds]
    one_step: bool
    step: float | None


class Terms(_Record):
    equations: str
    match: tuple[tuple[str, str], ...]
    fixed: tuple[tuple[str, float], ...]
    bounds: dict[str, OpenEnds]
    window: OpenEnds
    noise: Noise
    one_step: bool
    step: float | None


class Fit(_Record):
    terms: Terms
    values: Values
    rss: float
    begun_at: Values
    bounds: dict[str, OpenEnds]
    rivals: tuple[tuple[Values, float], ...]
    confirmed: bool


class Study(_Record):
    data: Data | None
    noise: Noise
    first: float | None
    last: float | None
    forecast: float | None
    log_scale: bool
    compared: tuple[str, ...]
    options: dict[str, Options]
    fits: dict[str, Fit]


class Response(_Record):
    prediction: str | None
    answers: tuple[str, ...]


class Progress(_Record):
    source: str
    step: Count
    responses: dict[int, Response]


class Coursework(_Record):
    lessons: dict[str, Progress]
    current: str | None


class View(_Record):
    tab: Literal["explore", "bifurcation", "fit"]
    details: str
    fit_page: str
    editing: bool
    zooms: dict[str, dict[str, tuple[Ends, Ends]]]


class Work(_Record):
    kind: str
    format: int
    saved_by: str
    shown: str
    models: list[Model]
    pinned: list[Pinned]
    study: Study
    coursework: Coursework
    view: View
