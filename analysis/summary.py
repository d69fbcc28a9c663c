"""One mechanism's rounds, boiled down to the figures that a user would publish."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..agents import BestResponse, RiskAverse
from ..agents.priors import favourite_shares
from ..mechanisms import InputError
from ..mechanisms.baselines.identical_units import floor_is_exact
from ..sim import BurnModel
from ..sim.accounts import Accounts, Tables
from ..sim.records import groups_table, reviews_table, rounds_table
from .coverage import Columns, Coverage, CoveredRounds
from .equilibria import equilibrium_fields
from .estimates import Estimate, Fields, c_estimate, fields, gain_estimate
from .groups import GroupSummary, group_summaries
from .report.key_columns import key_columns
from .report.presented import Presented
from .trust import caveats, is_ranked, judge_intervals, settling_fields, why_sampled


@dataclass(frozen=True, repr=False)
class Summary(Presented):
    """Means over rounds of the expected outcome, at true values. Intervals are 95%.

    `share` is mean surplus over mean optimal welfare, and the floors are such shares too.
    The gains are lower bounds, and None if nobody searched. `rounds` are those of one replication.

    A figure's interval is in the two fields that add `_low` and `_high` to its name.

    Example:
        >>> from burnlab.agents import Group, Resampled
        >>> from burnlab.analysis import summarise
        >>> from burnlab.sim import BurnModel
        >>> model = BurnModel("vcg", [Group(2, Resampled([[4], [1]]))], items=1)
        >>> summary = summarise(model.play(2))
        >>> summary.burned, summary.surplus, summary.share
        (1.0, 3.0, 0.75)
    """

    #: The mechanism's label.
    mechanism: str
    #: The number of rounds in one replication.
    rounds: int
    #: The number of bidders.
    bidders: int
    #: The highest total value that any allocation reaches in a round.
    optimal_welfare: float
    #: The total value of what the bidders get in a round.
    welfare: float
    #: The total of their payments in a round.
    burned: float
    #: What they keep in a round, which is welfare less what is burned.
    surplus: float
    surplus_low: float | None
    surplus_high: float | None
    #: `surplus` over `optimal_welfare`, or None if that is 0.
    share: float | None
    share_low: float | None
    share_high: float | None
    #: Whether every round's expectation was exact.
    exact: bool
    #: The number of searches for a lie.
    searches: int
    #: How many of the searches found one.
    lies: int
    #: The mean gain from lying, over all searches.
    mean_gain: float | None
    #: The largest gain that any search found.
    max_gain: float | None
    #: In unit demand, the number of items times the share of bidders whose favourite is the most
    #: popular one.
    measured_c: float | None
    measured_c_low: float | None
    measured_c_high: float | None
    #: The mechanism's top level, if it has one.
    r: int | None
    #: The share of optimal welfare that is proved to be kept on every profile.
    floor: float | None
    #: The share that is proved to be kept on average over this prior.
    average_floor: float | None
    #: Cautions about this result, as sentences.
    notes: tuple[str, ...]
    #: Whether surplus equals `floor` on every profile.
    floor_is_exact: bool = False
    #: The strategies of those who searched.
    searchers: tuple[str, ...] = ()
    #: The number of independent runs.
    replications: int = 1
    #: The figures cover the rounds from this one on, counted from 0.
    first_round: int = 0
    #: Whether the intervals take each replication as one observation, and not each round.
    whole_runs: bool = False
    #: The number of bidders who adapt.
    learners: int = 0
    #: The learners' total regret a round over the whole run.
    regret: float | None = None
    regret_low: float | None = None
    regret_high: float | None = None
    #: What best responses to the final strategies would gain them in all, a round.
    remaining_gain: float | None = None
    remaining_gain_low: float | None = None
    remaining_gain_high: float | None = None
    #: The value that they win a round, or that best responses would if that is more.
    learners_welfare: float | None = None
    #: None without built-in learners or a computed equilibrium, or if the interval leaves it open.
    settled: bool | None = None
    #: The best welfare in money. Such figures need a group with a cost, a limit or a need weight.
    money_optimal_welfare: float | None = None
    #: Each bidder's value times her cost, summed over the bidders.
    money_welfare: float | None = None
    #: Each bidder's payment times her cost, summed over the bidders.
    money_burned: float | None = None
    #: `money_welfare` less `money_burned`.
    money_surplus: float | None = None
    money_surplus_low: float | None = None
    money_surplus_high: float | None = None
    #: `money_surplus` over `money_optimal_welfare`.
    money_share: float | None = None
    money_share_low: float | None = None
    money_share_high: float | None = None
    #: Each bidder's surplus in money times her need weight, summed over the bidders.
    weighted_surplus: float | None = None
    weighted_surplus_low: float | None = None
    weighted_surplus_high: float | None = None
    #: Given with the figures in money, or if there are several groups.
    groups: tuple[GroupSummary, ...] = ()
    #: The number of the sweep point.
    point: int = 0
    #: The swept keys' values at this point.
    swept: Mapping[str, Any] = field(default_factory=dict)
    #: Whether the intervals of `surplus` and `share` can be trusted; None if it was never judged.
    interval_reliable: bool | None = None
    #: If the intervals cannot be trusted, about how many rounds would do, if any number will.
    rounds_needed: int | None = None
    #: The same as `rounds_needed`, where the bidders keep their values.
    replications_needed: int | None = None
    #: An interval for the mean gain that this search finds. A better search may find more.
    mean_gain_low: float | None = None
    mean_gain_high: float | None = None
    #: False if lying pays, and not every bidder is a built-in learner or plays an equilibrium.
    ranked: bool = True
    #: Whether a theorem gave `surplus` in any round; None if the stored result does not say.
    by_theorem: bool | None = None
    #: If `by_theorem`, the surplus that running the mechanism gave. It is welfare less burn.
    sampled_surplus: float | None = None
    sampled_surplus_low: float | None = None
    sampled_surplus_high: float | None = None
    #: If a mechanism that only draws was not `exact`, why its draws were not enumerated.
    sampled_because: str | None = None
    #: Where bidders play an equilibrium: "formula" or "computed". The rest is for a computed one.
    equilibrium: str | None = None
    #: Whether `remaining_gain` is within 1% of `equilibrium_utility`.
    equilibrium_settled: bool | None = None
    #: What those who play the equilibrium keep in a round, in all.
    equilibrium_utility: float | None = None
    #: The evaluations of the mechanism that the solver spent.
    equilibrium_evaluations: int | None = None
    #: The number of the solver's attempt that is played.
    equilibrium_attempt: int | None = None
    #: Whether all the solver's attempts came to the same surplus and burn.
    starts_agree: bool | None = None
    #: What is known of the equilibrium, in words.
    equilibrium_note: str | None = None

    _PAGE = "analysis.report.market.page:of_one"

    @property
    def finding(self) -> str:
        """What the mechanism keeps, and whether lying paid."""
        return self._present().finding

    def table(self, *, brief: bool = False) -> pd.DataFrame:
        """Its fields as one row; if `brief`, only those that its finding rests on."""
        row = pd.DataFrame([self.to_dict()])
        return key_columns(row, self.swept) if brief else row

    def to_dict(self) -> dict[str, Any]:
        """Flat and ready for JSON, with a field for each swept key."""
        flat = asdict(self)
        flat |= {key: list(flat[key]) for key in ("notes", "searchers", "groups")}
        swept: dict[str, Any] = flat.pop("swept")
        return {"mechanism": self.mechanism} | swept | flat

    @property
    def coverage(self) -> Coverage:
        return Coverage(self.first_round, self.whole_runs)


#: Gives the way to each result's rounds.
Rounds = Callable[[Summary], Columns]


def summarise(model: BurnModel) -> Summary:
    """The summary of the rounds in a model's records.

    Args:
        model: A model that has played some rounds. Its learners, if any, are reviewed first.

    Returns:
        The means over those rounds, with their intervals and any cautions.

    Example:
        >>> from burnlab.agents import Group, Resampled
        >>> from burnlab.analysis import summarise
        >>> from burnlab.sim import BurnModel
        >>> model = BurnModel("lottery", [Group(2, Resampled([[4], [1]]))], items=1)
        >>> summarise(model.play(2)).surplus
        2.5
    """
    model.review()
    tables = digest_of(model.records.accounts())
    return summarise_digest(model, model.mechanism.name, lambda name, _: tables[name])


def digest_of(accounts: Accounts) -> Tables:
    """The tables that a summary needs. Those of other blocks and replications may be joined on."""
    market, rounds = accounts.population.market, len(accounts.rounds)
    counts = np.zeros(market.width if market.has_favourites else 0)
    if len(counts) and accounts.present.any():
        counts = rounds * favourite_shares(accounts.people.values[accounts.present])
    return {
        "rounds": rounds_table(accounts),
        "favourites": pd.DataFrame({"item": np.arange(len(counts)), "rounds": counts}),
        "groups": groups_table(accounts),
        "reviews": reviews_table(accounts),
    }


def summarise_digest(
    model: BurnModel, label: str, read: Callable[[str, list[str]], pd.DataFrame]
) -> Summary:
    """The summary of joined digests, of which `read` gives some columns of a table.

    `model` tells the setting, and need not have played.
    """
    mechanism, people = model.mechanism, model.population
    numbers = read("rounds", ["round"])["round"]
    if numbers.empty:
        raise InputError("the model has no rounds on record: step it first.")
    # Learners get the first half of the rounds to warm up. Kept values tie rounds together too.
    first = int(max(numbers.min(), 0 if model.independent else (numbers.max() + 1) // 2))
    kept = not model.redraw and numbers.duplicated().any()
    covered = Coverage(first, bool(kept or not model.independent))
    rounds = CoveredRounds(partial(read, "rounds"), covered)
    common = common_fields(model, label, rounds, partial(read, "reviews"))
    common["notes"] += tuple(caveats(model, label, rounds, common["sampled_because"]))
    if people.has_costs or len(people.attended) > 1:
        common["groups"] = tuple(group_summaries(people, partial(read, "groups"), covered))
    fewest, bidders = int(rounds["present"].min()), int(rounds["present"].max())
    proved = not rounds["misreports"].any() and fewest == bidders > 0  # a floor is for one n
    favourites, c = partial(read, "favourites"), people.independent_c if model.redraw else None
    return Summary(
        mechanism=label,
        rounds=len(numbers) // rounds.runs,
        bidders=bidders,
        **common,
        **fields("measured_c", _measured_c(model, favourites, len(numbers), rounds.runs, fewest)),
        r=mechanism.top_level(max(bidders, 1)),
        floor=mechanism.floor(bidders) if proved else None,
        average_floor=mechanism.average_floor(bidders, c) if proved and c is not None else None,
        floor_is_exact=proved and floor_is_exact(mechanism),
    )


def common_fields(
    model: BurnModel,
    label: str,
    rounds: CoveredRounds,
    reviews: Columns,
    most_ways: int | None = None,
) -> Fields:
    """The fields of `Summary` that a study's results have too, from one rule's rounds.

    `most_ways` is the rule's own limit on the ways that are enumerated, if it has one.
    """
    learners = sum(bidder.strategy.adapts for bidder in model.bidders)
    found = _amounts(rounds, "") | _searches(model, rounds)
    found |= equilibrium_fields(model, label)
    if learners:
        found |= settling_fields(rounds, reviews)
    if model.population.has_costs:
        found |= _amounts(rounds, "money_")
        found |= fields("weighted_surplus", rounds.mean("weighted_surplus"))
    sampled = rounds.mean("sampled_surplus") if rounds["by_theorem"].any() else None
    return found | {
        **fields("sampled_surplus", sampled),
        **judge_intervals(model, label, rounds),
        **rounds.coverage._asdict(),
        "by_theorem": sampled is not None,
        "exact": bool(rounds["exact"].all()),
        "sampled_because": why_sampled(model, rounds, most_ways),
        "ranked": is_ranked(model, rounds),
        "replications": rounds.runs,
        "learners": learners,
    }


def _amounts(rounds: CoveredRounds, unit: str) -> Fields:
    """The figures whose names start with `unit`."""
    totals = optimum, _, _ = [unit + name for name in ("optimal_welfare", "welfare", "burned")]
    found: Fields = {name: float(rounds[name].mean()) for name in totals}
    found |= fields(f"{unit}surplus", rounds.mean(f"{unit}surplus"))
    return found | fields(f"{unit}share", rounds.share(f"{unit}surplus", optimum))


def _searches(model: BurnModel, rounds: CoveredRounds) -> Fields:
    counts, strategies = rounds["searchers"], {type(b.strategy) for b in model.bidders}
    kinds = tuple(sorted({kind.name for kind in strategies if issubclass(kind, BestResponse)}))
    gain, searched = None, counts > 0
    if searched.any():
        # One round's searches share their rivals, so together they are one observation.
        totals = np.nan_to_num(rounds["mean_gain"]) * counts
        gains = totals[searched] / counts[searched].mean()
        if rounds.coverage.whole_runs:
            gains = rounds.by_run(totals) / counts.mean()
        stake = float(rounds["optimal_welfare"].mean())
        stake **= 0.5 if kinds == (RiskAverse.name,) else 1
        # One more lie moves a replication's mean by one round's part, unless values are kept.
        gain = gain_estimate(gains, stake * (len(gains) / searched.sum() if model.redraw else 1))
    return {
        "searches": int(counts.sum()),
        "lies": int(rounds["liars"].sum()),
        **fields("mean_gain", gain),
        "max_gain": float(np.nanmax(rounds["max_gain"])) if gain else None,
        "searchers": kinds,
    }


def _measured_c(
    model: BurnModel, favourites: Columns, rounds: int, runs: int, bidders: int
) -> Estimate | None:
    people = model.population
    if not people.market.has_favourites:
        return None
    together = any(prior.has_common_part for prior, _ in people.draws)
    observations = (rounds if model.redraw else runs) * (1 if together else max(bidders, 1))
    counts = favourites(["item", "rounds"]).groupby("item")["rounds"].sum().to_numpy()
    return c_estimate(counts / rounds, observations)
