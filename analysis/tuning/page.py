"""A tuning in words and tables, the same for the terminal and the report."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from ...mechanisms.mixtures.guarantee import largest_guarantee
from ..report.numbers import at_least, number, percent, span
from ..report.sections import Presentation, Section, Sheet
from ..report.words import counted
from .result import Score, Trial, Tuning

SEPARATE_DATA = (
    "The population must be past or separate data. "
    "Fitting to the live bids would break truthfulness."
)
_HEADINGS = ("Mechanism", "Surplus", "95% interval", "Share", "Tuned leads by", "Guarantee")
_PLOTTED = 6


def present(tuning: Tuning) -> Presentation:
    from .plots import frontier  # Matplotlib is slow to import

    sections = []
    for rank, trial in enumerate(sorted(tuning.trials, key=lambda trial: trial.tuned.share.value)):
        text = (
            f"{counted(trial.bidders, 'bidder')}, {counted(trial.draws, 'fresh draw')}. "
            f"Mean optimal welfare {number(trial.optimal_welfare)}. Seed {tuning.seed}."
        )
        sheet, plots = _comparison(tuning, trial), [partial(frontier, tuning, trial)]
        shown = rank < _PLOTTED
        sections.append(Section(trial.name, [text], [sheet], plots if shown else (), brief=shown))
    rows = [(_described(part), percent(part["weight"])) for part in tuning.parts]
    sections.append(Section("The mixture", sheets=[Sheet(("Part", "Weight"), rows)], brief=True))
    return Presentation(_finding(tuning), sections, list(_notes(tuning)))


def _finding(tuning: Tuning) -> str:
    trials = tuning.trials
    everywhere = [name for name in trials[0].baselines if all(name in t.baselines for t in trials)]
    scores = {name: [trial.baselines[name].score for trial in trials] for name in everywhere}
    worst = {name: min(each, key=lambda score: score.share.value) for name, each in scores.items()}
    rival = max(worst, key=lambda name: worst[name].share.value)
    where = f" in the worst of {len(trials)} populations" * (len(trials) > 1)
    floor, tuned = min(trial.baselines[rival].floor for trial in trials), tuning.worst.tuned
    return (
        f"The tuned mechanism keeps {_kept(tuned, ' of optimal welfare')}{where}, "
        f"{_promise(tuning.guarantee)}. "
        f"The best baseline, {rival}, keeps {_kept(worst[rival])}, {_promise(floor)}."
    )


def _kept(score: Score, unit: str = "") -> str:
    run = f" (by theorem; {percent(score.sampled.share.value)} when run)" if score.sampled else ""
    return f"{percent(score.share.value)}{unit}{run}"


def _promise(floor: float) -> str:
    return f"and at least {at_least(floor)} on every profile" if floor else "with no guarantee"


def _comparison(tuning: Tuning, trial: Trial) -> Sheet:
    def rounded(figure: float) -> str:
        return number(figure if abs(figure) > 1e-9 * trial.optimal_welfare else 0, 3)

    ranked = sorted(trial.baselines.items(), key=lambda entry: -entry[1].score.surplus.value)
    table = _rows("tuned", trial.tuned, "-", at_least(tuning.guarantee))
    for name, (score, lead, floor) in ranked:
        table += _rows(name, score, span(lead.ends, rounded), at_least(floor))
    caption = "A lead is a 95% interval of the difference in surplus, on the same draws."
    if trial.tuned.sampled or any(each.score.sampled for each in trial.baselines.values()):
        caption += (
            " A row by theorem, and its lead, takes the surplus of VCG among a range of random "
            "bidders from optimal welfare. The sampled row runs that part instead, and does not "
            "contradict it."
        )
    return Sheet(_HEADINGS, table, caption)


def _rows(name: str, score: Score, lead: str = "-", floor: str = "-") -> list[tuple[str, ...]]:
    surplus, share, sampled = score
    cells = number(surplus.value), span(surplus.ends, number), percent(share.value), lead, floor
    if sampled:
        return [(f"{name} (by theorem)", *cells), *_rows(f"{name} (sampled)", sampled)]
    return [(name, *cells)]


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
    if leverage := max(trial.leverage for trial in trials):
        yield (
            "Half of a table's rows were held out of the fit, and the figures come from those. "
            "The intervals allow for the luck in which rows the table has."
        )
    if leverage > 1:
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
