"""A market scenario's results as sections: one for each sweep point, with its tables and plots."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from ....agents import RiskAverse
from ...equilibria import HOW_JUDGED
from ...summary import Rounds, Summary
from ...trust import SETTLED
from ...uncertainty import DRAW, typical
from .. import equilibria, uncertainty
from ..numbers import at_least, cell, interval, number, percent, short, with_margin
from ..sections import Chart, Plot, Presentation, Section, Sheet
from ..words import counted, settings
from .finding import JUDGED, by_point, draws_of, shown_of
from .marks import has_built_in_learners, marked, marked_gain, marked_label, meanings

#: A longer sweep gets plots only for so many evenly spread points, and tables for all.
_PLOTTED_POINTS = 4
_INTERVAL = "95% interval"
_GAIN = (
    "The gain from lying is in the units of the values, and is a lower bound: "
    "finding none is no proof."
)
_MEASURED_C = (
    "Measured c says that the most popular item is the favourite of c times its even share of "
    "the bidders."
)
_LEARNING = (
    f"Play counts as settled if best responses to the final strategies gain at most {SETTLED:.0%} "
    "of the value that the learners win. The responses search all reports, but their gain is a "
    "lower bound, and settled is no proof of an equilibrium."
)
_GROUP_COLUMNS = {
    "Receives": "received",
    "First choice": "first_choice_rate",
    "Burned": "burned",
    "Surplus": "surplus",
}
_GROUP_MONEY = {
    "Burned": "money_burned",
    "Surplus": "money_surplus",
    "Need-weighted": "weighted_surplus",
}
_MARGINS = (
    "After ± comes the longer side of the 95% interval, if it is wide enough to show. "
    "It may be too narrow for a group that is rarely served."
)
_UNJUDGED = "These results were stored without a judgement of their intervals' reliability."


def present(
    results: Sequence[Summary],
    finding: str,
    rounds: Rounds | None = None,
    curves: pd.DataFrame | None = None,
) -> Presentation:
    """The results under their `finding`. Plots need the `rounds`, and that of bids the `curves`."""
    if DRAW not in results[0].swept:
        return _of_points(results, finding, rounds, curves)
    shown = shown_of(all_draws := draws_of(results))
    central = shown.contests[typical([contest.swept for contest in shown.contests])]
    page = _of_points([r for r in results if r.swept == central.swept], finding, rounds, curves)
    untitled = [replace(section, title="") for section in page.sections]
    sections = [*uncertainty.sections(all_draws, shown, JUDGED)]
    sections += uncertainty.of_one_draw(untitled, central)
    notes = [*uncertainty.NOTES, *(f"In one draw: {note}" for note in page.notes)]
    return replace(page, sections=sections, notes=notes)


def of_one(result: Summary) -> Presentation:
    """One mechanism's summary, which has no rounds to plot."""

    def plot() -> Chart:
        from .plots import welfare_split  # Matplotlib is slow to import

        return welfare_split([result])

    row = main_row(result)
    kept = f"{row[1]} of optimal welfare" + f" ({row[2]})" * (result.share_low is not None)
    found = f"Surplus under {result.mechanism} is {kept}; gain from lying: {row[4]}."
    shown = _of_points([result], " ".join([found, *meanings([result])]), None, None)
    return replace(shown, sections=[replace(shown.sections[0], plots=[plot])])


def _of_points(
    results: Sequence[Summary], finding: str, rounds: Rounds | None, curves: pd.DataFrame | None
) -> Presentation:
    points = by_point(results)
    last = len(points) - 1
    plotted = {round(last * step / (_PLOTTED_POINTS - 1)) for step in range(_PLOTTED_POINTS)}
    sections = []
    for place, point in enumerate(points):
        legend = [] if place else [_legend(results)]
        title, sheets = settings(point[0].swept), list(_sheets(point, legend))
        plots = list(_plots(point, rounds)) if rounds and place in plotted else []
        if plots and curves is not None:
            own = curves[curves["point"] == point[0].point]
            if samples := equilibria.played(own, [vars(result) for result in point]):
                plots.insert(1, partial(equilibria.bids_against_values, samples))
        sections.append(Section(title, [_context(point[0])], sheets, plots, brief=True))
    if rounds and last:
        from .plots import sweep

        sections.insert(0, Section("", plots=[partial(sweep, results)]))
    notes = [_LEARNING for result in results if has_built_in_learners(result)]
    for result in (result for result in results if result.equilibrium_note):
        notes.append(HOW_JUDGED)
        if result.starts_agree is False or result.learners:  # the table has all the rest
            where = f"Where {settings(result.swept)}: " if result.swept else ""
            notes.append(f"{where}{result.equilibrium_note}")
    notes += [note for result in results for note in result.notes]
    notes += [_UNJUDGED for result in results if result.interval_reliable is None]
    return Presentation(finding, sections, list(dict.fromkeys(notes)), list(_glossary(results)))


