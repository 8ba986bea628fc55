"""What the first curve must not wait for."""

import json
import subprocess
import sys
from importlib.util import find_spec

_UNTIL_THE_FIRST_CURVE = """
import json, os, sys
from popsim_gui.cli import main
from popsim_gui.core.library import entries
from popsim_gui.ui.app import quick_start

def report(_):
    from PySide6.QtWidgets import QApplication
    from popsim_gui.ui.plots.plot import Plot

    plots = [each for each in QApplication.allWidgets() if isinstance(each, Plot)]
    hidden = [plot.accessibleName() for plot in plots if not plot.isVisible()]
    print(json.dumps([list(sys.modules), list(entries()._read), hidden]), flush=True)
    os._exit(0)

def start(usual=quick_start.start_quickly):
    usual()
    from popsim_gui.ui.explore.plots.time_series import TimeSeries

    paint = TimeSeries.paint_runs
    TimeSeries.paint_runs = lambda *given: report(paint(*given))

quick_start.start_quickly = start
main([])
"""
_OWN = {
    "core": "api continuation density sweeps tables.reading tables.files",
    "core.analysis": "algebra provisional risk.growth spatial",
    "core.engine": "ensembles spatial.run spatial.kernels stochastic.kernels stochastic.method",
    "core.fitting": "search series uncertainty",
    "core.formats": "sbml.reading sbml.writing xppaut",
    "results": "algebra bifurcation fit gallery space",
    "ui": "bifurcation.diagram export.report fit.body gallery help.window lessons.panel space.body",
    "": "exchange lessons.marking document.saving.reading",
}
_OTHERS = "libsbml sympy scipy.linalg scipy.special python_calamine"
_OTHERS += " pyqtgraph.parametertree pyqtgraph.graphicsItems.PlotItem"


def test_the_first_curve_waits_for_nothing_that_it_does_not_need(tmp_path, monkeypatch):
    monkeypatch.setenv("POPSIM_PROFILE", str(tmp_path))
    command = [sys.executable, "-c", _UNTIL_THE_FIRST_CURVE]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    imported, models_read, hidden_plots = json.loads(done.stdout)

    own = [
        ".".join(filter(None, ("popsim_gui", package, name)))
        for package, names in _OWN.items()
        for name in names.split()
    ]
    assert all(map(find_spec, own))
    assert set(imported) & {*own, *_OTHERS.split()} == set()
    assert (models_read, hidden_plots) == (["rabbits-foxes"], [])
