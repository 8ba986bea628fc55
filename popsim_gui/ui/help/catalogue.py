"""All that help holds: the manual, the built-in models and the user's own."""

from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import groupby
from pathlib import Path
from urllib.parse import unquote

from popsim_gui.core.library import entries
from popsim_gui.document.document import Document
from popsim_gui.document.setup import Setup, from_preset
from popsim_gui.lessons.catalogue import awaits_prediction
from popsim_gui.ui.help.manual import MODEL_LIST, Manual
from popsim_gui.ui.help.model_page import model_page
from popsim_gui.ui.help.page import MODEL, Group, HelpPage, missing_page, model_address


@lru_cache(maxsize=1)
def manual_in(folder: Path) -> Manual:
    return Manual(folder)


@cache
def _built_in_page(model_id: str, bare: bool) -> HelpPage:
    return model_page(from_preset(entries()[model_id], 0), bare=bare)


def built_in_pages(*, bare: bool) -> Iterator[HelpPage]:
    return (_built_in_page(model_id, bare) for model_id in entries())


class HelpCatalogue:
    def __init__(self, folder: Path, document: Document) -> None:
        self._document = document
        self.manual = manual_in(folder)
        self._written = self.manual.contents()

    @property
    def is_bare(self) -> bool:
        """Whether models' pages must keep back how they behave."""
        return awaits_prediction(self._document.coursework)

    def setup(self, address: str) -> Setup | None:
        """A built-in model's page is of the model as it ships, whatever the sliders say."""
        if not address.startswith(MODEL):
            return None
        key = unquote(address.removeprefix(MODEL))
        if key in entries():
            return from_preset(entries()[key], 0)
        return self._document.state.setups.get(key)

    def written_page(self, address: str) -> HelpPage:
        if address.startswith(MODEL):
            return missing_page(address, "This model is not part of the work that is open now.")
        return self.manual.page(address)

    def contents(self) -> list[Group]:
        """Models are given by address and title alone, which needs none of them to be parsed."""
        models = [
            Group(name, [HelpPage(model_address(entry.id), entry.title, "") for entry in members])
            for name, members in groupby(entries().values(), lambda entry: entry.group)
        ]
        if own := self._document.own_models:
            models.insert(
                0, Group("Your models", [HelpPage(model_address(s.key), s.title, "") for s in own])
            )
        groups = list(self._written)
        for place, group in enumerate(groups):
            if any(isinstance(m, HelpPage) and m.address == MODEL_LIST for m in group.members):
                groups[place] = Group(group.title, [*group.members, *models])
                return groups
        return [*groups, Group("Models", [*models])]

    def pages(self) -> list[HelpPage]:
        """For searching; among equal matches the earlier wins."""
        written = [m for group in self._written for m in group.members if isinstance(m, HelpPage)]
        own = map(model_page, self._document.own_models)
        return [*written, *own, *built_in_pages(bare=self.is_bare)]
