"""Checks of models in space."""

import math
from dataclasses import replace
from functools import partial

from PySide6.QtGui import QColor

from popsim_gui.core import parse_model
from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.engine.spatial.discretisation.fields import Fields
from popsim_gui.core.engine.spatial.discretisation.system import discretise
from popsim_gui.core.engine.spatial.kernels.schemes import NEXT_VALUES
from popsim_gui.core.engine.spatial.kernels.stages import PRESENT, TALLY
from popsim_gui.core.engine.spatial.mesh import mesh_of
from popsim_gui.core.engine.spatial.stepping.machine import Machine
from popsim_gui.core.library import entries
from popsim_gui.document.setup import from_preset
from popsim_gui.results.space.colour_scale import COLOURS
from popsim_gui.ui.self_test.driving import Driver, expect, pixels_of, shows
from popsim_gui.ui.self_test.exports import written
from popsim_gui.ui.self_test.native import expect_made
from popsim_gui.ui.theme import theme


def check_space(user: Driver) -> None:
    window = user.window
    user.open_tab(window.tabs, "Explore")
    user.choose_model("fisher-wave")
    user.enter(window.sidebar.time_span.until, "10")
    body = window.tabs.landscape.body
    profile, picture = body.landscape.profile, body.landscape.space_time
    # The reference is from fourth-order differences, on a grid of 0.1.
    expect(shows(profile, theme.species_colour(0), 17.0479, 50), "the front where it should be")
    expect(shows(picture, QColor(int(COLOURS[-1])), 3, 9), "a full habitat behind it")
    user.choose(body.landscape.tool, "Release")
    user.click(profile, 70, 50)
    expect(body.run and math.isclose(body.run.at((0.7,))[-1, 0], 100, rel_tol=1e-3), "a colony")
    user.keys("Ctrl+Z")
    user.enter(window.sidebar.time_span.until, "0")
    gif = written(user, "wave.gif", partial(window.exports.save_animation, profile))
    expect(gif.startswith(b"GIF89a") and len(gif) > 2000, "an animation")


def expect_a_landscape(user: Driver, model_id: str) -> None:
    """Its first moments, since a whole run of each would be most of the self-test."""
    setup = from_preset(entries()[model_id], 0)
    user.window.document.show(replace(setup, until=2))
    user.settle()
    body = user.window.tabs.landscape.body
    expect(body.run and body.run.setup.key == model_id and body.run.complete, "the model's run")
    totals = pixels_of(body.through_time.totals, theme.species_colour(len(setup.model.states) - 1))
    expect(len(totals) > 5, "a curve of totals")
    expect(not any(plot.dimmed for plot in body.plots), "current plots")


def check_native_code(_: Driver) -> None:
    """It is made as the app runs, so the bundle must hold all that it takes."""
    model = parse_model("space: row 2\nu' = laplacian(u)\nu(0) = x")
    system = discretise(model)
    machine = Machine(system.nodes, system.rates, Fields(mesh_of(model, []), []))
    expect_made(machine.fuse())
    machine.vectors[PRESENT] = [0.0, 1.0]
    machine.run(NEXT_VALUES, 0.0, 1.0, Cancellation())
    expect(machine.vectors[TALLY].tolist() == [[1.0, -1.0]], "the rates of two patches")
