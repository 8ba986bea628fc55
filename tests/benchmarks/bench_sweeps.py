"""Orbit diagrams, attractors, hysteresis and regime maps, with warm kernels."""

import statistics
import timeit
from functools import partial

from popsim_gui.core import load_model
from popsim_gui.core.library import entries
from popsim_gui.core.sweeps.extrema_diagram import extrema_diagram
from popsim_gui.core.sweeps.hysteresis import sweep_up_and_back
from popsim_gui.core.sweeps.orbit_diagram import orbit_diagram, orbit_range
from popsim_gui.core.sweeps.regime_map import regime_maps

ORBITS = (("logistic-map", "r"), ("ricker", "r"), ("hassell", "R0"))
REGIMES = (
    ("budworm-sigmoid", "K", "r"),
    ("competition", "a12", "a21"),
    ("delayed-logistic", "r", "tau"),
    ("rosenzweig-macarthur", "K", "m"),
    ("ricker", "r", "K"),
    ("hassell", "R0", "b"),
    ("food-chain", "b1", "d2"),
)


def seconds(call, rounds):
    return statistics.median(timeit.repeat(call, number=1, repeat=rounds))


def over_sliders(function, model_id, *names):
    model = load_model(model_id)
    request = [part for name in names for part in (name, model.ranges[name])]
    return partial(function, model, *request, times=(0, entries()[model_id].presets[0].until))


def measure():
    for model_id, name in ORBITS:
        model = load_model(model_id)
        request = model, name, model.ranges[name], "N"
        time = seconds(partial(orbit_diagram, *request, orbit_range(*request)), 15)
        yield (
            f"orbit diagram, 1,000 x 1,000, {model_id}",
            f"{time * 1e3:.0f} ms",
            "<= 50 ms",
            time <= 0.05,
        )
    for what, call in (
        ("peaks and troughs, nicholson-blowflies", (extrema_diagram, "nicholson-blowflies", "tau")),
        ("peaks and troughs, food-chain", (extrema_diagram, "food-chain", "b1")),
        ("hysteresis, budworm", (sweep_up_and_back, "budworm", "rho")),
    ):
        yield what, f"{seconds(over_sliders(*call), 3):.2f} s", "", None
    for model_id, x, y in REGIMES:
        maps = over_sliders(regime_maps, model_id, x, y)
        first = seconds(lambda maps=maps: next(maps()), 3)
        time = seconds(lambda maps=maps: list(maps()), 1)
        what = f"regime map, 100 x 100, {model_id} (first in {first:.2f} s)"
        target = 2 if len(load_model(model_id).states) <= 2 else 3
        yield what, f"{time:.2f} s", f"<= {target} s", time <= target
