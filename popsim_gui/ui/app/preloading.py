"""Load the other parts of the app once the first picture is up, so that their first use is quick.

They are imported where they are used, which keeps them out of start-up. Left at that, the window's
thread would stand still for a few tenths of a second at each.
"""

import gc
import importlib

from PySide6.QtCore import QObject

from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.resources import resource_folder
from popsim_gui.ui.jobs.live_results import LiveResults
from popsim_gui.ui.jobs.queue import JobQueue
from popsim_gui.ui.widgets.basic import single_shot

# The window must have been at rest for so long, since importing would slow a drag.
_REST_MS = 400
PARTS = (
    "gallery.popup",
    "bifurcation.controls",
    "bifurcation.diagram",
    "bifurcation.point_list",
    "bifurcation.regimes",
    "bifurcation.strip",
    "fit.body",
    "explore.algebra.body",
    "space.body",
    "lessons.controller",
    "lessons.placement",
    "export.report.writing",
    "export.animation",
    "help.window",
)


class Preloader(QObject):
    """It gives way to each run, and goes on at the next rest."""

    def __init__(self, live: LiveResults) -> None:
        super().__init__(live)
        self._live, self._queue, self.is_done = live, JobQueue(self), False
        self._rest = single_shot(self, self._go_on, _REST_MS)
        for ending in (self._queue.done, self._queue.failed):
            ending.connect(self._end)
        live.changed.connect(self._give_way)
        self._rest.start()

    def _give_way(self) -> None:
        if not self.is_done:
            self._queue.cancel()
            self._rest.start()

    def _go_on(self) -> None:
        if self._live.busy or self._live.analysis.busy:
            self._rest.start()
        else:
            self._queue.submit(_preload)

    def _end(self) -> None:
        self.is_done = True


def _preload(cancellation: Cancellation) -> None:
    for part in PARTS:
        cancellation.check()
        importlib.import_module(f"popsim_gui.ui.{part}")
    from popsim_gui.lessons.catalogue import built_in
    from popsim_gui.ui.help.catalogue import built_in_pages, manual_in

    built_in()
    for page in (*manual_in(resource_folder("docs")).pages.values(), *built_in_pages(bare=False)):
        cancellation.check()
        page.sections  # noqa: B018 - it is cached for the first search
    # All this lasts as long as the program. Searching it for garbage would pause the window.
    gc.freeze()
