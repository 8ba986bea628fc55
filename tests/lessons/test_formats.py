"""Format 1 named presets, views and tabs by their labels. The sample is a released lesson."""

from dataclasses import replace
from pathlib import Path

import pytest

from popsim_gui.core.library import entries
from popsim_gui.document import datasets
from popsim_gui.document.coursework import Coursework, LessonProgress, Response
from popsim_gui.document.document import Document
from popsim_gui.document.saving.reading import read_work, work_from
from popsim_gui.document.saving.writing import work_bytes
from popsim_gui.document.view import View
from popsim_gui.lessons import course
from popsim_gui.lessons.catalogue import built_in, captions
from popsim_gui.lessons.reading import read_lesson
from popsim_gui.lessons.sections import LessonError

OLD = Path(__file__).with_name("format-1.toml").read_text(encoding="utf-8")
STEP = """format = {}
title = "T"
[[step]]
title = "S"
question = "?"
try = "."
hint = "."
answer.find = "value"
scene = {{ model = "logistic", preset = "{}", view = "{}", tab = "{}" }}
"""
LABELS, KEYS = ("Too many rabbits", "Phase line", "Fit"), ("too-many-rabbits", "phase-line", "fit")


def keys(step):
    return step.scene.setup.preset.id, step.scene.setup.display.state_view, step.scene.tab


def test_labels_and_keys_give_the_same_scene_after_a_preset_is_renamed(monkeypatch):
    entry = entries()["logistic"]
    renamed = tuple(replace(preset, name=preset.name.upper()) for preset in entry.presets)
    monkeypatch.setitem(entries()._read, entry.id, replace(entry, presets=renamed))
    for source in (STEP.format(1, *LABELS), STEP.format(2, *KEYS)):
        assert keys(read_lesson(source).steps[0]) == KEYS


def test_a_label_in_format_2_is_answered_with_its_key():
    with pytest.raises(LessonError, match=r"Line 9.*Did you mean “too-many-rabbits”"):
        read_lesson(STEP.format(2, *LABELS))


def test_progress_in_a_built_in_lesson_of_format_1_is_kept():
    assert all(lesson.source.startswith("format = 2") for lesson in built_in().values())
    progress, document = LessonProgress(OLD, 3, {0: Response("60", ("25.3",))}), Document()
    document.set_coursework(Coursework({"growth": progress}, "growth"))
    coursework = work_from(work_bytes(document.state, View()), "w.popsim")[0].coursework
    assert coursework.lessons == {"growth": progress}
    steps = read_lesson(OLD).steps
    assert captions(coursework)["growth"][1] == f"1 of {len(steps)} answered"
    assert course.scene_of(progress) is steps[3].scene
    assert ("rabbits-fill-their-habitat", "per-capita-growth", "explore") in map(keys, steps)


@pytest.mark.parametrize(("version", "columns"), [(1, ["density"]), (2, ["P", "Q"])])
def test_a_table_in_a_lesson_keeps_the_columns_that_its_format_gave_it(version, columns):
    saved = Path(__file__).parents[1] / "document/two-vessels-format-1.popsim"
    table = read_work(saved)[0].fit_setup.data.source.decode()
    source = STEP.format(version, *KEYS).partition("scene =")[0]
    source += f'scene.model = "logistic"\nscene.table = """\n{table}"""\n'
    data = read_lesson(source).steps[0].scene.fit_setup.data
    assert list(datasets.read(data).table().columns) == columns
