"""Lays the source out for the API reference to read, and checks that no public name is left out.

The repository's folder may have any name, and the reader of docstrings needs one called burnlab.
"""

import logging
import shutil
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.pages import Page

log = logging.getLogger("mkdocs.hooks.sources")

ROOT = Path(__file__).resolve().parents[2]
_scratch = TemporaryDirectory()


@event_priority(50)  # before mkdocstrings reads its settings
def on_config(config: MkDocsConfig) -> None:
    package = Path(_scratch.name, "burnlab")
    shutil.rmtree(package, ignore_errors=True)
    for folder in (file.parent for file in ROOT.glob("*/__init__.py")):
        shutil.copytree(folder, package / folder.name, ignore=shutil.ignore_patterns("__pycache__"))
    # Griffe follows `__all__ += markets.__all__` only below a package that has such a list.
    (package / "__init__.py").write_text("__all__ = []", encoding="utf-8")
    config.plugins["mkdocstrings"].config.handlers["python"]["paths"] = [_scratch.name]


def on_page_content(html: str, page: Page, **_: object) -> None:
    if page.file.src_uri.startswith("reference/api/"):
        package = f"burnlab.{page.file.name}"
        for name in import_module(package).__all__:
            if f'id="{package}.{name}"' not in html:
                log.warning("%s.%s is missing from the API reference.", package, name)


def on_shutdown() -> None:
    _scratch.cleanup()
