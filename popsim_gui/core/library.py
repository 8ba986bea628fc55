"""The built-in models: one TOML file each, named by its id."""

import difflib
import functools
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from popsim_gui.core.errors import InputError
from popsim_gui.core.language.model import Model
from popsim_gui.core.language.parsing import parse_model
from popsim_gui.core.resources import resource_folder


@dataclass(frozen=True)
class Symbol:
    meaning: str = ""
    unit: str = ""


MOST_RUNS_SHOWN = 100_000
LARGEST_SEED = 10**9


@dataclass(frozen=True)
class ChanceOptions:
    """How a model is run by chance in the window, and which risk is asked of it."""

    method: Literal["written", "individuals", "off"] = "written"
    """Only the draws and noise that the text has, whole individuals too, or no chance at all."""
    runs: int = 200
    seed: int = 0
    size: float | None = None
    """How many individuals one unit of a state stands for. None if the states are counts."""
    of: tuple[str, ...] = ()
    """The states whose sum is at risk. By default, those that the model suggests."""
    threshold: float = 0.0


@dataclass(frozen=True)
class Preset:
    """One behaviour of a model, ready to draw."""

    name: str
    note: str
    until: float
    time_unit: str
    symbols: Mapping[str, Symbol]
    start: float = 0.0
    values: Mapping[str, float] = field(default_factory=dict)
    """Parameters and initial values that differ from the equations' own."""
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    more_starts: tuple[Mapping[str, float], ...] = ()
    """Further trajectories, each as the initial values in which it differs from the first."""
    log_scale: bool = False
    view: str = ""
    """The key of the state view to open on."""
    plotted: tuple[str, ...] = ()
    """Helpers to draw beside the states."""
    euler_step: float | None = None
    id: str = ""
    """What saved files and lessons call a built-in one. Unlike its name, it never changes."""
    chance: ChanceOptions = ChanceOptions()


@dataclass(frozen=True)
class Entry:
    id: str
    title: str
    group: str
    order: int
    explanation: str
    equations: str
    presets: tuple[Preset, ...]
    summary: str
    """One line, for the gallery."""
    reference: str

    @functools.cached_property
    def model(self) -> Model:
        return parse_model(self.equations)

    @property
    def preset_ids(self) -> list[str]:
        return [preset.id for preset in self.presets]


class _Library(Mapping[str, Entry]):
    """A file is read when its model is first asked for, so start-up reads one."""

    def __init__(self) -> None:
        self._files = {path.stem: path for path in resource_folder("models").glob("*.toml")}
        self._read: dict[str, Entry] = {}

    def __getitem__(self, model_id: str) -> Entry:
        if model_id not in self._read:
            table = tomllib.loads(self._files[model_id].read_text(encoding="utf-8"))
            # If two threads read it at once, both get the first's.
            self._read.setdefault(model_id, _entry(model_id, table))
        return self._read[model_id]

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._files, key=lambda model_id: self[model_id].order))

    def __len__(self) -> int:
        return len(self._files)


@functools.cache
def entries() -> Mapping[str, Entry]:
    """Every built-in model by id, in teaching order."""
    return _Library()


def list_models() -> dict[str, str]:
    """The title of each built-in model, by id."""
    return {entry.id: entry.title for entry in entries().values()}


def load_model(model_id: str) -> Model:
    """A built-in model. Raises `InputError` for an unknown id."""
    if model_id not in entries():
        close = difflib.get_close_matches(model_id, entries(), n=1)
        hint = f"Did you mean {close[0]}?" if close else "`popsim models` lists them."
        raise InputError(f"There is no built-in model called {model_id}. {hint}")
    return entries()[model_id].model


def _entry(model_id: str, table: dict[str, Any]) -> Entry:
    shared = {
        key: table.pop(key)
        for key in ("start", "until", "time_unit", "chance", "view")
        if key in table
    }
    symbols = table.pop("symbols")
    presets = tuple(_preset(shared | preset, symbols) for preset in table.pop("presets"))
    return Entry(id=model_id, presets=presets, **table)


def _preset(table: dict[str, Any], symbols: dict[str, Any]) -> Preset:
    own, chance = table.pop("symbols", {}), table.pop("chance", {})
    return Preset(
        symbols={
            name: Symbol(**symbols.get(name, {}) | own.get(name, {})) for name in symbols | own
        },
        ranges={name: (low, high) for name, (low, high) in table.pop("ranges", {}).items()},
        more_starts=tuple(table.pop("more_starts", ())),
        plotted=tuple(table.pop("plotted", ())),
        chance=ChanceOptions(**chance | {"of": tuple(chance.get("of", ()))}),
        **table,
    )
