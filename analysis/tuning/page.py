"""A tuning in words and tables, the same for the terminal and the report."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from ...mechanisms.mixtures.guarantee import largest_guarantee
from ..report.numbers import at_least, number, percent, span
from ..report.sections import Presentation, Section, Sheet
from ..report.words import counted
from .result import Score, Trial, Tuning

if TYPE_CHECKING:
    from ..report.charts import Chart

SEPARATE_DATA = (
    "The population must be past or separate data. "
    "Fitting to the live bids would break truthfulness."
)
_HEADINGS = ("Mechanism", "Surplus", "95% interval", "Share", "Tuned leads by", "Guarantee")
_PLOTTED = 6


def present(tuning: Tuning) -> Presentation:
    trials = sorted(tuning.trials, key=lambda trial: trial.tuned.share.value)
    sections = [
        Section(
            trial.name,
            [
                f"{counted(trial.bidders, 'bidder')}, {counted(trial.draws, 'fresh draw')}. "
                f"Mean optimal welfare {number(trial.optimal_welfare)}. Seed {tuning.seed}."
            ],
            [_comparison(tuning, trial)],
            [partial(_plot, tuning, trial)] * (rank < _PLOTTED),
            brief=rank < _PLOTTED,
        )
        for rank, trial in enumerate(trials)
    ]
    rows = [(_described(part), percent(part["weight"])) for part in tuning.parts]
    sections.append(Section("The mixture", sheets=[Sheet(("Part", "Weight"), rows)], brief=True))
    return Presentation(_finding(tuning), sections, list(_notes(tuning)))


def _finding(tuning: Tuning) -> str:
    trials = tuning.trials
    everywhere = [name for name in trials[0].baselines if all(name in t.baselines for t in trials)]
    shares = {n: min(t.baselines[n].score.share.value for t in trials) for n in everywhere}
    rival = max(shares, key=shares.__getitem__)
    where = f" in the worst of {len(trials)} populations" * (len(trials) > 1)
    floor = min(trial.baselines[rival].floor for trial in trials)
    hardest = min(trials, key=lambda trial: trial.baselines[rival].score.share.value)
    return (
        f"The tuned mechanism keeps {percent(tuning.worst.tuned.share.value)} of optimal welfare"
        f"{_source(tuning.worst, 'tuned')}{where}, {_promise(tuning.guarantee)}. "
        f"The best baseline, {rival}, keeps {percent(shares[rival])}{_source(hardest, rival)}, "
        f"{_promise(floor)}."
    )


def _source(trial: Trial, name: str) -> str:
    sampled = trial.sampled.get(name)
    return f" (by theorem; {percent(sampled.share.value)} when run)" if sampled else ""


def _promise(floor: float) -> str:
    return f"and at least {at_least(floor)} on every profile" if floor else "with no guarantee"


def _comparison(tuning: Tuning, trial: Trial) -> Sheet:
    def cells(score: Score) -> tuple[str, ...]:
        return (
            number(score.surplus.value),
            span(score.surplus.ends, number),
            percent(score.share.value),
        )

    def rows(name: str, score: Score, lead: str, floor: float) -> Iterator[tuple[str, ...]]:
        sampled = trial.sampled.get(name)
        yield f"{name} (by theorem)" if sampled else name, *cells(score), lead, at_least(floor)
        if sampled:
            yield f"{name} (sampled)", *cells(sampled), "-", "-"

    def rounded(figure: float) -> str:
        return number(figure if abs(figure) > 1e-9 * trial.optimal_welfare else 0, 3)

    ranked = sorted(trial.baselines.items(), key=lambda entry: -entry[1].score.surplus.value)
    table = list(rows("tuned", trial.tuned, "-", tuning.guarantee))
    for name, (score, lead, floor) in ranked:
        table += rows(name, score, span(lead.ends, rounded), floor)
    caption = "A lead is a 95% interval of the difference in surplus, on the same draws."
    if trial.sampled:
        caption += (
            " A row by theorem, and its lead, takes the surplus of VCG among a range of random "
            "bidders from optimal welfare. The sampled row runs that part instead, and does not "
            "contradict it."
        )
    return Sheet(_HEADINGS, table, caption)


def _described(part: Mapping[str, Any]) -> str:
    if "copies" in part:
        return f"vcg with {part['copies']:,} copies"
    if "shares" in part:
        return f"vcg with at most 1/{part['shares']:,} of a good each"
    if "size" in part:
        return f"vcg among {counted(part['size'], 'random bidder')}"
    if "sizes" in part:
        return "vcg among {:,} to {:,} random bidders".format(*part["sizes"])
    if isinstance(price := part.get("price"), list):
        return f"posted prices from {number(min(price))} to {number(max(price))}"
    return str(part["part"]) if price is None else f"a posted price of {number(price)}"


def _notes(tuning: Tuning) -> Iterator[str]:
    bidders, trials = tuning.mechanism.bidders, tuning.trials
    yield SEPARATE_DATA
    yield (
        "This is the best mixture that was found of the parts on offer. "
        "Another truthful mechanism may keep more."
    )
    yield (
        f"The guarantee is a share of optimal welfare, in expectation over the mechanism's own "
        f"draws, for up to {counted(bidders, 'bidder')}. The largest on offer is "
        f"{at_least(largest_guarantee(bidders))}."
    )
    if any(trial.leverage for trial in trials):
        yield (
            "Half of a table's rows were held out of the fit, and the figures come from those. "
            "The intervals allow for the luck in which rows the table has."
        )
    if any(trial.leverage > 1 for trial in trials):
        yield (
            "There are more bidders than held-out rows, so rows repeat. The ties that this makes "
            "understate what auctions keep. With half as many bidders as rows, none repeat."
        )
    if any("bayesian-optimal" in trial.baselines and not trial.has_ceiling for trial in trials):
        yield (
            "Where bids are not single numbers from one known prior, bayesian-optimal is "
            "fitted to drawn values, and is no ceiling."
        )
    for trial in trials:
        doubt, needed = trial.reliability
        if doubt:
            advice = f" About {needed:,} draws would do." if needed else ""
            yield f"The intervals for {trial.name} may be too narrow: {doubt.value}.{advice}"


def _plot(tuning: Tuning, trial: Trial) -> "Chart":
    from .plots import frontier  # seaborn takes a second to import

    return frontier(tuning, trial)
