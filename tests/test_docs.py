"""The manual as GitHub reads it. tests/ui/test_help.py reads it as the app does."""

import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def anchors(page):
    found, parsed = set(), tokens(page)
    for place, token in enumerate(parsed):
        if token.type == "heading_open":
            text = "".join(child.content for child in parsed[place + 1].children).lower()
            stem = "".join(c for c in text if c.isalnum() or c in " -_").replace(" ", "-")
            repeats = sum(bool(re.fullmatch(rf"{stem}(-\d+)?", other)) for other in found)
            found.add(f"{stem}-{repeats}" if repeats else stem)
    return found


def broken_links(page, within):
    children = (child for token in tokens(page) for child in token.children or [])
    for written in filter(None, (c.attrs.get("href") or c.attrs.get("src") for c in children)):
        url = urlsplit(written)
        if url.scheme:
            continue
        target = (page.parent / unquote(url.path)).resolve() if url.path else page
        there = target.exists() and target.is_relative_to(within)
        if not there or (url.fragment and unquote(url.fragment) not in anchors(target)):
            yield written


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_and_anchor_resolves(page):
    assert list(broken_links(page, ROOT.resolve())) == []


def test_a_broken_link_would_be_noticed(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("# It's `x`\n# It's `x`\n[1](#its-x-1) [2](a.md#it) [3](b.md) ![4](c.png)")
    assert list(broken_links(page, tmp_path.resolve())) == ["a.md#it", "b.md", "c.png"]
