"""PopSim without its window. The names listed here are public; all else is internal."""

from popsim_gui.core.analysis.equilibria import Equilibria, Equilibrium, find_equilibria
from popsim_gui.core.bifurcation.diagram import bifurcate
from popsim_gui.core.bifurcation.results import Diagram
from popsim_gui.core.engine.outcomes import Outcome
from popsim_gui.core.engine.simulation import Simulation, simulate
from popsim_gui.core.errors import InputError, ModelError
from popsim_gui.core.fitting.report import FitReport, fit
from popsim_gui.core.language.model import Model
from popsim_gui.core.language.parsing import parse_model
from popsim_gui.core.library import list_models, load_model
from popsim_gui.core.tables.reading import read_table
from popsim_gui.core.tables.table import Table

__all__ = [
    "Diagram",
    "Equilibria",
    "Equilibrium",
    "FitReport",
    "InputError",
    "Model",
    "ModelError",
    "Outcome",
    "Simulation",
    "Table",
    "bifurcate",
    "find_equilibria",
    "fit",
    "list_models",
    "load_model",
    "parse_model",
    "read_table",
    "simulate",
]
