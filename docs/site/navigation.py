"""Makes the site's navigation from the front page, which is the one list of the manual's pages."""

import re
from pathlib import Path
from typing import Any

HEADING = re.compile(r"(#{2,6}) (.+)")
ENTRY = re.compile(r"- \[(.+?)\]\(([^):#]+\.md)\)")


def navigation(front_page: str) -> list[dict[str, Any]]:
    """A section for each heading, and a page for each list item that starts with a link."""
    open_sections: list[list[dict[str, Any]]] = [[{"Home": "index.md"}]]
    for line in front_page.splitlines():
        if heading := HEADING.fullmatch(line):
            del open_sections[len(heading[1]) - 1 :]
            section: list[dict[str, Any]] = []
            open_sections[-1].append({heading[2]: section})
            open_sections.append(section)
        elif entry := ENTRY.match(line):
            open_sections[-1].append({entry[1].replace("`", ""): entry[2]})
    return [section for section in open_sections[0] if all(section.values())]


def on_config(config: Any) -> None:
    config.nav = navigation(Path(config.docs_dir, "index.md").read_text(encoding="utf-8"))
