"""Brings into the site whatever a page links to outside docs/, such as an example or the README.

The pages' links are written for the repository, so that they also work there. In the site they
lead to a copy under repository/, where a text file or a folder is shown as a page.
"""

import logging
import os
import re
from functools import partial
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

log = logging.getLogger("mkdocs.hooks.repository")

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
#: Code comes first, so that what looks like a link inside it is passed over.
CODE_OR_LINK = re.compile(
    r"^(?P<fence>`{3,}).*?^(?P=fence)$|`[^`\n]+`|(?<=\]\()(?P<path>[^):#\s]+)(?=[)#])",
    re.MULTILINE | re.DOTALL,
)
#: Files that are shown as code, and the language of each. Any other is copied as it is.
LANGUAGES = {".py": "python", ".sh": "sh", ".toml": "toml", ".cff": "yaml", ".csv": "", "": ""}


def on_files(files: Files, config: MkDocsConfig) -> None:
    paths = [DOCS / page.src_uri for page in files.documentation_pages()]
    for path in paths:  # `relinked` adds to them
        uri = address(path)
        if uri.endswith(".md"):
            content = CODE_OR_LINK.sub(partial(relinked, path, paths), markdown(path))
        else:
            content = path.read_bytes()
        if page := files.get_file_from_path(uri):
            page.content_string = content
        else:
            copy = File(uri, None, config.site_dir, config.use_directory_urls)
            copy.content_bytes = content.encode() if isinstance(content, str) else content
            files.append(copy)


def address(path: Path) -> str:
    """Where a file or folder of the repository is among the site's sources."""
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    shown = path.is_dir() or path.suffix in LANGUAGES
    # MkDocs leaves out names that start with a dot.
    name = "/".join(part.lstrip(".") for part in path.relative_to(ROOT).parts)
    return f"repository/{name}{'.md' if shown else ''}"


def markdown(path: Path) -> str:
    """A page as it is, a folder as a list of links, or a file as a block of code."""
    title = f"# `{path.relative_to(ROOT).as_posix()}`\n\n"
    if path.is_dir():
        names = sorted(each.name for each in path.iterdir() if each.name[0] not in "._")
        return title + "".join(f"- [`{name}`]({name})\n" for name in names)
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".md":
        return text
    return f"{title}`````{LANGUAGES[path.suffix]}\n{text.rstrip()}\n`````\n"


def relinked(page: Path, paths: list[Path], match: re.Match[str]) -> str:
    """A link's target as the site has it. A target outside docs/ is added to `paths`."""
    if not match["path"]:
        return match[0]
    target = ((page if page.is_dir() else page.parent) / match["path"]).resolve()
    if not (target.exists() and target.is_relative_to(ROOT)):
        log.warning("%s links to %s, which is not in the repository.", page, match["path"])
        return match[0]
    if not target.is_relative_to(DOCS) and target not in paths:
        paths.append(target)
    return Path(os.path.relpath(address(target), Path(address(page)).parent)).as_posix()
