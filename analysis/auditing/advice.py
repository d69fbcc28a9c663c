"""The flags that would change a verdict, if what it found is intended."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.random import Generator

from ...agents.deviations import Game
from ...mechanisms import Custom, Divisible, UnitDemand, WeightedMatroid
from ...mechanisms.arrays import Floats
from ...mechanisms.custom import differ
from ...mechanisms.errors import MechanismError
from .rulebook import DUST, INFEASIBLE, IRRATIONAL, NEGATIVE, beyond_holding
from .rules import Breach, RuleChecker

#: The steps to which a function may round its bids, and the profiles that each is tried with.
_STEPS, _TRIALS = (1.0, 0.01), 6
_SELLERS = "If the last K rows are sellers, pass --sellers K."


def breach_advice(checker: RuleChecker, breach: Breach) -> list[str]:
    """Lines to end the story of a broken rule with."""
    game, rulebook, sellers = checker.game, checker.rulebook, []
    if NEGATIVE in checker.breaches:
        everyone = f"If every row is a seller, pass --sellers {game.bidders}."
        sellers = [everyone if game.sellers else _SELLERS]
    if breach.kind == IRRATIONAL and breach.outcome and game.signs[breach.bidder] < 0:
        pays = breach.outcome[1][breach.bidder] > 0
        return ["If that is what she is paid, return it as a negative payment."] if pays else []
    if breach.kind == NEGATIVE:
        return [" ".join([f"If rebates are intended, pass --allow {NEGATIVE}.", *sellers])]
    if breach.kind != INFEASIBLE or not breach.outcome:
        return []
    if rulebook.feasible and not beyond_holding(game.market, breach.outcome[0]):
        return []
    if flags := _fitting_market(checker):
        own = "" if rulebook.feasible else " For a constraint of your own, pass --feasible."
        return [f"If that is intended, the allocations seen would fit {flags}.{own}", *sellers]
    return sellers


def gain_advice(game: Game) -> list[str]:
    """Lines to end the story of a gain with, where a function reads less than it was given."""
    if not (game.exact and isinstance(game.mechanism, Custom)):
        return []
    name, lines = game.mechanism.name, []
    with suppress(MechanismError):  # it may refuse the bids that are tried
        if isinstance(game.market, UnitDemand) and game.market.items > 1 and _reads_one_item(game):
            lines.append(f"{name} seems to read only item 0. If it sells one item, pass --items 1.")
        steps = () if game.domain.step else _STEPS
        if step := next((step for step in steps if _rounds_to(game, step)), None):
            lines.append(
                f"{name} seems to round bids to multiples of {step:g}. "
                f"If values are such multiples too, pass --step {step:g}."
            )
    return lines


def _fitting_market(checker: RuleChecker) -> str:
    """The flags of the least change to the market that holds every allocation seen."""
    game, tally, market, flags = checker.game, checker.tally, checker.game.market, []
    if game.sellers and (game.sellers < game.bidders or tally.held > 1 + DUST):
        return ""
    shares, held = isinstance(market, Divisible), math.ceil(tally.held - DUST)
    if isinstance(market, UnitDemand | WeightedMatroid):
        unit = isinstance(market, UnitDemand)
        most = market.quotas(game.bidders).min() if isinstance(market, WeightedMatroid) else 1
        if tally.held_of_one > 1 + DUST or (tally.fractions and held > most):
            flags, shares = ["--market divisible"], True
        elif held > most:
            quota = [f"--quota {held}"] if held < market.items or not unit else []
            flags = ["--market matroid", *quota]
    if tally.given > market.supply.min() + DUST and not checker.rulebook.feasible:
        given = max(tally.given, float(market.supply.max()))
        flags.append(f"--supply {given if shares else math.ceil(given - DUST):.10g}")
    adding = len(flags) > 0 and flags[0].startswith("--market")
    return " ".join(flags) + (", where a bidder's values add up" if adding else "")


def _reads_one_item(game: Game) -> bool:
    def pair(rng: Generator) -> Floats:
        both = rng.random((2, game.bidders, game.market.width)) * (game.yardstick or 1)
        both[1, :, 0] = both[0, :, 0]
        return both

    return _ignores(game, pair)


def _rounds_to(game: Game, step: float) -> bool:
    def pair(rng: Generator) -> Floats:
        shape = (game.bidders, game.market.width)
        # Both lie in the lower half of a step, so any way of rounding treats them alike.
        return np.asarray(step * (rng.integers(1, 50, shape) + rng.uniform(0.1, 0.4, (2, *shape))))

    return _ignores(game, pair)


def _ignores(game: Game, pair: Callable[[Generator], Floats]) -> bool:
    """Whether each `pair` of profiles gets one answer, though payments vary from pair to pair."""
    rng, payments = np.random.default_rng(0), set()
    for _ in range(_TRIALS):
        got, paid = game.ask(game.mechanism, game.valid(pair(rng)), None)
        if differ((got[0], paid[0]), (got[1], paid[1])):
            return False
        payments.add(float(paid[0].sum()))
    return len(payments) > _TRIALS // 2
