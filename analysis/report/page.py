"""report.html: one page that needs nothing beside it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jinja2

from ..summary import Rounds, Summary
from . import charts, numbers, plots, prose, words
from .sections import Presentation
from .sheets import sheets

#: A longer sweep gets these plots only for evenly spread points, and a table for all.
_PLOTTED_POINTS = 4


@dataclass(frozen=True)
class Recipe:
    """How to repeat a run."""

    command: str
    scenario: str
    versions: Mapping[str, str]


def render(template: str, **content: Any) -> str:
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or "", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return pages.get_template(template).render(prose=prose, words=words, numbers=numbers, **content)


def presentation_report(title: str, description: str, shown: Presentation, recipe: Recipe) -> str:
    with charts.style():
        sections = [(section, [draw() for draw in section.plots]) for section in shown.sections]
    return render(
        "presentation.html",
        title=title,
        description=description,
        finding=shown.finding,
        sections=sections,
        notes=shown.notes,
        recipe=recipe,
    )


def study_report(
    title: str, description: str, results: Sequence[Summary], rounds: Rounds, recipe: Recipe
) -> str:
    points = prose.by_point(results)
    last = len(points) - 1
    plotted = {round(last * step / (_PLOTTED_POINTS - 1)) for step in range(_PLOTTED_POINTS)}
    with charts.style():
        overview = plots.sweep(results) if last else None
        sections = [
            (point, _charts(point, rounds) if index in plotted else [])
            for index, point in enumerate(points)
        ]
    return render(
        "study.html",
        title=title,
        description=description,
        finding=prose.finding(results, rounds),
        overview=overview,
        sheets=sheets,
        searched=any(result.searches for result in results),
        sections=sections,
        notes=prose.notes(results),
        recipe=recipe,
    )


def _charts(results: Sequence[Summary], rounds: Rounds) -> list[charts.Chart]:
    first, drawn = results[0], [plots.welfare_split(results)]
    if first.searches or not (first.learners or first.groups):
        drawn.append(plots.gains(results, rounds))
    if first.learners:
        drawn.append(plots.regret(results, rounds))
    return [*drawn, plots.running_means(results, rounds)]
