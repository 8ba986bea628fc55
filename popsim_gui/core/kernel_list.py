"""Which kernels the window loads ahead of need, and how all the others are found."""

import importlib
import pkgutil
from pathlib import Path
from typing import cast

from popsim_gui.core.analysis.equilibria.kernels.log_newton import evaluate_terms, log_newton
from popsim_gui.core.analysis.long_term.kernels.envelope import read_envelope
from popsim_gui.core.analysis.long_term.kernels.map_orbits import advance_orbits
from popsim_gui.core.drawing.kernels.arrows import place_arrows
from popsim_gui.core.drawing.kernels.raster import paint_strokes
from popsim_gui.core.drawing.kernels.thinning import thin
from popsim_gui.core.engine.events.kernels.marching import execute_whole, march
from popsim_gui.core.engine.events.kernels.resuming import halt, resume, settle
from popsim_gui.core.engine.kernels.fixed import iterate
from popsim_gui.core.engine.kernels.flows.adaptive import integrate
from popsim_gui.core.engine.kernels.flows.plain import advance
from popsim_gui.core.engine.kernels.sampling import sample
from popsim_gui.core.native.compilation import may_load
from popsim_gui.core.native.compilers import Compilers
from popsim_gui.core.native.jit import Kernel

FIRST_PICTURE = cast(
    list[Kernel], [advance, thin, log_newton, evaluate_terms, paint_strokes, sample, place_arrows]
)
"""The slow to compile come early, so that two compilers finish at about the same time, and with
them a quick one, so that progress is soon seen."""
_OTHER_RUNS = cast(list[Kernel], [iterate, advance_orbits, integrate])
_EVENTS = cast(list[Kernel], [execute_whole, march, halt, settle, resume])


def prepare_first_picture() -> None:
    """Load what a run and its plots need, so that nothing is compiled while painting."""
    may_load.wait(timeout=3)  # a window that opens minimised is never painted
    for kernel in FIRST_PICTURE:
        kernel.load()


def prepare_kernels(*, for_events: bool = False) -> None:
    """Those too that say where a run ends up. Any other is loaded by the first job to call it."""
    prepare_first_picture()
    for kernel in (cast(Kernel, read_envelope), *_OTHER_RUNS, *(_EVENTS if for_events else ())):
        kernel.load()


def every_kernel() -> list[Kernel]:
    """All that are in the folders called `kernels`, with those that are needed soonest first."""
    from popsim_gui.core.continuation.kernels.correction import correct_point

    first_diagram = cast(list[Kernel], [read_envelope, correct_point])
    found = [*FIRST_PICTURE, *first_diagram, *_OTHER_RUNS, *_EVENTS]
    for module in pkgutil.walk_packages([str(Path(__file__).parent)], f"{__package__}."):
        if ".kernels." in module.name:
            values = vars(importlib.import_module(module.name)).values()
            found += (value for value in values if isinstance(value, Kernel))
    return list(dict.fromkeys(found))


compilers = Compilers(FIRST_PICTURE, every_kernel)


def ship_kernels(folder: Path) -> None:
    folder.mkdir(parents=True)
    for kernel in every_kernel():
        kernel.ship(folder)
