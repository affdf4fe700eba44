"""The manual's pages, as their code blocks, links and headings."""

import re
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@dataclass(frozen=True)
class Block:
    """A fenced block. `markers` are the words after its language, and `place` is FILE:LINE."""

    language: str
    markers: list[str]
    text: str
    place: str

    @property
    def runs(self):
        return "no-run" not in self.markers

    @property
    def file(self):
        return next((m.removeprefix("file=") for m in self.markers if m.startswith("file=")), None)


def _tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text("utf-8"))


def blocks(page):
    for token in _tokens(page):
        if token.type == "fence":
            language, *markers = token.info.split() or ["text"]
            yield Block(language, markers, token.content, f"{page.name}:{token.map[0] + 1}")


def links(page):
    """The targets of the links and images."""
    parts = (part for token in _tokens(page) for part in token.children or ())
    return [target for part in parts if (target := part.attrGet("href") or part.attrGet("src"))]


def anchors(page):
    """The headings, as GitHub turns them into anchors."""
    tokens = _tokens(page)
    titles = (
        tokens[k + 1].content for k, token in enumerate(tokens) if token.type == "heading_open"
    )
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}
