"""Find the sections that hold every word of a query."""

import re
from collections.abc import Iterable

from popsim_gui.ui.help.page import HelpPage, HelpSection

# A word in a title says far more of a section's subject than one in its text.
_WHOLE_TITLE, _IN_TITLE, _IN_HEADING, _MOST_COUNTED = 60, 20, 10, 5


def patterns(query: str) -> list[re.Pattern[str]]:
    """Each matches the start of a word. Dashes and apostrophes are typed in several ways."""
    words = (word.strip('"“”,;:?!') for word in re.split(r"[\s\-–—]+", query))
    escaped = (re.sub("['’]", "['’]", re.escape(word)) for word in words if word)
    return [re.compile(rf"(?:(?<!\w)|(?=\W)){word}", re.IGNORECASE) for word in escaped]


def search(pages: Iterable[HelpPage], query: str) -> list[tuple[HelpPage, list[HelpSection]]]:
    """The best page first, and the best section of each page first."""
    words, found = patterns(query), []
    for page in pages:
        scored = [(_score(words, page, section), section) for section in page.sections]
        scored.sort(key=lambda pair: -pair[0])
        if sections := [section for score, section in scored if score]:
            found.append((scored[0][0], page, sections))
    return [(page, sections) for _, page, sections in sorted(found, key=lambda hit: -hit[0])]


def _score(words: list[re.Pattern[str]], page: HelpPage, section: HelpSection) -> float:
    """A page's title may supply some of the words, but only to its opening section all of them."""
    opens = section is page.sections[0]
    in_title = [bool(word.search(page.title)) for word in words]
    scores = [
        (_IN_TITLE if titled and opens else 0)
        + (_IN_HEADING if word.search(section.heading) else 0)
        + min(_MOST_COUNTED, len(word.findall(section.text)))
        for word, titled in zip(words, in_title, strict=True)
    ]
    if not all(score or titled for score, titled in zip(scores, in_title, strict=True)):
        return 0
    if not (opens and all(in_title)):
        return sum(scores)
    # Of "Logistic growth" and "Delayed logistic growth", the one with less besides the query.
    return sum(scores) + _WHOLE_TITLE * min(1, len(words) / max(1, len(patterns(page.title))))
