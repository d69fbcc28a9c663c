"""Which of a result's figures may be relied on: its intervals, and its place in a ranking."""

from typing import NamedTuple

import numpy as np

from ..agents import Equilibrium
from ..mechanisms import FirstPrice
from ..mechanisms.arrays import Floats
from ..sim import BurnModel
from ..sim.model import MAX_ROUNDS
from .caveats import floor_is_exact
from .coverage import CoveredRounds
from .reliability import Doubt, KnownTails, Reliability, judge, rounded_up, worst
from .tails import known_tails

#: A solver's error, as a share of optimal welfare, is taken to be below this.
_NOISE = 1e-9


class Trust(NamedTuple):
    """A summary's fields on the reliability of its intervals."""

    interval_reliable: bool
    notes: tuple[str, ...] = ()
    rounds_needed: int | None = None
    replications_needed: int | None = None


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


def judge_intervals(model: BurnModel, name: str, rounds: CoveredRounds) -> Trust:
    """Whether the intervals of a model's rounds are reliable, and if not, why and what would do."""
    runs = rounds.runs
    if not model.independent and runs == 1:
        return Trust(False, ("Rounds depend on each other, so one replication gives no interval.",))
    notes: tuple[str, ...] = ()
    if not model.redraw and runs == 1:
        notes = ("Values are kept, so the intervals describe this one profile, not the prior.",)
    # Where values are redrawn, a replication's mean is as near to normal as its rounds make it.
    by_run = not model.redraw and runs > 1
    units = ("", "money_") if model.population.has_costs else ("",)
    doubt, needed = worst([_judged(model, rounds, unit, by_run=by_run) for unit in units])
    if doubt is None:
        return Trust(True, notes)
    why = doubt.value.replace("draws", "replications" if by_run else "rounds")
    if needed is None:
        advice = (
            "No number of rounds will do."
            if doubt is Doubt.INFINITE_VARIANCE
            else "It may turn on an event that no round met."
        )
    elif by_run:
        advice = f"Each keeps one profile of values, and about {needed:,} replications would do."
    else:
        needed = rounded_up(max(2, needed / runs * (1 if model.independent else 2)))
        advice = f"About {needed:,} rounds{' in each replication' * (runs > 1)} would do"
        advice += ", which is more than a run can have." if needed > MAX_ROUNDS else "."
    note = f"The intervals under {name} are unreliable: {why}. {advice}"
    return Trust(False, (*notes, note), *((None, needed) if by_run else (needed, None)))


def reliable_surpluses(model: BurnModel, rounds: CoveredRounds) -> list[str]:
    """The ways of counting surplus whose intervals are reliable. Each has a tail of its own."""
    if not model.independent and rounds.runs == 1:
        return []
    priced = is_priced(rounds["burned"], rounds["surplus"], rounds["optimal_welfare"])
    in_burn, in_money = (
        known_tails(model.population, priced=priced, in_money=x) for x in (False, True)
    )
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
        priced = is_priced(rounds["burned"], surplus, optimum)
        known = known_tails(people, priced=priced, in_money=bool(unit))
    # Where nobody competes, a mechanism that serves anyone may treat all values alike.
    market = people.market
    plenty = people.size == 1 or (market.has_favourites and market.stock.min() >= people.size)
    honest = not rounds["misreports"].any()
    proved = honest and (floor_is_exact(mechanism) or type(mechanism) is FirstPrice)
    return judge_rounds(
        surplus, optimum, known, fixed_share=proved or (plenty and bool(surplus.any()))
    )


def is_ranked(model: BurnModel, rounds: CoveredRounds) -> bool:
    """Whether the surplus stands for what strategic bidders would keep.

    It does if all learn or play an equilibrium, or if no plain lie is known to pay.
    """
    strategies = [bidder.strategy for bidder in model.bidders]
    if all(strategy.adapts or isinstance(strategy, Equilibrium) for strategy in strategies):
        return True
    return model.mechanism.truthful and not rounds["plain_liars"].any()
