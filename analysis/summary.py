"""One mechanism's rounds, boiled down to the figures that a user would publish."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..agents import BestResponse, RiskAverse
from ..agents.priors import favourite_shares
from ..mechanisms import InputError
from ..sim import BurnModel
from ..sim.accounts import Accounts, Tables
from ..sim.records import IN_MONEY, groups_table, reviews_table, rounds_table
from .caveats import caveats, floor_is_exact
from .coverage import Coverage
from .estimates import Estimate, Fields, c_estimate, fields, gain_estimate
from .groups import GroupSummary, group_summaries, money_fields
from .settling import settling_fields
from .trust import CoveredRounds, is_ranked, judge_intervals

#: The tables of a digest.
DIGEST = ("rounds", "favourites", "groups", "reviews")

#: Reads these columns of one result's rounds. Whole rows would fill the memory in a long run.
Columns = Callable[[list[str]], pd.DataFrame]


@dataclass(frozen=True)
class Summary:
    """Means over rounds of the expected outcome, at true values. Intervals are 95%.

    `share` is mean surplus over mean optimal welfare, and the floors are such shares too.
    The gains are lower bounds, and None if nobody searched. `rounds` are those of one replication.
    """

    mechanism: str
    rounds: int
    bidders: int
    optimal_welfare: float
    welfare: float
    burned: float
    surplus: float
    surplus_low: float | None
    surplus_high: float | None
    share: float | None
    share_low: float | None
    share_high: float | None
    exact: bool
    searches: int
    lies: int
    mean_gain: float | None
    max_gain: float | None
    measured_c: float | None
    measured_c_low: float | None
    measured_c_high: float | None
    r: int | None
    floor: float | None
    average_floor: float | None
    notes: tuple[str, ...]
    #: Whether surplus equals `floor` on every profile.
    floor_is_exact: bool = False
    #: The strategies of those who searched.
    searchers: tuple[str, ...] = ()
    replications: int = 1
    #: The figures cover the rounds from this one on, counted from 0.
    first_round: int = 0
    #: Whether the intervals take each replication as one observation, and not each round.
    whole_runs: bool = False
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
    #: None if nobody learns, or if the remaining gain's interval leaves it open.
    settled: bool | None = None
    #: The figures in money are given if a group has a cost, a limit or a need weight.
    money_optimal_welfare: float | None = None
    money_welfare: float | None = None
    money_burned: float | None = None
    money_surplus: float | None = None
    money_surplus_low: float | None = None
    money_surplus_high: float | None = None
    money_share: float | None = None
    money_share_low: float | None = None
    money_share_high: float | None = None
    weighted_surplus: float | None = None
    weighted_surplus_low: float | None = None
    weighted_surplus_high: float | None = None
    #: Given with the figures in money, or if there are several groups.
    groups: tuple[GroupSummary, ...] = ()
    #: The number of the sweep point, and the swept keys' values there.
    point: int = 0
    swept: Mapping[str, Any] = field(default_factory=dict)
    #: Whether the intervals of `surplus` and `share` can be trusted; None if it was never judged.
    interval_reliable: bool | None = None
    #: If they cannot, about how many would do. None if no number is known to.
    rounds_needed: int | None = None
    replications_needed: int | None = None
    #: An interval for the mean gain that this search finds. A better search may find more.
    mean_gain_low: float | None = None
    mean_gain_high: float | None = None
    #: False if lying pays but the bidders neither learn nor play an equilibrium.
    ranked: bool = True
    #: Whether a theorem gave `surplus` in any round; None if the stored result does not say.
    by_theorem: bool | None = None
    #: If so, the surplus that running the mechanism gave. Welfare minus burn equals this one.
    sampled_surplus: float | None = None
    sampled_surplus_low: float | None = None
    sampled_surplus_high: float | None = None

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
    """The summary of the rounds in a model's records."""
    model.review()
    return summarise_digest(model, digest(model), model.mechanism.name)


def digest(model: BurnModel) -> Tables:
    """What a summary needs of the rounds now on record, as the tables in `DIGEST`."""
    if model.planned_rounds is None:  # any block may be the last
        model.review()
    return digest_of(model.records.accounts())


def digest_of(accounts: Accounts) -> Tables:
    """Tables of consecutive blocks and of other replications may be joined. Some may be empty."""
    market, rounds = accounts.population.market, len(accounts.rounds)
    counts = np.zeros(market.width if market.has_favourites else 0)
    if len(counts) and accounts.present.any():
        counts = rounds * favourite_shares(accounts.people.values[accounts.present])
    favourites = pd.DataFrame({"item": np.arange(len(counts), dtype=np.int32), "rounds": counts})
    favourites.insert(0, "replication", np.int32(accounts.replication))
    tables = (rounds_table(accounts), favourites, groups_table(accounts), reviews_table(accounts))
    return dict(zip(DIGEST, tables, strict=True))


