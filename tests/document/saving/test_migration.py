"""Format 1 held the window's labels. They become keys, whatever the window calls things now."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from popsim_gui.core.library import entries
from popsim_gui.document.saving.migration import format_1_labels
from popsim_gui.document.saving.reading import read_work, work_from
from popsim_gui.document.saving.writing import work_bytes
from popsim_gui.document.view import STATE_VIEWS, TABS

SAMPLE = Path(__file__).parents[1] / "format-1.popsim"
CLASS_WORK = Path(__file__).parents[1] / "two-vessels-format-1.popsim"


def test_labels_become_keys_and_are_saved_as_keys():
    saved = json.loads(work_bytes(*read_work(SAMPLE)))
    view, models = saved["view"], {model["key"]: model for model in saved["models"]}
    assert (saved["format"], view["details"], view["fit_page"]) == (2, "findings", "result")
    assert list(view["zooms"]["rabbits-foxes"]) == ["explore/phase-plane"]
    assert {model["display"]["state_view"] for model in models.values()} == {"", "delay-plot"}
    assert models["rabbits-foxes"]["preset"]["id"] == "damped-cycles"
    assert saved["pinned"][0]["model"]["built_in"]


@pytest.mark.parametrize("path", [SAMPLE, CLASS_WORK])
def test_all_else_is_as_it_was_saved(path):
    old, new = json.loads(path.read_bytes()), json.loads(work_bytes(*read_work(path)))
    for work in (old, new):
        for model in (*work["models"], *(run["model"] for run in work["pinned"])):
            model["preset"].pop("id", None)
            del model["display"]["state_view"]
        view = work.pop("view")
        work["zooms"] = [list(zooms.values()) for zooms in view["zooms"].values()]
    assert held(new, like=old) == old | {"format": 2, "saved_by": new["saved_by"]}


def test_format_2_opens_whole():
    path = SAMPLE.with_name("format-2.popsim")
    (state, view), old = read_work(path), json.loads(path.read_bytes())
    display = state.setups["food-chain"].display
    assert (display.state_view, display.view_angles) == ("phase-space", (60, 10))
    new = json.loads(work_bytes(state, view))
    assert held(new, like=old) == old | {"saved_by": new["saved_by"]}


def held(value, like):
    """Without the fields that later formats have added."""
    if isinstance(like, dict):
        return {key: held(value[key], like[key]) for key in like}
    if isinstance(like, list):
        return [held(*pair) for pair in zip(value, like, strict=True)]
    return value


def test_every_key_of_format_1_still_exists():
    labels = format_1_labels()
    assert set(labels["tabs"].values()) <= set(TABS)
    assert set(labels["state_views"].values()) <= set(STATE_VIEWS)
    assert sum(map(len, labels["presets"].values())) == 149
    for model, presets in labels["presets"].items():
        assert set(presets.values()) <= set(entries()[model].preset_ids)


@pytest.mark.parametrize("saved_again", [False, True])
def test_a_renamed_preset_is_still_found(monkeypatch, saved_again):
    contents = work_bytes(*read_work(SAMPLE)) if saved_again else SAMPLE.read_bytes()
    entry = entries()["rabbits-foxes"]
    renamed = tuple(replace(preset, name=f"New {preset.id}") for preset in entry.presets)
    monkeypatch.setitem(entries()._read, entry.id, replace(entry, presets=renamed[::-1]))
    setup = work_from(contents, "old.popsim")[0].setups[entry.id]
    assert setup.entry and setup.preset.name == "New damped-cycles"
