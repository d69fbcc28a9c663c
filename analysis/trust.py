"""How far a result may be relied on: its intervals, its rank, its learners, and its caveats."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ..agents import Coalition, Equilibrium, Learner, NoSuperstar, RiskAverse, Sybil
from ..agents.equilibria.strategy import solution_of
from ..mechanisms import BurnlabError, FirstPrice, Lottery, Mechanism, Tullock
from ..mechanisms.arrays import Floats
from ..mechanisms.baselines.identical_units import Rationed, floor_is_exact
from ..sim import BurnModel
from ..sim.model import MAX_ROUNDS
from .coverage import Columns, CoveredRounds
from .estimates import Fields, fields, mean_estimate
from .reliability import Doubt, KnownTails, Reliability, judge, rounded_up, worst
from .tails import known_tails

#: A solver's error, as a share of optimal welfare, is taken to be below this.
_NOISE = 1e-9
#: The real draws that are made to find out again why a round was sampled.
_ASKED_AGAIN = 20
_DEVIATIONS = {
    Sybil: "A sybil's gain includes what false identities win, which truthfulness does not forbid.",
    Coalition: "A coalition's gain is half of what a pair wins by lying together, which "
    "truthfulness does not forbid.",
    RiskAverse: "A risk-averse bidder's gain is in the square root of the values' unit, and "
    "truthfulness in expectation does not forbid it. Beside other searchers, her lies are counted "
    "but her gains are left out of the mean and the maximum.",
}
#: Play has settled if best responses gain at most this share of the value that the learners win.
SETTLED = 0.02
UNTESTED = (
    "Some bidders adapt by a strategy of your own. Only the built-in learners can be tested for "
    "whether their play has settled, so a longer run may give other figures."
)


def judge_rounds(
    surplus: Floats, optimum: Floats, known: KnownTails, *, fixed_share: bool = False
) -> Reliability:
    """Judge the intervals of `surplus` and `share` together, from independent draws of both.

    `fixed_share` says that the share is known to be the same on every profile.
    """
    share, noise = surplus.mean() / (optimum.mean() or 1.0), _NOISE * optimum.mean()
    # A fixed share of nothing is a constant surplus.
    of_surplus = known._replace(constant=known.constant or (fixed_share and abs(share) < _NOISE))
    of_share = known._replace(constant=known.constant or fixed_share)
    residuals = surplus - share * optimum
    return worst([judge(surplus, of_surplus, noise), judge(residuals, of_share, noise)])


def is_priced(burned: Floats, surplus: Floats, optimum: Floats) -> bool:
    """Whether a mechanism may charge: it did, or it kept everything, as VCG does unopposed."""
    return bool(burned.any()) or np.allclose(surplus, optimum, _NOISE, 0)


def judge_intervals(model: BurnModel, name: str, rounds: CoveredRounds) -> Fields:
    """Fields that say whether the intervals are reliable, and if not, why and what would do."""
    runs, notes = rounds.runs, []
    found = {"interval_reliable": False, "rounds_needed": None, "replications_needed": None}
    if not model.independent and runs == 1:
        note = "Rounds depend on each other, so one replication gives no interval."
        return found | {"notes": (note,)}
    if not model.redraw and runs == 1:
        notes.append("Values are kept, so the intervals describe this one profile, not the prior.")
    # Where values are redrawn, a replication's mean is as near to normal as its rounds make it.
    by_run = not model.redraw and runs > 1
    units = ("", "money_") if model.population.has_costs else ("",)
    doubt, needed = worst([_judged(model, rounds, unit, by_run=by_run) for unit in units])
    if doubt is None:
        return found | {"interval_reliable": True, "notes": tuple(notes)}
    draws = "replications" if by_run else "rounds"
    why = doubt.value.replace("draws", draws)
    if doubt is Doubt.INFINITE_VARIANCE:
        advice = "No number of rounds will do."
    elif needed is None:
        advice = "It may turn on an event that no round met."
    elif by_run:
        advice = f"Each keeps one profile of values, and about {needed:,} replications would do."
    else:
        needed = rounded_up(max(2, needed / runs * (1 if model.independent else 2)))
        advice = f"About {needed:,} rounds{' in each replication' * (runs > 1)} would do"
        advice += ", which is more than a run can have." if needed > MAX_ROUNDS else "."
    note = f"The intervals under {name} are unreliable: {why}. {advice}"
    return found | {"notes": (*notes, note), f"{draws}_needed": needed}


def reliable_surpluses(model: BurnModel, rounds: CoveredRounds) -> list[str]:
    """The ways of counting surplus whose intervals are reliable. Each has a tail of its own."""
    if not model.independent and rounds.runs == 1:
        return []
    priced = is_priced(rounds["burned"], rounds["surplus"], rounds["optimal_welfare"])
    in_burn = known_tails(model.population, priced=priced, in_money=False)
    in_money = known_tails(model.population, priced=priced, in_money=True)
    tails = {"surplus": in_burn, "money_surplus": in_money, "weighted_surplus": in_money}
    return [name for name, known in tails.items() if not judge(rounds[name], known).doubt]


def _judged(model: BurnModel, rounds: CoveredRounds, unit: str, *, by_run: bool) -> Reliability:
    """The judgement on the figures whose columns start with `unit`."""
    mechanism, people = model.mechanism, model.population
    surplus, optimum = rounds[f"{unit}surplus"], rounds[f"{unit}optimal_welfare"]
    if by_run:
        surplus, optimum = rounds.by_run(surplus), rounds.by_run(optimum)
    known = KnownTails(constant=True)
    if model.redraw or by_run:
        # Among equal values in money a lottery keeps everything, which is no sign of a price.
        free = bool(unit) and _is_lottery(mechanism)
        priced = not free and is_priced(rounds["burned"], surplus, optimum)
        known = known_tails(people, priced=priced, in_money=bool(unit))
    # Where nobody competes, a mechanism that serves anyone may treat all values alike.
    market = people.market
    plenty = people.size == 1 or (market.has_favourites and market.stock.min() >= people.size)
    honest = not rounds["misreports"].any()
    proved = honest and (floor_is_exact(mechanism) or type(mechanism) is FirstPrice)
    fixed = proved or (plenty and bool(surplus.any()))
    return judge_rounds(surplus, optimum, known, fixed_share=fixed)


def _is_lottery(mechanism: Mechanism) -> bool:
    """Whether it is known never to charge. A subclass might, on bids that no round met."""
    return type(mechanism) is Lottery or (type(mechanism) is Rationed and not mechanism.price)


def is_ranked(model: BurnModel, rounds: CoveredRounds) -> bool:
    """Whether the surplus stands for what strategic bidders would keep.

    It does if all are built-in learners or play an equilibrium, or if no plain lie is known to
    pay. Adapting is not enough, since nothing tests how well a user's own strategy adapts.
    """
    others = (b.strategy for b in model.bidders if not isinstance(b.strategy, Learner))
    if all(isinstance(strategy, Equilibrium) and not strategy.groups for strategy in others):
        return True
    return model.mechanism.truthful and not rounds["plain_liars"].any()


def why_sampled(model: BurnModel, rounds: CoveredRounds, most_ways: int | None) -> str | None:
    """If a mechanism that only draws was sampled in any round, the reason why.

    Records keep no reason, so this asks again, on the values of the first such round.
    """
    mechanism, sampled = model.mechanism, rounds["round"][~rounds["exact"].astype(np.bool_)]
    if not (mechanism.only_draws and len(sampled)):
        return None
    (values,) = model.population.crowds(model.streams, [int(sampled[0]) * model.redraw]).values
    with suppress(BurnlabError):  # nobody may have bid just that
        found = mechanism.outcome_distribution(values, range(_ASKED_AGAIN), most_ways)
        if found.sampled_because:
            return found.sampled_because
    return "on some bids its draws could not be enumerated"


def caveats(
    model: BurnModel, name: str, rounds: CoveredRounds, sampled_because: str | None
) -> Iterator[str]:
    mechanism, people = model.mechanism, model.population
    ties = any(isinstance(p, NoSuperstar) and p.distribution.has_atoms for p, _ in people.draws)
    if ties and mechanism.market.has_favourites:
        yield "Values can tie, and tied favourites are split evenly, which lowers measured c."
    if rounds["by_theorem"].any():
        yield (
            f"Under {name}, surplus is taken from a theorem, and was checked against a sample. "
            "Welfare, burn and all other figures are the sample's."
        )
    elif sampled_because:
        count = np.count_nonzero(rounds["exact"] == 0)
        yield (
            f"The expectation under {name} is sampled in {count:,} of {len(rounds['exact']):,} "
            f"rounds, because {sampled_because}. The intervals allow for that."
        )
    elif not rounds["exact"].all():
        yield f"Each round's expectation under {name} is sampled; the intervals allow for that."
    if rounds["misreports"].any() and mechanism.floor(people.size) is not None:
        yield f"No floor applies to {name}, as not all the bids are truthful."
    if not mechanism.truthful or getattr(solution_of(model), "found", None):
        yield from _play(model, name)
    if any(b.strategy.adapts and not isinstance(b.strategy, Learner) for b in model.bidders):
        yield UNTESTED
    for kind, note in _DEVIATIONS.items():
        if any(isinstance(bidder.strategy, kind) for bidder in model.bidders):
            yield note
    if any(group.count and group.cost for group in people.groups):
        yield (
            "Bidders bid their values over their costs. Figures are in the burned unit unless they "
            "say money, and floors hold only in the burned unit."
        )


def _play(model: BurnModel, name: str) -> Iterator[str]:
    """What the bids stand for, where the truth is not known to be best."""
    strategies, solution = [bidder.strategy for bidder in model.bidders], solution_of(model)
    solving = sum(isinstance(strategy, Equilibrium) for strategy in strategies)
    learning = sum(strategy.adapts for strategy in strategies)
    fixed = sum(map(bool, solution.problem.fixed)) if solution else 0
    if solution and (fixed or solution.problem.groups):
        yield (
            f"Under {name}, only some play the equilibrium, against the others' fixed strategies, "
            "so its surplus need not be that of an equilibrium."
        )
    if solving and solving + fixed < len(strategies):
        yield (
            f"Under {name}, the equilibrium is played as if those who learn or search played it "
            "too, so its surplus need not be that of an equilibrium."
        )
    elif solving:
        if solution and not solution.found:
            known = isinstance(model.mechanism, Tullock)
            kind = "in which all know each other's values" if known else "for private values"
            yield f"Under {name}, bids are the {'' if known else 'symmetric '}equilibrium {kind}."
    elif learning < len(strategies):
        yield (
            f"Under {name}, bidders who do not {'learn' if learning else 'search'} keep their "
            f"{'own strategies' if learning else 'standing bids'}, "
            "so its surplus is not that of an equilibrium."
        )


def settling_fields(rounds: CoveredRounds, read_reviews: Columns) -> Fields:
    """The summary's fields for a model with learners. Only the last round and review count."""
    last = rounds["round"].max()
    regrets = rounds["regret"][rounds["round"] == last]
    if np.isnan(regrets).all():  # only the built-in learners measure regret, and are reviewed
        return fields("regret", None)
    found = fields("regret", mean_estimate(regrets))
    reviews = read_reviews(["round", "remaining_gain", "welfare", "response_welfare"])
    if (reviews := reviews[reviews["round"] == last]).empty:
        return found
    # The question is about these runs' final strategies, so each fresh profile is an observation.
    gain = mean_estimate(reviews["remaining_gain"])
    at_stake = float(reviews[["welfare", "response_welfare"]].mean().max())
    low, high = gain.ends
    unclear = low <= SETTLED * at_stake < high
    settled = None if unclear else high <= SETTLED * at_stake
    found |= fields("remaining_gain", gain)
    return found | {"learners_welfare": at_stake, "settled": settled}
