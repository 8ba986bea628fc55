"""The built-in lessons: one TOML file each, named by its place in the course and its id."""

import functools
import tomllib
from collections.abc import Mapping
from typing import NamedTuple

from popsim_gui.core.resources import resource_folder


class Listed(NamedTuple):
    title: str
    source: str


@functools.cache
def built_in() -> Mapping[str, Listed]:
    """By id, in teaching order. Saved progress goes by the id, so that never changes."""
    found = {}
    for path in sorted(resource_folder("lessons").glob("*.toml")):
        source = path.read_text(encoding="utf-8")
        found[path.stem.partition("-")[2]] = Listed(tomllib.loads(source)["title"], source)
    return found
