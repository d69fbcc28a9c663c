"""What a report says of uncertain inputs, for a study or a market."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from .. import uncertainty
from ..estimates import Estimate, fields
from ..uncertainty import Contest, Record, Split, are_numbers, parted
from . import numbers
from .numbers import short
from .sections import Chart, Section, Sheet
from .words import listed, setting, settings

#: So many settings of a sweep get sections of their own, and so many inputs a panel in the plot.
_DETAILED, _PANELS = 4, 6
NOTES = (
    "How often a rule leads follows from the distributions in [uncertain], which are assumptions, "
    "and are drawn independently of each other. Its 95% interval covers only the luck of the "
    "draws, and narrows with uncertain.draws. Where rules are close, the noise of the rounds picks "
    "the leader.",
    "An input is scored by cutting its range in two, where that best separates the leaders. It "
    "matters if it scores more than shuffled copies of it do. One that acts only together with "
    "another can be missed.",
)


@dataclass(frozen=True)
class Draws:
    """All the draws at one setting of the sweep."""

    place: str
    contests: Sequence[Contest]

    @cached_property
    def records(self) -> list[Record]:
        return uncertainty.records(self.contests)

    @cached_property
    def splits(self) -> list[Split]:
        return uncertainty.splits(self.contests)

    def titled(self, title: str) -> str:
        return f"{title}, at {self.place}" if self.place else title


def by_setting(contests: Sequence[Contest]) -> list[Draws]:
    found: dict[str, list[Contest]] = {}
    for contest in contests:
        found.setdefault(settings(parted(contest.swept)[0]), []).append(contest)
    return [Draws(place, own) for place, own in found.items()]


def finding(draws: Draws, judged: str) -> str:
    """Who leads how often when surplus is `judged` so, and what decides it."""
    first, *others = (record for record in draws.records if record.leads.value)
    where = f" at {draws.place}" if draws.place else ""
    rest = [f"{record.rule} in {record.leads.value:.0%}" for record in others]
    low, high = first.leads.ends
    text = (
        f"Counted {judged}{where}, {first.rule} leads in {first.leads.value:.0%} of "
        f"{len(draws.contests):,} draws of the uncertain inputs (95% interval {low:.0%} to "
        f"{high:.0%}){f'; {listed(rest)}' if rest else ''}."
    )
    means = {record.rule: record.surplus.value for record in draws.records if record.surplus}
    if first.rule in means and means[best := max(means, key=means.__getitem__)] > means[first.rule]:
        text += f" Yet {best} keeps the most on average."
    if not others:
        return text
    if not (draws.splits and (split := draws.splits[0]).matters):
        return f"{text} No one input is seen to decide it, though more draws may show one."
    below, above = (" in ".join(_usual(side)) for side in split.sides)
    return (
        f"{text} The input that does most to decide it is {split.key}: where it is {_cut(split)}, "
        f"the leader is {below} draws, and otherwise {above}."
    )


def sections(all_draws: Sequence[Draws], shown: Draws, judged: str) -> Iterator[Section]:
    """The setting that is `shown` comes first, as the page's opening."""
    others = [each for each in all_draws if each is not shown]
    for draws in [shown, *others[:: len(others) // _DETAILED + 1]]:
        first, title = draws is shown, draws.titled("How often each rule leads")
        plots = [partial(_leaders_plot, draws)]
        yield Section(title, (), [_records(draws, judged)], plots, brief=first, opening=first)
        if draws.splits:
            yield Section(draws.titled("Which input decides"), (), [_splits(draws)], brief=first)
    if others:
        rows = [_overview(draws) for draws in all_draws]
        table = Sheet(["Setting", "Leads most often", "Decided by", "Leads in"], rows, words=3)
        yield Section("The leader at every setting", sheets=[table], brief=True)


def of_one_draw(sections: Sequence[Section], contest: Contest) -> Iterator[Section]:
    """The usual sections for one draw, as details that say so."""
    values = settings(parted(contest.swept)[1])
    text = f"The sections below show only the draw that is nearest to the middle: {values}."
    yield Section("One draw in full", [text])
    for section in sections:
        title = f"In one draw: {section.title}".removesuffix(": ")
        yield replace(section, title=title, brief=False, opening=False)


def _usual(side: Counter[str]) -> tuple[str, str]:
    rule, count = side.most_common(1)[0]
    return rule, f"{count:,} of {side.total():,}"


def _cut(split: Split) -> str:
    return f"up to {short(split.cut)}" if split.numeric else str(split.cut)


def _whole(share: float) -> str:
    return f"{share:.0%}"


def _cell(estimate: Estimate | None, form: numbers.Format = short) -> str:
    return numbers.with_interval(fields("x", estimate), "x", form)


def _overview(draws: Draws) -> list[str]:
    deciding = next((split.key for split in draws.splits if split.matters), "-")
    return [draws.place, draws.records[0].rule, deciding, _cell(draws.records[0].leads, _whole)]


def _records(draws: Draws, judged: str) -> Sheet:
    clearly = ["Clearly leads in"] * (draws.records[0].clear_leads is not None)
    rows = [
        [each.rule, _cell(each.leads, _whole), *[_whole(each.clear_leads or 0)] * len(clearly)]
        + [_cell(mean) for mean in (each.surplus, each.shortfall)]
        for each in draws.records
    ]
    caption = (
        f"Surplus is counted {judged}. The shortfall is what choosing the rule loses against the "
        "most that any rule keeps in the same draw. Brackets hold 95% intervals."
    )
    return Sheet(["Rule", "Leads in", *clearly, "Mean surplus", "Mean shortfall"], rows, caption)


def _splits(draws: Draws) -> Sheet:
    rows = [
        [split.key, "yes" if split.matters else "not seen"]
        + ([_cut(split), *map(", ".join, map(_usual, split.sides))] if split.matters else ["-"] * 3)
        + [_whole(split.explained), _whole(split.by_chance)]
        for split in draws.splits
    ]
    headings = ["Input", "Matters", "Where it is", "The leader is", "Otherwise"]
    caption = (
        "Explains: the share of the variation in who leads that this one cut accounts for. "
        "By luck: as much as an input that does nothing could score."
    )
    return Sheet([*headings, "Explains", "By luck"], rows, caption, len(headings))


def _leaders_plot(draws: Draws) -> Chart:
    from . import charts  # Matplotlib takes a second to import

    inputs = [parted(contest.swept)[1] for contest in draws.contests]
    keys = ([split.key for split in draws.splits] or [*inputs[0]])[:_PANELS]
    rules = [record.rule for record in draws.records if record.leads.value]
    rows = np.array([rules.index(contest.leader) for contest in draws.contests])
    colours, across = np.array([*charts.palette(rules).values()])[rows], min(len(keys), 3)
    down = -(-len(keys) // across)
    figure, grid = charts.canvas(down * (0.9 + 0.4 * len(rules)), down, across, squeeze=False)
    heights = rows + np.random.default_rng(0).uniform(-0.2, 0.2, len(rows))
    cuts = {split.key: split.cut for split in draws.splits if split.matters and split.numeric}
    for place, (key, plot) in enumerate(zip(keys, grid.flat, strict=False)):
        values = [each[key] for each in inputs]
        values = values if are_numbers(values) else [charts.label(setting(x)) for x in values]
        plot.scatter(values, heights, c=colours, s=22, linewidth=0)
        if key in cuts:
            plot.axvline(cuts[key], color=charts.INK, linestyle=":")
        plot.set(xlabel=charts.label(key), ylim=(len(rules) - 0.5, -0.5))
        plot.set_yticks(range(len(rules)), [charts.label(r) * (not place % across) for r in rules])
    for plot in grid.flat[len(keys) :]:
        plot.remove()
    caption = (
        "A dot is one draw, in the row of its leader. A dotted line cuts an input that matters."
    )
    return charts.chart(figure, "Who leads, against each uncertain input", caption)
