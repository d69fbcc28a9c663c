"""Rounds before any rule meets them: their people, the order of those, and the optimal welfare.

All three cost far less many rounds at a time. A block takes its rounds whole, and a model that
steps looks ahead.
"""

import numpy as np

from ..agents import PRIORS, Census
from ..agents.costs import scaled
from ..agents.population import Population
from ..agents.round import People, Round
from ..agents.streams import MAX_SEED, Purpose, Streams
from ..mechanisms import Market
from ..mechanisms.arrays import Floats, Ints

#: A model looks at most so many rounds ahead, and about so many values.
_MOST_ROUNDS, _MOST_VALUES = 128, 40_000

#: The optimal welfare of some rounds: in the burned unit, and in money.
Optima = tuple[Floats, Floats]


class Shuffles:
    """Mechanisms break ties by index, so in each round they see those `present` in a new order.

    `orders` has each row's bidder, and `places` each of `size` bidders' row, or -1. `seeds` fix
    sampled expectations. Each has an entry for each of the `rounds`.
    """

    def __init__(self, present: Ints, size: int, streams: Streams, rounds: range) -> None:
        self._streams, self.rounds = streams, rounds
        self.orders = present[None].repeat(len(rounds), axis=0)
        self.seeds, generators = zip(*map(self._shuffle, rounds, self.orders), strict=True)
        self._unused = dict(zip(rounds, generators, strict=True))
        self.places = np.full((len(rounds), size), -1)
        self.places[np.arange(len(rounds))[:, None], self.orders] = np.arange(len(present))

    def rng(self, number: int) -> np.random.Generator:
        """The generator of a round's real draw, which goes on from where its shuffle ended."""
        return self._unused.pop(number, None) or self._shuffle(number, self.orders[0].copy())[1]

    def _shuffle(self, number: int, order: Ints) -> tuple[int, np.random.Generator]:
        rng = self._streams(Purpose.DRAW, number)
        rng.shuffle(order)
        return int(rng.integers(MAX_SEED)), rng


class Crowds:
    """Some `rounds` of a population, with everyone present. Arrays start with an axis for those."""

    def __init__(
        self, population: Population, streams: Streams, rounds: range, redraw: bool
    ) -> None:
        self.population, self.rounds, self.redraw = population, rounds, redraw
        self.people = population.crowds(streams, [number * redraw for number in rounds])
        self.shuffles = Shuffles(np.arange(population.size), population.size, streams, rounds)
        self._solved: tuple[Market, Optima] | None = None

    def optima(self, market: Market) -> Optima:
        """Solved in the mechanism's order, so an optimal outcome's welfare equals it to the bit."""
        if self._solved is None or self._solved[0] is not market:
            values, costs = (reordered(each, self.shuffles.orders) for each in self.people[:2])
            self._solved = market, _optima(market, values, costs, self.population)
        return self._solved[1]


class Lookahead:
    """Serves a model round by round. It looks twice as far each time that it runs out."""

    def __init__(self, streams: Streams) -> None:
        self._streams = streams
        self._crowds: Crowds | None = None

    def people(self, population: Population, number: int, *, redraw: bool) -> People:
        """What `Population.people` gives, with values that are the caller's own."""
        crowds = self._crowds
        if crowds is None or crowds.population is not population or crowds.redraw != redraw:
            crowds = self._draw(population, range(number, number + 1), redraw)
        elif number not in crowds.rounds:
            most = min(_MOST_ROUNDS, _MOST_VALUES // (population.size * population.market.width))
            # A user may change a prior of her own between rounds.
            fixed = all(type(prior) in (*PRIORS.values(), Census) for prior, _ in population.draws)
            in_turn = fixed and number == crowds.rounds.stop
            count = max(1, min(2 * len(crowds.rounds), most)) if in_turn else 1
            crowds = self._draw(population, range(number, number + count), redraw)
        self._crowds, place = crowds, number - crowds.rounds.start
        values, *terms = [column[place] for column in crowds.people]
        return People(values.copy(), *terms)

    def shuffles(self, now: Round) -> Shuffles:
        """Those of the round whose `people` were given last, and perhaps of others."""
        assert self._crowds is not None
        if len(now.present) == len(now.reports):
            return self._crowds.shuffles
        alone = range(now.number, now.number + 1)
        return Shuffles(now.present, len(now.reports), self._streams, alone)

    def optima(self, now: Round) -> tuple[float, float]:
        """The `Optima` of that round, once its bids are in."""
        crowds = self._crowds
        assert crowds is not None
        profile, place = now.profile, now.number - crowds.rounds.start
        market, population = profile.mechanism.market, crowds.population
        # A bidder may have changed her own values.
        as_drawn = now.values.tobytes() == crowds.people.values[place].tobytes()
        everyone = len(now.present) == population.size
        if everyone and as_drawn and market.quick and population.anonymous:
            plain, in_money = crowds.optima(market)
            return plain.item(place), in_money.item(place)
        plain, in_money = _optima(market, profile.values, now.costs[profile.order], population)
        return float(plain), float(in_money)

    def _draw(self, population: Population, rounds: range, redraw: bool) -> Crowds:
        try:
            return Crowds(population, self._streams, rounds, redraw)
        except Exception:
            if len(rounds) == 1:
                raise
        # An error belongs to its own round, which may never be played.
        return Crowds(population, self._streams, rounds[:1], redraw)


def reordered(rows: Floats, orders: Ints) -> Floats:
    """Each round's rows in its own order. One flat `take` is far quicker than two indices."""
    flat = orders + orders.shape[1] * np.arange(len(orders))[:, None]
    return np.asarray(rows.reshape(flat.size, *rows.shape[2:]).take(flat, axis=0))


def _optima(market: Market, values: Floats, costs: Floats, population: Population) -> Optima:
    plain = market.optimal_welfare(values)
    if not population.has_costs:
        return plain, plain
    return plain, market.optimal_welfare(scaled(market, values, costs))
