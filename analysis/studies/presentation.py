"""What is added to any study's own page: where its numbers come from, and its uncertain inputs."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from ..estimates import standings
from ..report import uncertainty
from ..report.sections import Presentation
from ..report.words import listed, settings
from ..uncertainty import DRAW, parted, typical
from . import long_waits
from .points import Point, differ, facts_of, middle
from .sections import cautions, lying

PAPER = (
    'Any mention of "the paper" means Ezra, Schoepflin and Shaulker, "Multi-Parameter Mechanisms '
    'for Consumer Surplus Maximization", arXiv 2402.16972.'
)
#: A result folder numbers its copies of the user's files.
_COPY = re.compile(r"^inputs/\d+-")


def present(points: Sequence[Point]) -> Presentation:
    shown = _over_draws(points) if DRAW in points[0].swept else points[0].model.present(points)
    return replace(shown, basis=f"{_source(points)} {PAPER}")


def _source(points: Sequence[Point]) -> str:
    named = (file for point in points for file in files_in(point.model.model_dump()))
    files = [*dict.fromkeys(PurePath(_COPY.sub("", file)).name for file in named)]
    said = points[0].model.data_source
    if said:
        read = f" The run reads {listed(files)}." if files else ""
        return f"The scenario gives its numbers' source as: {said.rstrip('.')}.{read}"
    if files:
        return f"This run uses the data in {listed(files)}. Its other numbers are assumptions."
    return "The numbers are illustrative: this run reads no data, and rests on assumptions."


def files_in(node: Any) -> Iterator[str]:
    """The tables that a study's keys name."""
    if isinstance(node, dict) and isinstance(node.get("file"), str):
        yield node["file"]
    elif isinstance(node, dict | list):
        for inner in node.values() if isinstance(node, dict) else node:
            yield from files_in(inner)


def _over_draws(points: Sequence[Point]) -> Presentation:
    """How often each rule leads, and then the study's own page for one draw."""
    model = points[0].model
    all_draws = uncertainty.by_setting([point.model.contest(point) for point in points])
    contests = all_draws[0].contests
    central = contests[typical([contest.swept for contest in contests])]
    own = (point for point in points if point.swept[DRAW] == central.swept[DRAW])
    one_draw = [replace(point, swept=parted(point.swept)[0]) for point in own]
    shown, best = _shown(all_draws, one_draw)
    page, judged = model.present(one_draw), middle(one_draw).criterion.words
    opening, *rest = uncertainty.sections(all_draws, shown, judged)
    opening = replace(
        opening, text=[*filter(None, [long_waits.warning(points), model.draws_caution])]
    )
    parts = [opening, *rest, *uncertainty.of_one_draw(page.sections, central)]
    finding = best + uncertainty.finding(shown, judged) + lying(points)
    repeated = set(cautions(one_draw))
    general = [note for note in page.notes if note not in repeated]
    notes = [*uncertainty.NOTES, *cautions(points)]
    return Presentation(finding, parts, notes, [f"In one draw: {note}" for note in general])


def _shown(
    all_draws: Sequence[uncertainty.Draws], one_draw: Sequence[Point]
) -> tuple[uncertainty.Draws, str]:
    """The sweep's middle, or a swept policy's best setting on average, with a sentence on that."""
    centre, by_place = middle(one_draw), {draws.place: draws for draws in all_draws}
    alike = [point for point in one_draw if facts_of(point) == facts_of(centre)]
    tried = [by_place[settings(point.swept)] for point in alike]
    series = {
        rule: {d.place: np.array([c.surplus[rule] for c in d.contests]) for d in tried}
        for rule in tried[0].contests[0].surplus
        if all(rule in c.surplus for d in tried for c in d.contests)
    }
    whole = len({len(draws.contests) for draws in tried}) == 1  # or else some tasks failed
    if not (whole and (changed := [rule for rule in series if differ(series[rule].values())])):
        return by_place[settings(centre.swept)], ""
    rule = max(changed, key=lambda rule: max(each.mean() for each in series[rule].values()))
    (best, _), *others = standings(series[rule]).items()
    clear = "clearly" if all(behind for _, behind in others) else "but not clearly"
    text = f"Of the {len(tried):,} settings tried, {best} is best on average: {rule} keeps most"
    return by_place[best], f"{text} there, {clear} more than at the others. "