def _context(result: Summary) -> str:
    """What all the results at this one's sweep point have in common."""
    text = f"{counted(result.bidders, 'bidder')}, {counted(result.rounds, 'round')}"
    text += f" in each of {result.replications:,} replications." if result.replications > 1 else "."
    if result.learners:
        covered = counted(result.rounds - result.first_round, "round")
        text += f" The figures cover the last {covered}."
    if result.whole_runs and result.replications > 1:
        text += " Each replication is one observation."
    text += f" Mean optimal welfare {number(result.optimal_welfare)}."
    if _shows_c(result):
        ends = interval(vars(result), "measured_c", "{:.2f}".format)
        text += f" Measured c {result.measured_c:.2f} ({ends})."
    return text


def _shows_c(result: Summary) -> bool:
    """With one item, c and its whole interval can only be 1."""
    return result.measured_c is not None and result.measured_c_high != 1


def _legend(results: Sequence[Summary]) -> str:
    """How to read the main table and the line above it. It leaves out what they do not show."""
    if any(result.floor is not None for result in results):
        lines = ["Surplus, burn and floors are shares of optimal welfare."]
    else:
        lines = ["Surplus and burn are shares of optimal welfare."]
    if any(result.mean_gain is not None for result in results):
        lines.append(_GAIN)
    if any(result.lies and result.mean_gain_low is not None for result in results):
        lines.append("Brackets hold its mean's 95% interval.")
    if any(map(_shows_c, results)):
        lines.append(_MEASURED_C)
    return " ".join(lines)


def _sheets(results: Sequence[Summary], legend: list[str]) -> Iterator[Sheet]:
    first = results[0]
    headings: Sequence[str]
    headings = ("Surplus", _INTERVAL, "Burned", "Gain from lying", "Floor", "Surplus a round")
    rows = [main_row(result) for result in results]
    footnotes = [*meanings(results), *(line for result in results for line in _proved(result))]
    yield Sheet(("Mechanism", *headings), rows, footnotes=footnotes + legend, brief_columns=6)
    if has_built_in_learners(first):
        headings = ("Play", "Regret", "Best responses gain", _INTERVAL)
        title = "Learning, in shares of the value that the learners win"
        rows = [learning_row(result) for result in results]
        yield Sheet(("Mechanism", *headings), rows, words=2, title=title)
    if computed := equilibria.computed([vars(result) for result in results]):
        yield equilibria.sheet(computed, "Mechanism")
    if first.money_surplus is not None:
        headings = ("Surplus", _INTERVAL, "Share of optimum", "Burned", "Need-weighted", _INTERVAL)
        rows = [_money_row(result) for result in results]
        yield Sheet(("Mechanism", *headings), rows, title="In money, a round")
    if first.groups:
        yield _by_group(results, _GROUP_COLUMNS, "By group, for one bidder in one round", _MARGINS)
    if first.groups and first.money_surplus is not None:
        yield _by_group(results, _GROUP_MONEY, "By group in money, for one bidder in one round")


def main_row(result: Summary) -> tuple[str, ...]:
    optimal = result.optimal_welfare
    return (
        marked_label(result),
        percent(result.share) + " by theorem" * bool(result.by_theorem),
        marked(result, interval(vars(result), "share", percent)),
        percent(result.burned / optimal if optimal else None),
        _gain(result),
        _floor(result),
        number(result.surplus),
    )


