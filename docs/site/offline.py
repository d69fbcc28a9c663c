"""Makes the site work from a folder with no network, and fails the build if it would not.

MkDocs checks the links that are written in Markdown. This checks the built pages, so it also sees
the API reference, the theme and raw HTML.
"""

import json
import logging
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority

log = logging.getLogger("mkdocs.hooks.offline")

# A browser starts no worker from a file:// address, and the theme's remedy comes from a CDN. This
# one starts the search's worker from its text.
SEARCH_WORKER = "site/search-worker.js"
START_FROM_TEXT = """if (location.protocol === "file:") {
  window.Worker = class extends Worker {
    constructor() {
      super(URL.createObjectURL(new Blob([%s], { type: "text/javascript" })));
    }
  };
}
"""


@event_priority(-50)  # after the plugin `offline` has added its remedy
def on_config(config: MkDocsConfig) -> None:
    config.extra["polyfills"] = [SEARCH_WORKER]


@event_priority(-200)  # after every plugin has written its files
def on_post_build(config: MkDocsConfig) -> None:
    site = Path(config.site_dir).resolve()
    (worker,) = site.glob("assets/javascripts/workers/search.*.js")
    script = START_FROM_TEXT % json.dumps(worker.read_text(encoding="utf-8"))
    (site / SEARCH_WORKER).write_text(script, encoding="utf-8")
    (site / "404.html").unlink()  # only a server shows it, and its links assume one
    for fault in faults(site):
        log.warning(fault)


class Page(HTMLParser):
    """A built page's anchors, and its addresses, each with whether the browser loads it unasked."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors = {""}
        self.addresses: set[tuple[str, bool]] = set()
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        for name, value in attrs:
            if name == "id" and value:
                self.anchors.add(value)
            elif name in ("href", "src") and value:
                self.addresses.add((value, tag != "a"))


def faults(site: Path) -> Iterator[str]:
    """Each broken link or anchor, and each thing that a page would load from the network."""
    pages = {path: Page(path) for path in sorted(site.rglob("*.html"))}
    for path, page in pages.items():
        name = path.relative_to(site)
        for address, loaded in sorted(page.addresses):
            url = urlsplit(address)
            if url.scheme or url.netloc:
                if loaded and url.scheme != "data":
                    yield f"{name} loads {address} from the network."
                continue
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            if not (target.is_file() and target.is_relative_to(site)):
                yield f"{name} links to {address}, which is not a file of the site."
            elif target in pages and unquote(url.fragment) not in pages[target].anchors:
                yield f"{name} links to {address}, but that page has no such anchor."
