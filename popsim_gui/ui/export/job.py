"""One export, from being asked for to being written or refused."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import QElapsedTimer, QObject, QTimer, Signal

from popsim_gui.core.errors import InputError
from popsim_gui.ui.jobs.queue import JobQueue
from popsim_gui.ui.tabs.main_tabs import MainTabs
from popsim_gui.ui.widgets.notice import Banner

Saving = Callable[[], str]
"""The rest of an export. It touches no widget, so is left to a worker. It says what it did."""

_POLL_MS = 15
# A shorter wait is over before a message about it could be read.
_SILENT_MS = 600


class ExportJob(QObject):
    """Waits, with the window alive, until what it needs has been computed."""

    ended = Signal()

    def __init__(self, parent: QObject, what: str, tabs: MainTabs, banner: Banner) -> None:
        super().__init__(parent)
        self._what, self._tabs, self._banner = what, tabs, banner
        self._timer, self._clock = QTimer(self, interval=_POLL_MS), QElapsedTimer()
        self._timer.timeout.connect(lambda: self.allows(self._advance))
        self._said = ""
        self._saver = JobQueue(self)

    @property
    def under_way(self) -> bool:
        return self._timer.isActive() or self._saver.busy

    def allows(self, check: Callable[[], object]) -> bool:
        """Whether `check` passes. If it raises `InputError`, the user is told."""
        try:
            check()
        except InputError as error:
            self._refuse(str(error))
            return False
        except Exception:
            self.end()
            raise
        return True

    def _refuse(self, cause: str) -> None:
        self.end()
        self._banner.tell(f"{self._what} was not exported. {cause}", "problem")

    def run(
        self,
        awaited: Callable[[], str],
        deliver: Callable[[], str | Saving],
        offers: Mapping[str, Callable[[], object]] | None = None,
    ) -> None:
        """`awaited` says what is still being done, and is empty once `deliver` may be called.
        That says what it did, or gives what is left to do. Each may raise `InputError`."""
        self._awaited, self._deliver = awaited, deliver
        self._offers = {**(offers or {}), "Cancel": self.end}
        self._clock.start()
        self._timer.start()
        self.allows(self._advance)

    def _advance(self) -> None:
        if not (words := self._awaited()):
            self._timer.stop()
            if isinstance(outcome := self._deliver(), str):
                self._conclude(outcome)
                return
            if self._said:
                self._tell("Saving…")  # it can no longer be cancelled
            self._saver.done.connect(self._conclude)
            self._saver.failed.connect(self._refuse)
            self._saver.submit(lambda _: outcome())
        elif words != self._said and self._clock.hasExpired(_SILENT_MS):
            self._tell(words, self._offers)

    def _tell(self, words: str, offers: Mapping[str, Callable[[], object]] | None = None) -> None:
        self._said = words
        self._banner.tell(words, offers=offers)

    def _conclude(self, outcome: str) -> None:
        # Someone who has had to wait may have looked away, and a notice would not last.
        say = self._banner.tell if self._said else self._tabs.say
        self.end()
        say(outcome)

    def end(self) -> None:
        self._timer.stop()
        if self._said and self._banner.message.text() == self._said:
            self._banner.clear()
        self._said = ""
        self.ended.emit()
        self.deleteLater()
