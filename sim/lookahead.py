"""The people of the coming rounds and their optimum, which cost far less many rounds at a time."""

from ..agents import PRIORS, Census
from ..agents.costs import scaled
from ..agents.population import Population
from ..agents.round import People, Round
from ..agents.streams import Streams
from ..mechanisms import Market
from ..mechanisms.arrays import Floats

#: At most so many rounds, and about so many values, are drawn at once.
_MOST_ROUNDS, _MOST_VALUES = 128, 20_000


class Lookahead:
    """Gives what `Population.people` does. It looks twice as far each time that it runs out."""

    def __init__(self, streams: Streams) -> None:
        self._streams, self._rounds = streams, range(0)
        self._setting: tuple[Population, bool] | None = None
        self._solved: tuple[Market, list[Floats]] | None = None

    def people(self, population: Population, number: int, *, redraw: bool) -> People:
        """The people of round `number`, with values that are the caller's own."""
        if (population, redraw) != self._setting or number not in self._rounds:
            most = min(_MOST_ROUNDS, _MOST_VALUES // (population.size * population.market.width))
            # A user may change a prior of her own between rounds.
            fixed = all(type(prior) in (*PRIORS.values(), Census) for prior, _ in population.draws)
            count = min(2 * len(self._rounds), most) if fixed and number == self._rounds.stop else 1
            self._draw(population, range(number, number + max(count, 1)), redraw)
        place = number - self._rounds.start
        return People._make([column[place].copy() for column in self._crowds])

    def optima(self, now: Round, population: Population) -> tuple[float, float]:
        """The optimal welfare of a round whose bids are in: in the burned unit, and in money."""
        profile, crowds, place = now.profile, self._crowds, now.number - self._rounds.start
        market, in_money = profile.mechanism.market, population.has_costs
        # Values differ from those drawn if someone is absent, or a bidder has changed her own.
        as_drawn = now.values.tobytes() == crowds.values[place].tobytes()
        if as_drawn and market.quick and population.anonymous:
            if self._solved is None or self._solved[0] is not market:
                self._solved = market, _shares(market, crowds.values, crowds.costs, in_money)
            # Summed in the mechanism's order, an optimal outcome's welfare equals it to the bit.
            shares = [each[place].take(profile.order) for each in self._solved[1]]
        else:
            shares = _shares(market, profile.values[None], now.costs[None, profile.order], in_money)
        totals = [float(each.sum()) for each in shares]
        return totals[0], totals[-1]

    def _draw(self, population: Population, rounds: range, redraw: bool) -> None:
        try:
            self._crowds = population.crowds(self._streams, [k * redraw for k in rounds])
        except Exception:
            if len(rounds) == 1:
                raise
            # An error belongs to its own round, which may never be played.
            self._draw(population, rounds[:1], redraw)
        else:
            self._setting, self._rounds, self._solved = (population, redraw), rounds, None


def _shares(market: Market, values: Floats, costs: Floats, in_money: bool) -> list[Floats]:
    """Each bidder's part in the optimum of each profile: as it is, and then perhaps in money."""
    stacks = [values, scaled(market, values, costs)] if in_money else [values]
    checked = (market.check(stack, "values", stack=True) for stack in stacks)
    return [market.value(stack, market.optimum(stack))[:, 0] for stack in checked]