def summed_favourites(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Many digests' favourites as one, without holding them all."""
    counts = np.asarray(sum(table["rounds"].to_numpy() for table in tables))
    return pd.DataFrame({"item": np.arange(len(counts)), "rounds": counts})


def summarise_digest(
    model: BurnModel,
    tables: Mapping[str, pd.DataFrame],
    label: str,
    read: Columns | None = None,
    read_groups: Columns | None = None,
) -> Summary:
    """The summary of concatenated digests. `model` tells the setting, and need not have played.

    With `read` and `read_groups`, the rounds and the groups need not be among the tables.
    """
    mechanism, people = model.mechanism, model.population
    read = read or tables["rounds"].__getitem__
    keys = read(["replication", "round"])
    if keys.empty:
        raise InputError("the model has no rounds on record: step it first.")
    covered, played, runs = Coverage.of(model, keys), len(keys), keys["replication"].nunique()
    rounds = _covered(read, covered)
    common, honest = common_fields(model, label, read, covered, tables["reviews"]), _honest(rounds)
    common["notes"] += tuple(caveats(model, label, rounds("exact", "by_theorem"), honest))
    if people.has_costs or len(people.attended) > 1:
        read_groups = read_groups or tables["groups"].__getitem__
        common["groups"] = tuple(group_summaries(people, read_groups, covered))
    fewest, bidders = map(int, rounds("present")["present"].agg(["min", "max"]))
    proved = honest and fewest == bidders > 0  # a floor is for one number of bidders
    return Summary(
        mechanism=label,
        rounds=played // runs,
        bidders=bidders,
        **common,
        **fields("measured_c", _measured_c(model, tables["favourites"], played, runs, fewest)),
        r=mechanism.top_level(max(bidders, 1)),
        floor=mechanism.floor(bidders) if proved else None,
        average_floor=_average_floor(model, bidders) if proved else None,
        floor_is_exact=proved and floor_is_exact(mechanism),
    )


def common_fields(
    model: BurnModel, label: str, read: Columns, covered: Coverage, reviews: pd.DataFrame | None
) -> Fields:
    """The fields of `Summary` that a study's results have too, from one rule's rounds."""
    rounds, learners = _covered(read, covered), sum(b.strategy.adapts for b in model.bidders)
    found = _amounts(rounds, covered) | _searches(model, rounds, covered)
    if learners:
        found |= settling_fields(rounds("regret"), reviews)
    if model.population.has_costs:
        found |= money_fields(rounds("money_optimal_welfare", *IN_MONEY), covered)
    return found | {
        **judge_intervals(model, label, rounds, covered, _honest(rounds))._asdict(),
        "ranked": is_ranked(model, rounds),
        "replications": rounds()["replication"].nunique(),
        "first_round": covered.first_round,
        "whole_runs": covered.whole_runs,
        "learners": learners,
    }


def _covered(read: Columns, covered: Coverage) -> CoveredRounds:
    return lambda *columns: covered.rows(read(["replication", "round", *columns]))


def _honest(rounds: CoveredRounds) -> bool:
    return not rounds("misreports")["misreports"].any()


def _amounts(rounds: CoveredRounds, covered: Coverage) -> Fields:
    means = {
        key: float(rounds(key)[key].mean()) for key in ("optimal_welfare", "welfare", "burned")
    }
    kept = rounds("surplus", "optimal_welfare", "exact", "by_theorem")
    sampled = None
    if kept["by_theorem"].any():
        sampled = covered.mean(rounds("sampled_surplus"), "sampled_surplus")
    return {
        **means,
        **fields("surplus", covered.mean(kept, "surplus")),
        **fields("share", covered.share(kept, "surplus", "optimal_welfare")),
        **fields("sampled_surplus", sampled),
        "exact": bool(kept["exact"].all()),
        "by_theorem": sampled is not None,
    }


def _searches(model: BurnModel, read: CoveredRounds, covered: Coverage) -> Fields:
    rounds = read("searchers", "liars", "mean_gain", "max_gain")
    searches, strategies = int(rounds["searchers"].sum()), {type(b.strategy) for b in model.bidders}
    kinds = tuple(sorted({kind.name for kind in strategies if issubclass(kind, BestResponse)}))
    gain = None
    if searches:
        # One round's searches share their rivals, so together they are one observation.
        weights = rounds["searchers"] / rounds["searchers"].mean()
        gains = covered.observations(
            rounds.assign(gain=rounds["mean_gain"].fillna(0) * weights), "gain"
        )
        stake = float(read("optimal_welfare")["optimal_welfare"].mean())
        stake **= 0.5 if kinds == (RiskAverse.name,) else 1
        # One more lie moves a replication's mean by one round's part, unless values are kept.
        gain = gain_estimate(gains, stake * (len(gains) / len(rounds) if model.redraw else 1))
    return {
        "searches": searches,
        "lies": int(rounds["liars"].sum()),
        **fields("mean_gain", gain),
        "max_gain": float(rounds["max_gain"].max()) if searches else None,
        "searchers": kinds,
    }


def _measured_c(
    model: BurnModel, favourites: pd.DataFrame, rounds: int, runs: int, bidders: int
) -> Estimate | None:
    people = model.population
    if not people.market.has_favourites:
        return None
    together = any(prior.has_common_part for prior, _ in people.draws)
    observations = (rounds if model.redraw else runs) * (1 if together else max(bidders, 1))
    counts = favourites.groupby("item")["rounds"].sum().to_numpy()
    return c_estimate(counts / rounds, observations)


def _average_floor(model: BurnModel, bidders: int) -> float | None:
    c = model.population.independent_c
    if model.redraw and c is not None:
        return model.mechanism.average_floor(bidders, c)
    return None
