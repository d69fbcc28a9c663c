"""The front page lists every page, and the navigation follows it. `make docs` checks the links."""

import runpy
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
navigation = runpy.run_path(str(DOCS / "site" / "navigation.py"))["navigation"]


def pages(section):
    for entry in section:
        (target,) = entry.values()
        yield from [target] if isinstance(target, str) else pages(target)


def test_the_front_page_lists_every_page_once():
    listed = pages(navigation((DOCS / "index.md").read_text(encoding="utf-8")))
    written = (page.relative_to(DOCS).as_posix() for page in DOCS.rglob("*.md"))
    assert sorted(listed) == sorted(written)


def test_the_navigation_follows_the_headings():
    lines = ["# Manual", "See [c](c.md).", "## Empty", "## A", "### B", "- [b](b.md) and [c](c.md)"]
    lines += ["## C", "- [`c`](c.md) is last."]
    assert navigation("\n".join(lines)) == [
        {"Home": "index.md"},
        {"A": [{"B": [{"b": "b.md"}]}]},
        {"C": [{"c": "c.md"}]},
    ]
