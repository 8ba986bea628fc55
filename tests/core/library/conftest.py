"""A test that takes `entry`, or `entry` and `preset`, runs over the whole library."""

from popsim_gui.core.library import entries


def pytest_generate_tests(metafunc):
    if "preset" in metafunc.fixturenames:
        cases = [(entry, preset) for entry in entries().values() for preset in entry.presets]
        ids = [f"{entry.id}: {preset.name}" for entry, preset in cases]
        metafunc.parametrize(("entry", "preset"), cases, ids=ids)
    elif "entry" in metafunc.fixturenames:
        metafunc.parametrize("entry", entries().values(), ids=list(entries()))
