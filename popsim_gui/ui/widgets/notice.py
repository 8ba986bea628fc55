"""The strips in which the window speaks: one in each tab, and one across the top."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from PySide6.QtGui import QFontMetrics
from PySide6.QtWidgets import QFrame, QProgressBar, QPushButton, QSizePolicy

from popsim_gui.ui.theme import theme
from popsim_gui.ui.theme.style_sheet import small_type
from popsim_gui.ui.widgets.basic import Message, button, label, plain_tip, room, row, set_role

_MOST_NOTICE_LINES = 4
Offers = Mapping[str, Callable[[], object]]


class Notice(QFrame):
    """A strip for a hint or a message, with at most one thing to do about it. It has room for
    two lines, so that only a message that would otherwise be cut off moves the plots."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("notice")
        self.message = label(wrap=True)
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._action: Callable[[], object] | None = None
        self.button = button("", lambda: self._action and self._action())
        self.button.hide()
        self.progress = QProgressBar(textVisible=False)
        self.progress.setAccessibleName("Progress")
        self.progress.hide()
        parts = (self.message, self.progress, self.button)
        self.setLayout(row(*parts, stretch=[1], margins=(10, 0, 6, 0)))
        self._said = self._keys = ""
        self._gives_way = True
        theme.follow(self, self._restyle)

    def _restyle(self) -> None:
        line = QFontMetrics(theme.font(small_type(theme.scale))).lineSpacing()
        self.setMinimumHeight(2 * line + 6)
        self.setMaximumHeight(_MOST_NOTICE_LINES * line + 6)
        self.progress.setFixedSize(room(140), theme.px(10))

    def show_keys(self, keys: str) -> None:
        """The keys of the plot that has the keyboard. They cover a hint, but never a warning."""
        self._keys = keys
        self.message.setText(self._keys if self._keys and self._gives_way else self._said)

    def show_progress(self, fraction: float | None) -> None:
        self.progress.setVisible(fraction is not None)
        self.progress.setValue(round(100 * (fraction or 0)))

    def hint(self, text: str, remedy: tuple[str, Callable[[], object]] | None = None) -> None:
        """What could be done next; unlike news, it does not displace the keys."""
        keys = self._keys
        self.say(text, remedy=remedy)
        self.show_keys(keys)

    def say(
        self,
        text: str,
        role: str = "",
        remedy: tuple[str, Callable[[], object]] | None = None,
        progress: float | None = None,
    ) -> None:
        self.show_progress(progress)
        text = re.sub("`([^`]*)`", r"“\1”", text)
        keys = self._keys if text == self._said else ""
        self._said, self._gives_way = text, not role and progress is None
        self.show_keys(keys)
        self.message.setToolTip(plain_tip(text) if role else "")
        set_role(self, role)
        caption, self._action = remedy or ("", None)
        self.button.setText(caption)
        self.button.setVisible(remedy is not None)


class StandingRemark(Message):
    """A line under a tab's notice, for what stays true while the notice changes."""

    def __init__(self) -> None:
        super().__init__("muted")
        self.setContentsMargins(10, 0, 0, 0)


class _Message(NamedTuple):
    text: str
    role: str
    offers: Offers
    lasting: bool


class Banner(Notice):
    """A message about the work as a whole, until it is dealt with. A lasting one comes back once
    those shown over it have gone."""

    def __init__(self) -> None:
        super().__init__()
        self.offered: dict[str, QPushButton] = {}
        self._messages: list[_Message] = []
        self.hide()

    def tell(
        self, text: str, role: str = "", offers: Offers | None = None, *, lasting: bool = False
    ) -> None:
        self._messages = [each for each in self._messages if each.lasting and each.text != text]
        self._messages.append(_Message(text, role, offers or {}, lasting))
        self._show_last()

    def clear(self) -> None:
        self._messages = [each for each in self._messages if each.lasting]
        self._show_last()

    def _show_last(self) -> None:
        for old in self.offered.values():
            old.hide()
            old.deleteLater()
        self.offered = {}
        self.setVisible(bool(self._messages))
        if self._messages and (layout := self.layout()):
            message = self._messages[-1]
            self.say(message.text, message.role)
            self.setAccessibleName(self.message.text())
            for caption, action in {**message.offers, "Dismiss": lambda: None}.items():
                self.offered[caption] = button(caption, partial(self._take, action))
                layout.addWidget(self.offered[caption])

    def _take(self, action: Callable[[], object]) -> None:
        self._messages.pop()
        self._show_last()
        action()