def _gain(result: Summary) -> str:
    if result.mean_gain is None or result.max_gain is None:
        return "see below" if result.equilibrium == "computed" else "no search"
    if not result.lies:
        return "none found"
    unit = " (square root)" if result.searchers == (RiskAverse.name,) else ""
    return f"mean {marked_gain(result, 2)}, max {number(result.max_gain, 2)}{unit}"


def _floor(result: Summary) -> str:
    if result.floor is None or result.floor_is_exact:
        return "-" if result.floor is None else f"= {percent(result.floor)}"
    return at_least(max(result.floor, result.average_floor or 0))


def _proved(result: Summary) -> Iterator[str]:
    if result.sampled_surplus is not None and result.optimal_welfare:
        share = percent(result.sampled_surplus / result.optimal_welfare)
        yield f"By theorem: the surplus of {result.mechanism}. Its sample keeps {share}."
    claims = [f"{at_least(result.floor)} on every profile"] if result.floor else []
    if result.average_floor is not None:
        claims.append(f"{at_least(result.average_floor)} on average over this prior (Theorem 9)")
    name = result.mechanism + ("" if result.r is None else f" with r = {result.r}")
    if result.floor is None:
        return
    if result.floor_is_exact:
        yield f"Floor: {name} keeps exactly {percent(result.floor)} on every profile."
    elif claims:
        yield f"Floor: {name} keeps at least {' and '.join(claims)}."
    else:
        yield f"Floor: nothing is proved for {name} and this many bidders."


def learning_row(result: Summary) -> tuple[str, ...]:
    label, won, own = marked_label(result), result.learners_welfare, vars(result)
    if not won:
        state = "not reviewed" if won is None else "wins nothing, nor would a best response"
        return label, state, "-", "-", "-"

    def share(amount: float) -> str:
        return percent(round(amount / won, 3))

    state = equilibria.PLAY[result.settled]
    gain = cell(own, "remaining_gain", share), interval(own, "remaining_gain", share)
    return label, state, cell(own, "regret", share), *gain


def _money_row(result: Summary) -> tuple[str, ...]:
    own = vars(result)
    plain = cell(own, "money_surplus"), marked(result, interval(own, "money_surplus"))
    weighted = cell(own, "weighted_surplus"), marked(result, interval(own, "weighted_surplus"))
    share, burned = percent(result.money_share), cell(own, "money_burned")
    return marked_label(result), *plain, share, burned, *weighted


def _by_group(
    results: Sequence[Summary], offered: Mapping[str, str], title: str, caption: str = ""
) -> Sheet:
    """A row for each mechanism and group, with those of the `offered` fields that it has."""
    first = vars(results[0].groups[0])
    columns = {heading: name for heading, name in offered.items() if first[name] is not None}
    forms = {name: percent if name.endswith("rate") else short for name in columns.values()}
    rows = [
        [marked_label(result), group.group]
        + [marked(result, with_margin(vars(group), name, form)) for name, form in forms.items()]
        for result in results
        for group in result.groups
    ]
    return Sheet(("Mechanism", "Group", *columns), rows, caption, 2, title, brief_columns=0)


def _plots(results: Sequence[Summary], rounds: Rounds) -> Iterator[Plot]:
    from . import plots  # Matplotlib is slow to import

    first = results[0]
    yield partial(plots.welfare_split, results)
    if first.searches or not (
        first.learners or first.equilibrium or first.money_surplus is not None
    ):
        yield partial(plots.gains, results, rounds)
    if has_built_in_learners(first):
        yield partial(plots.regret, results, rounds)
    yield partial(plots.running_means, results, rounds)


def _glossary(results: Sequence[Summary]) -> Iterator[str]:
    unit = "replication" if results[0].whole_runs else "round"
    yield (
        "Payments are burned, so surplus is the value that bidders get minus what they pay. "
        "Optimal welfare is the value of the best allocation, with nothing paid."
    )
    yield (
        "All mechanisms face the same values in each round. "
        f"The finding compares them {unit} by {unit}."
    )
    if any(result.searches for result in results):
        yield (
            "A searcher sees the others' standing bids, and the true values of other searchers. "
            "Her gain is what her best report wins in expectation against those."
        )
