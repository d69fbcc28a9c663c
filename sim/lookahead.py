"""The people of the coming rounds and their optimum, which cost far less many rounds at a time."""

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
        self._population: Population | None = None
        self._optima: tuple[Floats, Floats] | None = None

    def people(self, population: Population, number: int, *, redraw: bool) -> People:
        """The people of round `number`, with values that are the caller's own."""
        if population is not self._population or number not in self._rounds:
            most = min(_MOST_ROUNDS, _MOST_VALUES // (population.size * population.market.width))
            count = min(2 * len(self._rounds), most) if number == self._rounds.stop else 1
            self._draw(population, range(number, number + max(count, 1)), redraw)
        place = number - self._rounds.start
        return People._make([column[place].copy() for column in self._crowds])

    def optima(self, now: Round) -> tuple[float, float]:
        """The optimal welfare of a round whose bids are in: in the burned unit, and in money."""
        assert self._population is not None
        profile, crowds, place = now.profile, self._crowds, now.number - self._rounds.start
        market, in_money = profile.mechanism.market, self._population.has_costs
        # Values differ from those drawn if someone is absent, or a bidder has changed her own.
        as_drawn = now.values.tobytes() == crowds.values[place].tobytes()
        if as_drawn and market.quick and self._population.anonymous:
            self._optima = self._optima or _optima(market, crowds.values, crowds.costs, in_money)
            return float(self._optima[0][place]), float(self._optima[1][place])
        burn, money = _optima(market, profile.values, now.costs[profile.order], in_money)
        return float(burn), float(money)

    def _draw(self, population: Population, rounds: range, redraw: bool) -> None:
        try:
            self._crowds = population.crowds(self._streams, [k * redraw for k in rounds])
        except Exception:
            if len(rounds) == 1:
                raise
            # An error belongs to its own round, which may never be played.
            return self._draw(population, rounds[:1], redraw)
        self._population, self._rounds, self._optima = population, rounds, None


def _optima(market: Market, values: Floats, costs: Floats, in_money: bool) -> tuple[Floats, Floats]:
    burn = market.optimal_welfare(values)
    return burn, market.optimal_welfare(scaled(market, values, costs)) if in_money else burn
