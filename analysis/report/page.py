"""report.html: any `Presentation` as one page that needs nothing beside it."""

from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import NamedTuple

from .sections import Listing, Presentation, Section


class Recipe(NamedTuple):
    """How to repeat a run. `scenario` is the text of the file that `command` names, if any."""

    command: str
    scenario: str
    versions: Mapping[str, str]

    def section(self) -> Section:
        listings = [Listing("In the folder of this report:" if self.scenario else "", self.command)]
        if self.scenario:
            listings.append(Listing("That file holds:", self.scenario))
        made = ", ".join(f"{package} {version}" for package, version in self.versions.items())
        return Section("Repeat this run", [f"It was made with {made}."], listings=listings)


class ReadSummary(NamedTuple):
    """How one of the user's tables was read, and whatever may have been misread."""

    description: str
    warnings: tuple[str, ...] = ()

    def without_folders(self) -> "ReadSummary":
        """For a page that will be passed on. Each line starts with its file's path."""

        def short(line: str) -> str:
            path, colon, rest = line.partition(": ")
            return PurePath(path).name + colon + rest

        return ReadSummary(short(self.description), tuple(map(short, self.warnings)))


def presentation_report(
    title: str,
    description: str,
    shown: Presentation,
    recipe: Recipe | None = None,
    readings: Sequence[ReadSummary] = (),
) -> str:
    """The page's HTML. All text is escaped, so a user's names stay text."""
    import jinja2

    from . import charts  # Matplotlib is slow to import

    sections = list(shown.sections)
    if notes := [*shown.glossary, *shown.notes]:
        sections.append(Section("How to read this", bullets=notes))
    if readings := [each.without_folders() for each in readings]:
        sections.append(Section("What was read", bullets=[each.description for each in readings]))
    warnings = [warning for each in readings for warning in each.warnings]
    if recipe:
        sections.append(recipe.section())
    template = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or "", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    ).get_template("page.html")
    with charts.style():
        return template.render(
            title=title, description=description, shown=shown, sections=sections, warnings=warnings
        )
