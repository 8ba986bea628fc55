from pathlib import Path

import pytest


@pytest.fixture
def walk(window, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    from errands import WalkWithErrands

    walk = WalkWithErrands(window, 1, tmp_path)
    walk.user.settle()
    return walk


def test_a_short_random_walk_leaves_no_error_and_no_stale_picture(walk):
    walk.go(120)
    assert not walk.faults, "\n".join(walk.faults)
    assert walk.checks >= 3


@pytest.mark.lengthy
def test_every_errand_can_be_run(walk):
    walk.take([*walk.errands] * 2)
    assert not walk.faults, "\n".join(walk.faults)
    assert {"ChanceRuns", "LandscapeRun", "AgePlot", "Gallery", "events"} <= {*+walk.met}


def test_a_plot_out_of_sight_keeps_no_pixels(window, user, series):
    kept, before = series._layers[0]._pixels, series.grab().toImage()
    assert kept.raster is not None
    user.open_tab(window.tabs, "Fit")
    assert kept.raster is None and kept.is_forgotten
    user.open_tab(window.tabs, "Explore")
    assert series.grab().toImage() == before
