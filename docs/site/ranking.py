"""Ranks the manual's own pages first in a search, ahead of names in the API and of source files."""

from mkdocs.structure.pages import Page

#: The API has many short entries, whose headings would otherwise outrank any prose.
LOW_BOOST = 0.3


def on_page_markdown(markdown: str, page: Page, **_: object) -> None:
    if page.file.src_uri.startswith(("reference/api/", "repository/")):
        page.meta["search"] = {"boost": LOW_BOOST}
